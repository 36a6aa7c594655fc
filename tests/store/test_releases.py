"""A database written by any release opens in this one, and gives the same answers."""

import gzip
import json

import psycopg
import pytest

from recsize import __version__
from recsize.services.monitor import Monitor
from recsize.services.plumbing.settings import Settings
from recsize.services.store import jobs
from recsize.worker.sizing import run_job
from tests.service_kit import claim, migrated_engine
from tests.store.release import RELEASES, TENANT, read_everything

VERSIONS = sorted(path.name.removesuffix(".sql.gz") for path in RELEASES.glob("*.sql.gz"))


def stored(version, kind):
    return gzip.decompress((RELEASES / f"{version}.{kind}.gz").read_bytes())


def assert_kept(then, now, path=""):
    """Later releases may add fields, and nothing else."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_kept(value, now[name], f"{path}/{name}")
    elif then != now:
        assert isinstance(then, list), path
        for index, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{path}/{index}")


def test_this_release_has_a_stored_database():
    assert __version__ in VERSIONS, "run `python -m tests.store.release`"


@pytest.mark.parametrize("version", VERSIONS)
def test_everything_reads_back_and_a_job_left_waiting_runs(database_url, version):
    with psycopg.connect(database_url.replace("+psycopg", "")) as connection:
        connection.execute(stored(version, "sql"))
    then = json.loads(stored(version, "json"))
    assert sum("result" in job for job in then["jobs"].values()) >= 3

    with migrated_engine(database_url) as engine:
        assert_kept(then, read_everything(engine))
        lease = claim(engine)
        run_job(engine, Settings(solver_threads=1), lease, Monitor())
        assert jobs.read_job(engine, TENANT, lease.job_id).status == "succeeded"
