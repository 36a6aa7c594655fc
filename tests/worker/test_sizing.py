import time

import pytest

from recsize.services.errors import RecsizeError
from recsize.services.monitor import Monitor
from recsize.services.plumbing.settings import Settings
from recsize.services.store import jobs, results, totals
from recsize.worker.sizing import run_job
from tests.service_kit import (
    add_file,
    add_job,
    claim,
    run_sql,
    small_study,
    spec_on_file,
)
from tests.system.mock_server import pvgis_spec


def run(engine, monitor, spec=None):
    job = add_job(engine, spec=spec)
    run_job(engine, Settings(solver_threads=1), claim(engine), monitor)
    return jobs.read_job(engine, "acme", job.id)


def raising(error):
    def on_progress(_):
        raise error

    return Monitor(on_progress)


def test_a_stored_spec_gives_the_same_answer_as_the_one_posted(engine):
    fractions = []
    job = run(engine, Monitor(lambda progress: fractions.append(progress.fraction)))
    result = results.read_result(engine, "acme", job.id)
    assert result.members == small_study().result.members
    assert result.warnings == small_study().result.warnings
    assert 0 <= min(fractions) < max(fractions) < 1


def test_a_job_reads_its_tenants_files(engine):
    file_id = add_file(engine, days=365)
    job = run(engine, Monitor(), spec_on_file(file_id))
    [member] = results.read_result(engine, "acme", job.id).members
    assert member.demand_kwh == pytest.approx(0.25 * 8760, abs=1)


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (RecsizeError("No sun\0.", code="no_sun"), "no_sun"),
        (MemoryError(), "out_of_memory"),
        (ZeroDivisionError("0.731 kWh"), "internal_error"),
    ],
)
def test_any_error_ends_the_job_with_a_code(engine, error, code):
    job = run(engine, raising(error))
    assert (job.status, job.attempts, job.error.code) == ("failed", 1, code)
    assert "0.731" not in job.error.detail


def test_a_stopped_job_is_left_for_its_worker_to_settle(engine):
    monitor = Monitor()
    monitor.stop.set()
    assert run(engine, monitor).status == "running"


def test_a_connection_cut_while_storing_does_not_cost_the_solve(engine):
    stages = []

    def cut_once(progress):
        stages.append(progress.stage)
        if stages.count("storing") == 1:
            run_sql(
                engine,
                "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
                "WHERE datname = current_database() AND state = 'idle in transaction'",
            )

    assert run(engine, Monitor(cut_once)).status == "succeeded"
    assert stages[stages.index("storing") :] == ["storing", "storing"]


def test_a_busy_pvgis_postpones_a_job_ever_longer_and_then_fails_it(
    engine, mock_server, tmp_path, monkeypatch
):
    monkeypatch.setattr(time, "sleep", lambda _: None)  # the client's own quick retries
    settings = Settings(pvgis_url=mock_server.url, cache_dir=tmp_path, pvgis_retry_seconds="60,600")
    job_id = add_job(engine, spec=pvgis_spec()).id
    for status, minutes in [(529, 1), (429, 10), (529, None)]:
        with mock_server.answering(status):
            run_job(engine, settings, claim(engine), Monitor())
        job = jobs.read_job(engine, "acme", job_id)
        if minutes:
            assert (job.status, job.attempts, claim(engine)) == ("queued", 0, None)
            [(due_in,)] = run_sql(engine, "SELECT postponed_until - now() FROM jobs")
            assert minutes - 1 < due_in.total_seconds() / 60 <= minutes
            assert totals.read_backlog(engine).longest_wait_seconds == 0  # no worker would help
            run_sql(engine, "UPDATE jobs SET postponed_until = now()")
    assert (job.status, job.error.code) == ("failed", "pvgis_unavailable")
    assert "529" in job.error.detail
