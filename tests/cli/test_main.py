import dataclasses
import json
import subprocess
import sys

import pytest

from recsize import __version__
from recsize.services.readers.options import ReadOptions
from tests.service_kit import add_file, add_job, meter_csv, migrated_engine


def test_the_command_starts_without_the_heavy_libraries():
    heavy = {"celery", "fastapi", "httpx", "numpy", "pydantic", "sqlalchemy"}
    script = "import sys, recsize.cli.main; print(*sys.modules)"
    assert heavy.isdisjoint(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )


def test_the_settings_load_no_numpy_so_that_a_worker_can_still_limit_its_threads():
    script = "import sys, recsize.cli.environment; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_version(recsize):
    assert recsize("--version").stdout == f"recsize {__version__}\n"


@pytest.mark.parametrize("role", ["api", "worker", "migrate"])
def test_a_role_names_the_setting_it_lacks(recsize, role, monkeypatch):
    for module in ("api.server", "worker.app"):  # or they would take over this process's logging
        monkeypatch.setattr(f"recsize.{module}.configure_logging", lambda _: None)
    done = recsize(role, exit_code=1, broker_url="redis+socket:///unused")
    assert "RECSIZE_DATABASE_URL is not set" in done.stderr


def test_a_bad_setting_is_named(recsize):
    done = recsize("migrate", exit_code=1, lease_seconds="soon")
    assert done.stderr.startswith("Error: RECSIZE_LEASE_SECONDS: ")


def test_a_database_that_is_away_is_reported_without_its_password(recsize, tmp_path):
    url = f"postgresql://me:hunter2@/recsize?host={tmp_path}"
    done = recsize("migrate", exit_code=1, database_url=url)
    assert "Check RECSIZE_DATABASE_URL" in done.stderr
    assert "hunter2" not in done.output


def test_keys_are_created_listed_and_revoked(recsize, database_url):
    def keys(*arguments, exit_code=0):
        return recsize("keys", *arguments, exit_code=exit_code, database_url=database_url)

    assert "recsize migrate" in keys("create", exit_code=1).stderr
    recsize("migrate", database_url=database_url)
    [secret] = keys("create", "--tenant", "Comune di Roseto").stdout.splitlines()
    [key] = json.loads(keys("list", "--json").stdout)
    assert (key["tenant"], key["revoked_at"]) == ("Comune di Roseto", None)
    keys("revoke", key["id"])
    assert json.loads(keys("list", "--json").stdout)[0]["revoked_at"]
    table = keys("list").stdout
    assert key["id"] in table
    assert secret not in table
    assert "No key has that id" in keys("revoke", "nope", exit_code=1).stderr


def test_a_tenant_is_listed_and_erased_only_once_confirmed(recsize, database_url):
    def tenants(*arguments, **options):
        return recsize("tenants", *arguments, database_url=database_url, **options)

    def listed():
        return json.loads(tenants("list", "--json").stdout)

    with migrated_engine(database_url) as engine:
        add_job(engine, "acme")
        add_file(engine, "other")
    acme, other = listed()
    assert (acme["name"], acme["jobs"], acme["files"], other["files"]) == ("acme", 1, 0, 1)
    assert "0.7  acme" in tenants("list").stdout
    assert "tenants list" in tenants("erase", "acne", "--yes", exit_code=1).stderr
    for answer in ("", "n\n"):
        assert "1 jobs and 0 files" in tenants("erase", "acme", stdin=answer, exit_code=1).stderr
    assert listed() == [acme, other]
    tenants("erase", "acme", stdin="y\n")
    assert listed() == [other]
    tenants("erase", "other", "--yes")
    assert listed() == []


def test_inspect_prints_what_an_upload_answers(recsize, serve, tmp_path):
    (tmp_path / "meter.csv").write_bytes(meter_csv(days=2))
    printed = json.loads(recsize("inspect", tmp_path / "meter.csv").stdout)
    assert printed["columns"][0]["total_kwh"] == 12
    uploaded = serve.api.post("/v1/files", content=meter_csv(days=2)).json()
    assert uploaded == {**printed, "id": uploaded["id"], "created_at": uploaded["created_at"]}


def test_inspect_takes_the_option_that_its_message_names(recsize):
    unitless = meter_csv(days=2).replace(b"consumption_kwh", b"consumption")
    assert "unit" in recsize("inspect", "-", stdin=unitless, exit_code=1).stderr
    printed = json.loads(recsize("inspect", "-", "--unit", "Wh", stdin=unitless).stdout)
    assert printed["columns"][0]["total_kwh"] == 0.012


def test_inspect_has_a_flag_for_every_read_option(recsize):
    usage = recsize("inspect", "--help").stdout
    for option in dataclasses.fields(ReadOptions):
        assert f"--{option.name.replace('_', '-')} " in usage


def test_a_missing_file_is_named_as_text(recsize):
    done = recsize("inspect", "[red]\x1b[2J.csv", exit_code=1)
    assert done.stderr == "Error: Cannot read [red]\\x1b[2J.csv: No such file or directory.\n"
