import os
import signal

import pytest

from recsize.services.plumbing.settings import Settings
from recsize.services.store import jobs
from recsize.worker.solver_process import SolverDiedError, SolverProcess
from tests.service_kit import add_job, claim, eventually
from tests.system.harness import PATIENCE_S
from tests.system.mock_server import pvgis_spec


def test_a_solve_stops_when_asked_or_else_is_killed(engine, store_url, mock_server, tmp_path):
    settings = Settings(database_url=store_url, pvgis_url=mock_server.url, cache_dir=tmp_path)
    solver = SolverProcess(settings)
    try:
        assert solver.wait_idle(PATIENCE_S)
        stopped = add_job(engine)
        solver.begin(claim(engine))
        solver.stop(PATIENCE_S)
        assert jobs.read_job(engine, "acme", stopped.id).status == "running"

        finished = add_job(engine)
        solver.begin(claim(engine))
        assert solver.wait_idle(PATIENCE_S)
        assert solver.progress.stage == "storing"
        assert jobs.read_job(engine, "acme", finished.id).status == "succeeded"

        with mock_server.holding():
            add_job(engine, spec=pvgis_spec())
            solver.begin(claim(engine))
            eventually(lambda: mock_server.weather_requests)
            solver.stop(0.1)
            assert not solver.is_alive()
    finally:
        solver.kill()


def test_a_death_is_reported_with_its_signal(store_url):
    solver = SolverProcess(Settings(database_url=store_url))
    os.kill(solver.pid, signal.SIGUSR1)
    with pytest.raises(SolverDiedError, match="User defined signal 1"):
        solver.wait_idle(PATIENCE_S)
