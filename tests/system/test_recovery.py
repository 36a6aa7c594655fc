"""Every accepted job ends once, whatever happens to the processes beneath it."""

import os
import signal
import time
from contextlib import ExitStack, contextmanager

import psutil
import pytest
import redis
from celery import Celery

from recsize.cli.embedded.folder import open_folder
from recsize.cli.embedded.postgres import Postgres
from recsize.cli.embedded.valkey import Valkey
from recsize.services.example import example_spec
from recsize.services.plumbing.broker import QUEUE, SIZING_TASK, celery_options
from tests.service_kit import eventually, migrated_engine, run_sql, small_spec
from tests.system.harness import PATIENCE_S, Api, free_port, run_recsize, start_recsize
from tests.system.mock_server import pvgis_spec

LEASE_S = 3

pytestmark = pytest.mark.server


def quick_spec():
    """With no analyses, which would take most of its time."""
    return small_spec(analyses=[])


def hard_spec(time_limit_s):
    """The paper's MILP on 40 members, asked for no gap at all: it runs to its time limit."""
    spec = example_spec()
    members = [
        {**member, "id": f"{member['id']} {copy}", "roof_area_m2": 30 + 7 * copy}
        for member in spec["members"]
        for copy in range(8)
    ]
    solver = {"method": "published", "gap": 0, "time_limit_s": time_limit_s}
    return spec | {"preset": None, "members": members, "solver": solver, "analyses": []}


class Cluster:
    """Postgres, Valkey, the API and one worker, each a process that a test may end."""

    def __init__(self, stack, path, pvgis_url):
        self._stack = stack
        folder = stack.enter_context(open_folder(path))
        self.postgres = stack.enter_context(Postgres(folder))
        self.valkey = stack.enter_context(Valkey(folder))
        self.engine = stack.enter_context(migrated_engine(self.postgres.url))
        run_sql(self.engine, "CREATE ROLE service LOGIN IN ROLE recsize")
        self.cache_dir = path / "cache"
        self.settings = {
            "database_url": self.postgres.url.replace("//recsize@", "//service@"),
            "broker_url": self.valkey.url,
            "pvgis_url": pvgis_url,
            "pvgis_retry_seconds": ",".join(["1"] * 100),
            "cache_dir": self.cache_dir,
            "lease_seconds": LEASE_S,
            "sweep_seconds": 0.2,
        }
        self.start_worker()
        port = free_port()
        server = stack.enter_context(start_recsize("api", "--port", port, **self.settings))
        self.api = stack.enter_context(Api(f"http://127.0.0.1:{port}"))
        server.until(lambda: self.api.readiness() == 200)

    def start_worker(self):
        self.worker = self._stack.enter_context(start_recsize("worker", **self.settings))

    def started(self, job_id, attempt=1):
        """The solver process of that attempt, once it has begun."""
        runs = self.worker.until(
            lambda: self.worker.events("job_started", job_id=job_id, attempt=attempt)
        )
        return psutil.Process(runs[0]["pid"])

    def until_solving(self, job_id):
        self.worker.until(lambda: self.api.job(job_id, wait=0.1)["progress"]["stage"] == "sizing")

    @contextmanager
    def without(self, server):
        server.stop()
        try:
            yield
        finally:
            server.start()
            server.wait_ready()
            eventually(lambda: self.api.readiness() == 200, PATIENCE_S)

    def assert_succeeded_once(self, job_id, attempts):
        members = len(self.api.result(job_id)["members"])
        assert self.api.job(job_id)["attempts"] == attempts
        rows = f"SELECT count(*) FROM member_results WHERE job_id = '{job_id}'"
        assert run_sql(self.engine, rows) == [(members,)]
        self.worker.until(lambda: self.worker.events("job_succeeded", job_id=job_id))
        assert len(self.worker.events("job_succeeded", job_id=job_id)) == 1


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, mock_server):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"), mock_server.url)


def test_a_job_outlives_a_worker_killed_mid_solve(cluster):
    job_id = cluster.api.submit(hard_spec(time_limit_s=4))
    cluster.until_solving(job_id)
    cluster.worker.stop(signal.SIGKILL)
    cluster.start_worker()
    cluster.assert_succeeded_once(job_id, attempts=2)


def test_a_job_that_kills_its_solver_three_times_fails_with_the_cause(cluster, mock_server):
    with mock_server.holding():
        job_id = cluster.api.submit(pvgis_spec())
        for attempt in (1, 2, 3):
            cluster.started(job_id, attempt).kill()  # as the kernel does when memory runs out
        job = cluster.api.ended(job_id)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "memory" in job["error"]["detail"]
    assert cluster.api.get(f"/v1/sizings/{job_id}/result").status_code == 409


