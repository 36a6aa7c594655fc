"""A database written by any release, or restored from a backup, opens in this one."""

import gzip
import io
import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import psycopg
import pytest
from python_calamine import CalamineWorkbook

from recsize import __version__
from recsize.api.reports import _report, _workbook
from recsize.services.monitor import Monitor
from recsize.services.plumbing.settings import Settings
from recsize.services.report.workbook import build_workbook
from recsize.services.schema.flows import CashFlows
from recsize.services.schema.result import Result
from recsize.services.schema.spec import Spec
from recsize.services.store import files, jobs, leases, tenants
from recsize.worker.sizing import run_job
from tests.service_kit import claim, eventually, migrated_engine, run_sql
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


def load(url, version):
    with psycopg.connect(url.replace("+psycopg", "")) as connection:
        connection.execute(stored(version, "sql"))
    return json.loads(stored(version, "json"))


def run_next(engine):
    lease = claim(engine)
    run_job(engine, Settings(solver_threads=1), lease, Monitor())
    return jobs.read_job(engine, TENANT, lease.job_id)


@pytest.mark.parametrize("version", VERSIONS)
def test_everything_reads_back_and_a_job_left_waiting_runs(database_url, version):
    then = load(database_url, version)
    succeeded = [job_id for job_id, job in then["jobs"].items() if "result" in job]
    assert len(succeeded) >= 3

    with migrated_engine(database_url) as engine:
        assert_kept(then, read_everything(engine))
        listed = files.list_files(engine, TENANT, cursor=None, limit=9).items
        assert [file.id for file in listed] == list(then["files"])
        [(flows_bytes,)] = run_sql(engine, "SELECT sum(length(packed_flows)) FROM member_results")
        assert tenants.find_holdings(engine, TENANT).stored_bytes > flows_bytes
        for job_id in succeeded:
            member_id = then["jobs"][job_id]["result"]["members"][0]["id"]
            assert member_id in _report(engine, TENANT, job_id, "en", None)[1]
            assert _workbook(engine, TENANT, job_id, "it")[1].startswith(b"PK")
        assert run_next(engine).status == "succeeded"


def test_the_manuals_commands_restore_a_backup_taken_while_a_job_ran(postgres_server, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "deploying.md").read_text()
    section = manual.partition("## Backup and restore")[2]
    backup, restore = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[:2]
    sockets = postgres_server.url.partition("host=")[2]
    env = {"PGHOST": sockets, "PATH": f"{postgres_server.programs}:{os.defpath}"}

    def run(script):
        """With no engine: what runs in the database's container runs here, and the rest not."""
        script = re.sub(r"docker compose (exec -T postgres|.*)", "", script)
        return subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env).returncode

    assert run("createdb -U recsize recsize") == 0
    url = postgres_server.url.replace("@/postgres?", "@/recsize?")
    load(url, __version__)
    with migrated_engine(url) as engine:
        running = claim(engine, seconds=0)
        before = read_everything(engine)
        assert run(backup) == 0
        tenants.erase_tenant(engine, TENANT)

    dump = tmp_path / "recsize.sql"
    whole = dump.read_bytes()
    dump.write_bytes(whole[: len(whole) // 2])
    assert run(restore) != 0
    dump.write_bytes(whole)
    assert run(restore) == 0

    with migrated_engine(url) as engine:
        assert read_everything(engine) == before
        assert eventually(lambda: leases.abandon_expired(engine)) == [running.job_id]
        assert run_next(engine).status == "succeeded"


def test_a_result_of_the_first_release_gives_its_cash_and_its_workbook():
    for job in json.loads(stored("0.1.0", "json"))["jobs"].values():
        if "result" in job:
            spec = Spec.model_validate_json(json.dumps(job["spec"]))
            result = Result.model_validate(job["result"])
            member = result.members[-1]
            assert (member.assets, member.curtailed_kwh) == (None, None)
            parts = CashFlows.of(result.community).parts
            assert list(parts) == ["investment", "other"]
            assert np.add(*parts.values()) == pytest.approx(result.community.cash_flow_by_year_eur)
            book = CalamineWorkbook.from_filelike(io.BytesIO(build_workbook(spec, result, "it")))
            rows = book.get_sheet_by_name("Cassa per voce").to_python()
            npv_eur = sum(row[2] for row in rows if row[0] == member.id)
            assert npv_eur == pytest.approx(member.npv_eur)
