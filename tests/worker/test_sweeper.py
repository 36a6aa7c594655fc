from recsize.services.store import jobs
from recsize.worker.sweeper import apply_retention
from tests.service_kit import add_file, add_job, run_sql, spec_on_file


def test_retention_deletes_what_is_old_and_no_longer_needed(engine):
    def add_ended_job(file_id):
        return jobs.cancel_job(engine, "acme", add_job(engine, spec=spec_on_file(file_id)).id).id

    needed_file = add_file(engine)
    add_ended_job(add_file(engine))
    waiting_job = add_job(engine, spec=spec_on_file(needed_file)).id
    run_sql(engine, "UPDATE files SET created_at = created_at - interval '31 days'")
    run_sql(
        engine,
        "UPDATE jobs SET created_at = created_at - interval '31 days', "
        "finished_at = finished_at - interval '31 days'",
    )
    new_file = add_file(engine)
    new_job = add_ended_job(new_file)

    assert not apply_retention(engine, days=32)
    assert apply_retention(engine, days=30)
    assert not apply_retention(engine, days=30)
    assert set(run_sql(engine, "SELECT id::text FROM files")) == {(needed_file,), (new_file,)}
    assert set(run_sql(engine, "SELECT job_id::text FROM specs")) == {(waiting_job,), (new_job,)}
