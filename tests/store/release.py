"""Stores a small database as this release writes it: `python -m tests.store.release`.

Run it once for each release. Never rewrite the files of a release that has shipped.
"""

import gzip
import json
import re
import subprocess
import tempfile
from pathlib import Path

from recsize import __version__
from recsize.cli.embedded.folder import open_folder
from recsize.cli.embedded.postgres import Postgres
from recsize.services.monitor import Monitor
from recsize.services.plumbing.settings import Settings
from recsize.services.schema.job import JobError
from recsize.services.store import files, jobs, keys, leases, results, webhooks
from recsize.worker.sizing import run_job
from tests.service_kit import (
    HOSTILE_ID,
    add_file,
    add_job,
    claim,
    migrated_engine,
    run_sql,
    small_spec,
)

RELEASES = Path(__file__).parent / "releases"
TENANT, KEY = "acme", "not-a-secret"

_SUN_KWH_M2 = [55, 72, 117, 152, 190, 209, 224, 197, 139, 101, 61, 50]


def read_everything(engine):
    """What a client can get out of the database, parsed by today's models."""
    page = jobs.list_jobs(engine, TENANT, status=None, cursor=None, limit=100)
    file_ids = [id_ for (id_,) in run_sql(engine, "SELECT id::text FROM files")]
    return {
        "tenant": keys.find_caller(engine, KEY).tenant,
        "jobs": {job.id: _read_job(engine, job) for job in page.items},
        "files": {file_id: _read_file(engine, file_id) for file_id in file_ids},
    }


def _read_job(engine, job):
    read = {
        "job": job.model_dump(mode="json"),
        "spec": json.loads(jobs.read_spec(engine, TENANT, job.id).model_dump_json()),
        "warnings": [each.code for each in jobs.read_spec_warnings(engine, TENANT, job.id)],
    }
    if job.status == "succeeded":
        result = results.read_result(engine, TENANT, job.id)
        read["result"] = result.model_dump(mode="json")
        read["flows"] = [
            _read_flows(results.read_flows(engine, TENANT, job.id, member_id))
            for member_id in [None, *(member.id for member in result.members)]
        ]
    return read


def _read_flows(flows):
    columns = {name: column.tolist() for name, column in flows.columns.items()}
    return {"timestamps": flows.timestamps()[::97], "weight": flows.weight.tolist(), **columns}


def _read_file(engine, file_id):
    columns = files.find_file(engine, TENANT, file_id).columns
    return {
        "description": files.read_description(engine, TENANT, file_id).model_dump(mode="json"),
        "values": [column.series.values.tolist() for column in columns],
    }


def _specs(file_id):
    """Each method, and between them most kinds of load, price, plant, incentive and split."""
    load = {"kind": "file", "file_ids": [file_id]}
    roof = {"id": "roof", "load": load, "roof_area_m2": 20, "batteries": 1, "panels": 6}
    bill = {"kind": "bills", "profile": "shop", "annual_kwh": 9000}
    shop = {"id": HOSTILE_ID, "load": bill, "type": "business", "roof_area_m2": 30}
    price = {"kind": "flat", "eur_per_kwh": 0.11}
    yield small_spec(members=[roof, {"id": "flat", "load": load}])
    yield small_spec(members=[roof], solver={"method": "published", "gap": 0.05})
    yield small_spec(
        members=[{"id": "school", "load": load, "existing_plant": {"kind": "pv", "kw": 3}}, shop],
        site={"latitude": 41.37, "longitude": 15.1},
        weather={"kind": "monthly", "irradiation_kwh_m2": _SUN_KWH_M2, "temperature_c": [15] * 12},
        incentive={"kind": "cacer", "region": "Puglia", "zonal_price": price},
        allocation={"kind": "shapley"},
        solver={"method": "seasonal_days", "gap": 0.05},
    )


def _fill(engine):
    keys.create_key(engine, TENANT)
    run_sql(engine, f"UPDATE api_keys SET sha256 = sha256('{KEY}')")
    run_sql(engine, "UPDATE tenants SET webhook_secret = 'whsec_AAAA'")
    webhooks.rotate_secret(engine, TENANT)
    run_sql(engine, "UPDATE tenants SET webhook_secret = 'whsec_BBBB'")
    file_id = add_file(engine, TENANT, days=365, key="uploaded once")
    specs = list(_specs(file_id))
    for spec in specs:
        job = add_job(engine, TENANT, spec)
        run_job(engine, Settings(), claim(engine), Monitor())
        results.read_result(engine, TENANT, job.id)  # raises with the cause if the job failed
    jobs.cancel_job(engine, TENANT, add_job(engine, TENANT).id)
    add_job(engine, TENANT)
    leases.fail(engine, claim(engine), JobError(code="pvgis_unavailable", detail="No weather."))
    add_job(engine, TENANT, specs[0], key="left waiting")


def _dump(postgres):
    """Plain statements that any client can run: no psql commands, no settings, no comments."""
    command = [
        postgres.programs / "pg_dump",
        "--inserts",
        "--no-owner",
        "--no-privileges",
        postgres.url.replace("+psycopg", ""),
    ]
    dump = subprocess.run(command, capture_output=True, check=True).stdout
    return re.sub(rb"(?m)^(--|\\(un)?restrict |SET |SELECT pg_catalog).*\n", b"", dump)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as scratch,
        open_folder(Path(scratch)) as folder,
        Postgres(folder) as postgres,
        migrated_engine(postgres.url) as filled,
    ):
        _fill(filled)
        contents = {
            "sql": _dump(postgres),
            "json": json.dumps(read_everything(filled)).encode(),
        }
    for kind, content in contents.items():
        (RELEASES / f"{__version__}.{kind}.gz").write_bytes(gzip.compress(content, mtime=0))
