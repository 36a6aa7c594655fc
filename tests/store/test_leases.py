from concurrent.futures import ThreadPoolExecutor

import pytest

from recsize.services.monitor import Progress
from recsize.services.schema.job import JobError
from recsize.services.store import jobs, leases
from recsize.services.store.database import UNAVAILABLE
from tests.service_kit import add_job, claim, count_rows, eventually, finish, run_sql

HALFWAY = Progress("solving", 0.5, 0.02)
ERROR = JobError(code="broken", detail="It broke.")


def test_racing_workers_take_each_job_once(engine):
    job_ids = [add_job(engine, tenant).id for tenant in "abc" * 4]
    with ThreadPoolExecutor(8) as pool:
        claimed = list(pool.map(lambda _: claim(engine), range(16)))
    assert sorted(lease.job_id for lease in claimed if lease) == sorted(job_ids)


def test_a_backlog_does_not_starve_another_tenant(engine):
    backlog = [add_job(engine, "big").id for _ in range(4)]
    leases.fail(engine, claim(engine), ERROR)
    late = [add_job(engine, "small").id for _ in range(2)]
    order = []
    while lease := claim(engine):
        order.append(lease.job_id)
        leases.fail(engine, lease, ERROR)
    assert order == [late[0], backlog[1], late[1], backlog[2], backlog[3]]


def test_a_tenant_with_long_jobs_does_not_take_every_worker(engine):
    for tenant in ["slow", "slow", "quick", "quick"]:
        add_job(engine, tenant)
    assert claim(engine).tenant == "slow"
    leases.fail(engine, claim(engine), ERROR)
    assert claim(engine).tenant == "quick"  # though it was served last


def test_racing_workers_keep_to_a_tenants_cap_and_serve_the_others(engine):
    for tenant in ["greedy"] * 6 + ["modest"]:
        add_job(engine, tenant)
    with ThreadPoolExecutor(8) as pool:
        claimed = list(filter(None, pool.map(lambda _: claim(engine, 60, 2), range(8))))
    claimed.sort(key=lambda lease: lease.tenant)
    assert [lease.tenant for lease in claimed] == ["greedy", "greedy", "modest"]
    leases.fail(engine, claimed[0], ERROR)
    assert claim(engine, 60, 2).tenant == "greedy"
    assert claim(engine, 60, 2) is None
    assert claim(engine).tenant == "greedy"


def test_a_postponed_job_holds_up_no_other(engine):
    first, second = add_job(engine), add_job(engine)
    leases.postpone(engine, claim(engine), 3600, "waiting")
    assert claim(engine).job_id == second.id
    assert jobs.read_job(engine, "acme", first.id).progress.stage == "waiting"
    assert jobs.cancel_job(engine, "acme", first.id).status == "cancelled"


def test_renewing_keeps_the_job_and_shows_its_progress(engine):
    job = add_job(engine)
    lease = claim(engine, seconds=-1)
    assert leases.renew(engine, lease, 60, HALFWAY)
    assert leases.abandon_expired(engine) == []
    progress = jobs.read_job(engine, "acme", job.id).progress
    assert (progress.stage, progress.fraction, progress.gap) == ("solving", 0.5, 0.02)


def test_a_worker_that_lost_its_lease_changes_nothing(engine):
    job = add_job(engine)
    stale = claim(engine, seconds=-1)
    assert eventually(lambda: leases.abandon_expired(engine)) == [job.id]
    fresh = claim(engine)
    before = jobs.read_job(engine, "acme", job.id)

    assert not leases.renew(engine, stale, 60, HALFWAY)
    assert not leases.fail(engine, stale, ERROR)
    assert not finish(engine, stale)
    leases.hand_back(engine, stale)
    leases.abandon(engine, stale, "it died")

    assert jobs.read_job(engine, "acme", job.id) == before
    assert finish(engine, fresh)
    assert count_rows(engine, "results") == 1
    assert jobs.read_job(engine, "acme", job.id).attempts == 2


def test_a_job_fails_with_the_cause_when_its_third_worker_is_lost(engine):
    job = add_job(engine)
    for _ in range(3):
        assert claim(engine, seconds=-1)
        eventually(lambda: leases.abandon_expired(engine))
    failed = jobs.read_job(engine, "acme", job.id)
    assert (failed.status, failed.attempts, failed.error.code) == ("failed", 3, "worker_lost")
    assert "stopped answering" in failed.error.detail
    assert claim(engine) is None


def test_shutdowns_cost_a_job_no_attempts(engine):
    job = add_job(engine)
    for _ in range(4):
        leases.hand_back(engine, claim(engine))
    assert jobs.read_job(engine, "acme", job.id) == job


def test_a_worker_frozen_in_a_transaction_is_cut_off(engine):
    [(limit,)] = run_sql(engine, "SHOW idle_in_transaction_session_timeout")
    assert limit == "30s"
    with engine.connect() as frozen:
        frozen.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('claim'))")
        frozen.exec_driver_sql("SET idle_in_transaction_session_timeout = 1")  # not to wait 30 s
        add_job(engine)
        assert claim(engine)
        with pytest.raises(UNAVAILABLE):
            frozen.exec_driver_sql("SELECT 1")
