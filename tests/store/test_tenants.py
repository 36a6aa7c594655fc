import pytest

from recsize.services.monitor import Progress
from recsize.services.plumbing.settings import Settings
from recsize.services.readers.read import ReadOptions, read_file
from recsize.services.store import jobs, keys, leases, submissions, tenants, webhooks
from recsize.services.store.errors import ErasedError
from recsize.services.store.tables import metadata
from tests.service_kit import add_file, add_job, claim, finish, meter_csv, run_sql, spec_on_file


def fill(engine, tenant):
    """A row in every table. Returns the tenant's key, and the lease of its running job."""
    _, key = keys.create_key(engine, tenant)
    webhooks.rotate_secret(engine, tenant)
    add_job(engine, tenant)
    finish(engine, claim(engine))
    add_job(engine, tenant, spec_on_file(add_file(engine, tenant)))
    lease = claim(engine)
    waiting = add_job(engine, tenant).id
    run_sql(engine, f"UPDATE jobs SET webhook_url = 'http://hook' WHERE id = '{waiting}'")
    jobs.cancel_job(engine, tenant, waiting)
    return key, lease


def rows(engine):
    return {name: set(run_sql(engine, f"SELECT t::text FROM {name} t")) for name in metadata.tables}


def test_erasing_leaves_nothing_of_a_tenant_and_all_of_the_others(engine):
    fill(engine, "other")
    before = rows(engine)
    assert all(before.values())
    key, lease = fill(engine, "acme")

    tenants.erase_tenant(engine, "acme")

    after = rows(engine)
    assert {name for name in after if after[name] != before[name]} == {"api_keys", "job_totals"}
    assert "acme" not in str(after)
    assert keys.find_caller(engine, key) is None
    assert [info.tenant for info in keys.list_keys(engine)] == ["other"]
    assert not leases.renew(engine, lease, 60, Progress("sizing", 0.5))
    assert not finish(engine, lease)


def test_erasing_the_last_tenant_does_not_open_the_service(engine):
    _, old_key = keys.create_key(engine, "acme")
    tenants.erase_tenant(engine, "acme")
    assert keys.find_caller(engine, "") is None
    keys.create_key(engine, "acme")
    assert keys.find_caller(engine, old_key) is None


def test_an_upload_that_was_under_way_does_not_bring_a_tenant_back(engine):
    keys.create_key(engine, "acme")
    tenants.erase_tenant(engine, "acme")
    late = submissions.Submission("acme", b"", None, "")
    with pytest.raises(ErasedError):
        submissions.add_file(engine, late, read_file(meter_csv(), ReadOptions()), Settings())
    assert tenants.list_tenants(engine) == []


def test_a_result_takes_the_place_of_the_room_kept_for_it(engine):
    def stored_bytes():
        return tenants.find_holdings(engine, "acme").stored_bytes

    def packed_bytes():
        return sum(
            len(value)
            for table in ("files", "specs", "results", "member_results")
            for column in metadata.tables[table].c
            if column.name.startswith("packed") and column.name != "packed_warnings"
            for (value,) in run_sql(engine, f"SELECT {column.name} FROM {table}")
        )

    add_file(engine)
    job = add_job(engine)
    assert stored_bytes() == packed_bytes() + 3 * 233_000
    finish(engine, claim(engine))
    expected = packed_bytes()
    add_file(engine, "other")
    add_job(engine, "other")
    assert stored_bytes() == expected
    jobs.delete_job(engine, "acme", job.id)
    assert 0 < stored_bytes() < 10_000
