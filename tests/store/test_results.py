import numpy as np
import pytest

from recsize.services.monitor import Monitor, StoppedError
from recsize.services.store import jobs, results
from tests.service_kit import add_job, claim, count_rows, finish, run_sql, small_study


def test_a_study_reads_back_exactly(engine):
    job, study = add_job(engine), small_study()
    assert finish(engine, claim(engine))
    assert results.read_result(engine, "acme", job.id) == study.result
    expected = {member.id: study.flows.member(i) for i, member in enumerate(study.result.members)}
    for member_id, flows in {**expected, None: study.flows.community()}.items():
        stored = results.read_flows(engine, "acme", job.id, member_id)
        assert stored.timestamps() == flows.timestamps()
        assert list(stored.columns) == list(flows.columns)
        np.testing.assert_array_equal(stored.weight, flows.weight)
        np.testing.assert_equal(stored.columns, flows.columns)


def test_sizes_and_trajectories_can_be_queried(engine):
    add_job(engine)
    finish(engine, claim(engine))
    query = "SELECT member_id, panels, npv_by_year_eur[26], distribution_factor FROM member_results"
    assert run_sql(engine, f"{query} ORDER BY position") == [
        (member.id, member.panels, member.npv_by_year_eur[25], member.distribution_factor)
        for member in small_study().result.members
    ]


def test_a_job_cancelled_while_it_is_stored_keeps_no_result(engine):
    job = add_job(engine)
    cancel = Monitor(on_progress=lambda _: jobs.cancel_job(engine, "acme", job.id))
    assert not finish(engine, claim(engine), cancel)
    assert jobs.read_job(engine, "acme", job.id).status == "cancelled"
    assert count_rows(engine, "results") == count_rows(engine, "member_results") == 0


def test_storing_stops_when_asked_and_leaves_nothing(engine):
    job, monitor = add_job(engine), Monitor()
    monitor.stop.set()
    with pytest.raises(StoppedError):
        finish(engine, claim(engine), monitor)
    assert jobs.read_job(engine, "acme", job.id).status == "running"
    assert count_rows(engine, "results") == 0
