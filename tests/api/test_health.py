import pytest

from recsize.cli.embedded.folder import open_folder
from recsize.cli.embedded.postgres import Postgres
from recsize.cli.embedded.valkey import Valkey
from recsize.services.plumbing.settings import Settings
from recsize.services.schema.job import JobError
from recsize.services.store import leases, migrate
from tests.api.running import client_of, problem_of, running_api, scrape
from tests.service_kit import add_job, claim, finish, run_sql, small_spec


def test_metrics_count_jobs_and_do_not_fall_when_they_are_deleted(client, engine):
    job_ids = [add_job(engine).id for _ in range(5)]
    lease = claim(engine)
    run_sql(engine, "UPDATE jobs SET started_at = started_at - interval '400 seconds'")
    finish(engine, lease)
    leases.fail(engine, claim(engine), JobError(code="no_sun", detail="None."))
    claim(engine)
    for job_id in job_ids[:2]:
        client.delete(f"/v1/sizings/{job_id}")

    metrics = scrape(client)
    assert metrics["recsize_queue_depth",] == 2
    assert metrics["recsize_jobs_running",] == 1
    assert metrics["recsize_jobs_finished_total", "succeeded"] == 1
    assert metrics["recsize_job_failures_total", "no_sun"] == 1
    assert metrics["recsize_job_seconds_bucket", "300.0"] == 0
    assert metrics["recsize_job_seconds_bucket", "900.0"] == 1
    assert metrics["recsize_job_seconds_sum",] >= 400
    assert metrics["recsize_request_seconds_count", "DELETE", "/v1/sizings/{id}", "204"] >= 2


@pytest.mark.server
def test_readiness_follows_the_database_and_not_the_broker(tmp_path):
    with open_folder(tmp_path) as folder, Postgres(folder) as postgres, Valkey(folder) as valkey:
        settings = Settings(database_url=postgres.url, broker_url=valkey.url)
        with running_api(settings) as server, client_of(server) as client:
            assert problem_of(client.get("/readyz")) == (503, "not_migrated")
            migrate.upgrade(postgres.url)
            assert client.get("/readyz").status_code == 200

            assert scrape(client)["recsize_broker_up",] == 1
            valkey.stop()
            assert client.get("/readyz").status_code == 200
            assert scrape(client)["recsize_broker_up",] == 0
            accepted = client.post("/v1/sizings", json=small_spec())
            assert accepted.status_code == 202

            postgres.stop()
            for path in ["/readyz", accepted.headers["location"]]:
                assert problem_of(client.get(path)) == (503, "database_unavailable")
            assert client.get("/healthz").status_code == 200
            assert scrape(client)["recsize_database_up",] == 0

            for stopped in (postgres, valkey):
                stopped.start()
                stopped.wait_ready()
            assert client.get("/readyz").status_code == 200
            assert client.get(accepted.headers["location"]).json() == accepted.json()
            assert client.post("/v1/sizings", json=small_spec()).status_code == 202
