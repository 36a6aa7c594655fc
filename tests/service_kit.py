"""What the tests of the store, the API and the worker share."""

import json
import math
import time
from contextlib import contextmanager
from functools import cache
from uuid import uuid4

import sqlalchemy as sa

from recsize.services.intake.check import check_spec
from recsize.services.monitor import Monitor
from recsize.services.plumbing.settings import Settings
from recsize.services.readers.read import ReadOptions, read_file
from recsize.services.store import leases, migrate, results, submissions, tenants
from recsize.services.store.database import connect
from recsize.services.store.sources import StoredSources

HOSTILE_ID = '=1+1\r\n"</script>è'


def small_spec(**changes):
    """A roof and a flat on a bill, under a sun that follows one clear day's arc all year."""
    day = [round(max(0.0, 0.55 * math.sin((hour - 5) / 12 * math.pi)), 3) for hour in range(24)]
    sun = {"kind": "series", "start": "2025-01-01T00:00:00Z", "values": day * 365}
    bill = {"kind": "bills", "profile": "household", "annual_kwh": 3000}
    return {
        "name": "Two homes",
        "weather": {"kind": "yield", "kwh_per_kwp": sun},
        "members": [
            {"id": "roof", "load": bill, "roof_area_m2": 20, "max_batteries": 0},
            {"id": HOSTILE_ID, "load": bill},
        ],
        **changes,
    }


def spec_on_file(file_id):
    return small_spec(members=[{"id": "a", "load": {"kind": "file", "file_ids": [file_id]}}])


def meter_csv(days=60):
    """A quarter of a kWh in each hour."""
    stamps = (time.gmtime(1_735_689_600 + 3600 * hour) for hour in range(24 * days))
    rows = (time.strftime("%Y-%m-%dT%H:%M:%SZ,0.25", stamp) for stamp in stamps)
    return "\n".join(["start,consumption_kwh", *rows]).encode()


@contextmanager
def migrated_engine(url):
    migrate.upgrade(url)
    engine = connect(url)
    try:
        yield engine
    finally:
        engine.dispose()


def run_sql(engine, statement):
    with engine.begin() as connection:
        result = connection.execute(sa.text(statement))
        return result.all() if result.returns_rows else None


def count_rows(engine, table):
    return run_sql(engine, f"SELECT count(*) FROM {table}")[0][0]


def _submission(engine, tenant, key):
    with engine.begin() as connection:
        tenants.create_tenant(connection, tenant)
    return submissions.Submission(tenant, b"digest", key, f"request-{uuid4()}")


def add_job(engine, tenant="acme", spec=None, *, key=None, **limits):
    """Queue a job straight in the store, telling no worker."""
    body, settings = json.dumps(spec or small_spec()).encode(), Settings(**limits)
    checked = check_spec(body, StoredSources(engine, tenant, settings))
    submission = _submission(engine, tenant, key)
    return submissions.add_job(engine, submission, checked.spec, checked.warnings, settings)


def add_file(engine, tenant="acme", *, days=60, key=None, **limits):
    """Store a meter's readings, and return their id."""
    parsed, submission = read_file(meter_csv(days), ReadOptions()), _submission(engine, tenant, key)
    return submissions.add_file(engine, submission, parsed, Settings(**limits)).id


@cache
def small_study():
    from recsize.services.study import run_study  # loads the solvers, which few tests need

    unused = StoredSources(None, "acme", Settings())
    checked = check_spec(json.dumps(small_spec()).encode(), unused)
    return run_study(checked.spec, unused, Monitor(), threads=1, warnings=checked.warnings)


def finish(engine, lease, monitor=None):
    study = small_study()
    return results.save_result(engine, lease, study.result, study.flows, monitor or Monitor())


def claim(engine, seconds=60, max_running_jobs=None):
    return leases.claim(engine, "test", seconds, max_running_jobs)


def eventually(condition, seconds=60):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    began = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - began
        assert waited < seconds, "it never happened"
        time.sleep(0.02 if waited < 1 else 0.1)  # asking takes time from what is waited for
    return value
