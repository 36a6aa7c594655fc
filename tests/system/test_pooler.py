"""The whole service behind PgBouncer in transaction mode."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from sqlalchemy import make_url, text

from recsize.services.plumbing.settings import Settings
from recsize.services.store.database import fetch
from tests.api.running import port_of, running_api
from tests.service_kit import meter_csv, migrated_engine, small_spec
from tests.system.harness import Api, Process, free_port, start_recsize

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
# With few connections taken in turn, no client meets the same one twice running.
CONFIG = """
[databases]
pooled = host={sockets} dbname={database} user=recsize
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
log_connections = 0
log_disconnections = 0
"""


@pytest.fixture
def pooled_url(database_url, tmp_path):
    if PGBOUNCER is None:
        pytest.skip("pgbouncer is not installed: `make test` installs it where apt can")
    url, port = make_url(database_url), free_port()
    sockets = Path(url.query["host"])
    config = CONFIG.format(sockets=sockets, database=url.database, port=port)
    with TemporaryDirectory(dir=sockets.parent) as folder:
        Path(folder, "pgbouncer.ini").write_text(config)
        Path(folder).chmod(0o755)
        user = sockets.stat().st_uid  # it refuses to be root, and only this user may connect
        with Process([PGBOUNCER, "pgbouncer.ini"], {}, folder, user=user) as pooler:
            pooler.until(lambda: "listening on" in pooler.output)
            yield f"postgresql://recsize@127.0.0.1:{port}/pooled"


def test_migrations_requests_and_jobs_all_succeed(pooled_url, broker_url, mock_server):
    urls = {"database_url": pooled_url, "broker_url": broker_url, "pvgis_url": mock_server.url}
    with (
        migrated_engine(pooled_url) as engine,
        start_recsize("worker", sweep_seconds=0.05, **urls) as worker,
        running_api(Settings(**urls)) as server,
        Api(f"http://127.0.0.1:{port_of(server)}") as api,
    ):
        # psycopg would prepare a statement on its sixth use, and a batch of rows at once.
        for _ in range(8):
            assert api.post("/v1/files", content=meter_csv(days=2)).status_code == 201
        for job_id in [api.submit(small_spec(analyses=[])) for _ in range(8)]:
            assert api.result(job_id)["members"][0]["panels"] > 0
        assert '"level": "error"' not in worker.output

        # Nothing that we set stays on a connection that the pooler lends to others.
        left = text("SELECT current_setting('idle_in_transaction_session_timeout')")
        assert {fetch(engine, left)[0][0] for _ in range(6)} == {"0"}
        prepared = text("SELECT name FROM pg_prepared_statements")
        assert not any(fetch(engine, prepared) for _ in range(6))
