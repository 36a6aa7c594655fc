# docs/deploying.md has the three commands that start this.

x-recsize: &recsize
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    RECSIZE_DATABASE_URL: postgresql://recsize:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/recsize
    RECSIZE_BROKER_URL: redis://:${VALKEY_PASSWORD:?set it in .env}@valkey:6379/0
    # Empty means the default.
    RECSIZE_LEASE_SECONDS: ${RECSIZE_LEASE_SECONDS:-}
    RECSIZE_LOG_LEVEL: ${RECSIZE_LOG_LEVEL:-}
    RECSIZE_MAX_RUNNING_JOBS: ${RECSIZE_MAX_RUNNING_JOBS:-}
    RECSIZE_MAX_STORAGE_MB: ${RECSIZE_MAX_STORAGE_MB:-}
    RECSIZE_MAX_WAITING_JOBS: ${RECSIZE_MAX_WAITING_JOBS:-}
    RECSIZE_PVGIS_CACHE_DAYS: ${RECSIZE_PVGIS_CACHE_DAYS:-}
    RECSIZE_PVGIS_RETRY_SECONDS: ${RECSIZE_PVGIS_RETRY_SECONDS:-}
    RECSIZE_PVGIS_URL: ${RECSIZE_PVGIS_URL:-}
    RECSIZE_RETENTION_DAYS: ${RECSIZE_RETENTION_DAYS:-}
    RECSIZE_SOLVER_THREADS: ${RECSIZE_SOLVER_THREADS:-}
    RECSIZE_STALL_SECONDS: ${RECSIZE_STALL_SECONDS:-}
    RECSIZE_SWEEP_SECONDS: ${RECSIZE_SWEEP_SECONDS:-}
    RECSIZE_WEBHOOK_HOSTS: ${RECSIZE_WEBHOOK_HOSTS:-}
    RECSIZE_WEBHOOK_RETRY_SECONDS: ${RECSIZE_WEBHOOK_RETRY_SECONDS:-}
  depends_on:
    migrate: {condition: service_completed_successfully}
    valkey: {condition: service_healthy}

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    # A failed statement or row may hold readings: keep both out of the log.
    command: [postgres, --log_min_error_statement=panic, --log_error_verbosity=terse]
    environment:
      POSTGRES_USER: recsize
      POSTGRES_DB: recsize
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # Over TCP: while it first sets up, the image runs a server that listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, recsize]
      interval: 5s
      start_period: 60s

  valkey:
    image: valkey/valkey:9
    restart: unless-stopped
    command: [valkey-server, --port, "6379", --save, "", --requirepass, "${VALKEY_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${VALKEY_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep PONG]
      interval: 5s

  migrate:
    <<: *recsize
    command: [recsize, migrate]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: *recsize
    command: [recsize, api, --host, 0.0.0.0, --port, "8000"]
    ports: ["${PUBLISH_ON:-127.0.0.1:8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *recsize
    command: [recsize, worker]
    deploy:
      replicas: ${WORKERS:-1}  # kept in .env, since each `up` forgets the last one's --scale

volumes:
  postgres:
