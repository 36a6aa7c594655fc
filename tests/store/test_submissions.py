import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from recsize.services.intake.check import check_spec
from recsize.services.plumbing.settings import Settings
from recsize.services.store import files, jobs, submissions
from recsize.services.store.errors import ConflictError, QueueFullError
from recsize.services.store.sources import StoredSources
from tests.service_kit import add_file, add_job, count_rows, small_spec, spec_on_file


def test_racing_twins_make_one_job(engine):
    with ThreadPoolExecutor(8) as pool:
        made = pool.map(lambda _: add_job(engine, key="once", max_waiting_jobs=1), range(16))
        assert len({job.id for job in made}) == 1
    assert count_rows(engine, "jobs") == 1


def test_racing_requests_cannot_overfill_the_queue(engine):
    with ThreadPoolExecutor(8) as pool:
        futures = [pool.submit(add_job, engine, max_waiting_jobs=3) for _ in range(16)]
    assert sum(isinstance(future.exception(), QueueFullError) for future in futures) == 13
    assert count_rows(engine, "jobs") == 3


def test_racing_twin_uploads_make_one_file(engine):
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(lambda _: add_file(engine, days=2, key="once"), range(16)))) == 1
    assert count_rows(engine, "files") == 1


def test_racing_jobs_cannot_overfill_the_storage_with_results_to_come(engine):
    with ThreadPoolExecutor(8) as pool:  # each needs three times 233 kB
        futures = [pool.submit(add_job, engine, max_storage_mb=2.2) for _ in range(8)]
    refusals = [future.exception().code for future in futures if future.exception()]
    assert (refusals, count_rows(engine, "jobs")) == (["storage_full"] * 5, 3)


def test_quarter_hours_reserve_four_times_the_room(engine):
    with pytest.raises(ConflictError, match=r"This needs 2\.79\d MB"):  # three times 932 kB
        add_job(engine, spec=small_spec(step_minutes=15), max_storage_mb=2.2)


def test_a_file_deleted_after_the_check_leaves_no_job(engine):
    file_id = add_file(engine)
    body = json.dumps(spec_on_file(file_id)).encode()
    checked = check_spec(body, StoredSources(engine, "acme", Settings()))
    files.delete_file(engine, "acme", file_id)
    with pytest.raises(ConflictError, match=file_id):
        submissions.add_job(
            engine, submissions.Submission("acme", b"", None, ""), checked.spec, [], Settings()
        )
    assert count_rows(engine, "jobs") == 0


def test_warnings_about_defaults_outlive_their_filling_in(engine):
    warnings = jobs.read_spec_warnings(engine, "acme", add_job(engine).id)
    assert any("tariff" in warning.code for warning in warnings)