def test_cancel_stops_a_solve_and_frees_the_worker(cluster):
    endless = cluster.api.submit(hard_spec(time_limit_s=3600))
    behind = cluster.api.submit(quick_spec())
    cluster.until_solving(endless)
    assert cluster.api.post(f"/v1/sizings/{endless}/cancel").json()["status"] == "cancelled"
    cluster.assert_succeeded_once(behind, attempts=1)
    assert cluster.api.job(endless)["status"] == "cancelled"


def test_with_the_broker_down_jobs_run_and_sigterm_hands_one_back_at_no_cost(cluster):
    with cluster.without(cluster.valkey):
        assert cluster.api.readiness() == 200
        cluster.assert_succeeded_once(cluster.api.submit(quick_spec()), attempts=1)
        job_id = cluster.api.submit(hard_spec(time_limit_s=3600))
        cluster.until_solving(job_id)
        assert cluster.worker.stop(signal.SIGTERM) == 0
        job = cluster.api.job(job_id)
        cluster.api.post(f"/v1/sizings/{job_id}/cancel")
        cluster.start_worker()
        assert (job["status"], job["attempts"]) == ("queued", 0)
        cluster.assert_succeeded_once(cluster.api.submit(quick_spec()), attempts=1)


def test_a_job_waits_in_the_queue_for_a_busy_pvgis(cluster, mock_server):
    with mock_server.answering(529):
        job_id = cluster.api.submit(pvgis_spec())
        cluster.worker.until(lambda: cluster.worker.events("job_postponed", job_id=job_id))
    cluster.assert_succeeded_once(job_id, attempts=1)


def test_a_job_longer_than_its_lease_runs_once_however_often_it_is_delivered(cluster, mock_server):
    with mock_server.holding(), Celery(set_as_current=False) as celery:
        job_id = cluster.api.submit(pvgis_spec())
        cluster.started(job_id)
        celery.conf.update(celery_options(cluster.valkey.url))
        celery.send_task(SIZING_TASK, [job_id])  # what a broker's visibility timeout would do
        time.sleep(2 * LEASE_S)  # the length of the job, not a wait for something
    cluster.assert_succeeded_once(job_id, attempts=1)


def test_a_worker_turned_away_exits_and_the_next_runs_a_job_whose_message_is_wiped(cluster):
    cluster.worker.until(lambda: cluster.worker.events("worker_warm"))
    run_sql(cluster.engine, "ALTER ROLE service NOLOGIN")
    try:
        sessions = "pg_stat_activity WHERE usename = 'service'"
        run_sql(cluster.engine, f"SELECT pg_terminate_backend(pid) FROM {sessions}")
        assert cluster.worker.wait() == 1
        assert 'role "service" is not permitted to log in' in cluster.worker.output
        settings = cluster.settings | {"broker_url": f"rediss://127.0.0.1:{free_port()}/0"}
        with start_recsize("api", "--port", 0, **settings) as api:
            refused = run_recsize("worker", **settings)
            api.until(lambda: api.events("broker_certificate_unchecked"))
        assert refused.returncode == 1
        assert 'role "service" is not permitted to log in' in refused.stderr
        assert "broker_certificate_unchecked" in refused.stderr
    finally:
        run_sql(cluster.engine, "ALTER ROLE service LOGIN")

    job_id = cluster.api.submit(quick_spec())
    with redis.Redis(unix_socket_path=str(cluster.valkey.socket_path)) as broker:
        eventually(lambda: broker.llen(QUEUE))
        broker.flushall()
    stale = cluster.cache_dir / "pvgis" / "stale.json"
    stale.parent.mkdir(parents=True, exist_ok=True)
    stale.touch()
    os.utime(stale, (0, 0))
    cluster.start_worker()
    cluster.assert_succeeded_once(job_id, attempts=1)
    eventually(lambda: not stale.exists())


def test_jobs_outlive_a_restart_of_postgres(cluster, mock_server):
    with ExitStack() as hold:
        hold.enter_context(mock_server.holding())
        running, queued = cluster.api.submit(pvgis_spec()), cluster.api.submit(quick_spec())
        cluster.worker.until(lambda: mock_server.weather_requests)
        with cluster.without(cluster.postgres):
            assert cluster.api.readiness() == 503
            hold.close()  # so the solve goes on, with nowhere to store its result
            assert cluster.api.post("/v1/sizings", json=quick_spec()).status_code == 503
    cluster.assert_succeeded_once(running, attempts=1)
    cluster.assert_succeeded_once(queued, attempts=1)


def test_an_idle_worker_waits_out_an_outage_and_says_so(cluster):
    worker = cluster.worker
    worker.until(lambda: worker.events("worker_warm"))
    outages = len(worker.events("database_unavailable"))
    with cluster.without(cluster.postgres):
        worker.until(lambda: len(worker.events("database_unavailable")) > outages)
    worker.until(lambda: len(worker.events("database_back")) > outages)
