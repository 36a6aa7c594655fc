"""Clients generated from a running service's /openapi.json."""

import csv
import importlib
import io
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.service_kit import meter_csv
from tests.system.harness import SCRIPTS
from tests.system.mock_server import pvgis_spec

TYPESCRIPT = Path(__file__).parent / "typescript"
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@pytest.fixture
def run(serve, tmp_path):
    """Runs a tool in a folder that holds the document."""
    (tmp_path / "openapi.json").write_bytes(serve.api.get("/openapi.json").content)
    env = os.environ | {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}

    def run_tool(*command):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    return run_tool


def test_a_whole_sizing_through_the_python_client(run, serve, tmp_path, monkeypatch):
    config = {"content_type_overrides": {XLSX: "application/octet-stream"}}
    (tmp_path / "config.json").write_text(json.dumps(config))
    flags = ["--path=openapi.json", "--config=config.json", "--output-path=generated"]
    run("openapi-python-client", "generate", "--meta=none", "--fail-on-warning", *flags)
    monkeypatch.syspath_prepend(tmp_path)
    package = importlib.import_module("generated")
    models = importlib.import_module("generated.models")

    with package.AuthenticatedClient(serve.url, "any", httpx_args={"trust_env": False}) as client:

        def call(operation, *arguments, **named):
            module = importlib.import_module(f"generated.api.{operation}")
            return module.sync_detailed(*arguments, client=client, **named).parsed

        meter = package.types.File(io.BytesIO(meter_csv(days=365)))
        file = call("files.upload_file", body=meter)
        bills = models.BillsLoad(kind="bills", annual_kwh=3000)
        metered = models.FileSeries(kind="file", file_ids=[file.id])
        spec = models.Spec(
            site=models.Site.from_dict(pvgis_spec()["site"]),
            members=[
                models.Member(id="roof", load=bills, roof_area_m2=20),
                models.Member(id="flat", load=metered),
            ],
            tariff=models.Tariff(buy=models.FlatPrice(kind="flat", eur_per_kwh=0.3)),
        )
        assert call("sizings.validate_spec", body=spec).spec.year == 2025
        swapped = models.Spec(site=models.Site(latitude=8, longitude=45), members=spec.members)
        assert "swapped" in call("sizings.validate_spec", body=swapped).errors[0].detail
        sheet = package.types.File(io.BytesIO(b"Name,kWh\nshop,9000\n"))
        assert call("files.read_members", body=sheet).members[0].load.annual_kwh == 9000
        job = call("sizings.create_sizing", body=spec)
        serve.api.ended(job.id)
        assert call("sizings.get_sizing", job.id, wait=1).status is models.JobStatus.SUCCEEDED

        roof, flat = call("results.get_result", job.id).members
        assert roof.panels > 0
        assert flat.demand_kwh == pytest.approx(0.25 * 8760)
        flows = call("results.get_flows", job.id, member_id="roof")
        assert sum(flows.generation_kwh) == pytest.approx(roof.generation_kwh, rel=1e-4)
        table = call(
            "results.get_flows", job.id, member_id="roof", format_=models.GetFlowsFormat.CSV
        )
        assert table == call("results.get_flows_csv", job.id, member_id="roof")
        rows = list(csv.DictReader(io.StringIO(table)))
        assert [float(row["generation_kwh"]) for row in rows] == flows.generation_kwh
        cash = call("results.get_cash_flows", job.id, member_id="roof").parts
        as_csv = {"member_id": "roof", "format_": models.GetCashFlowsFormat.CSV}
        years = csv.DictReader(io.StringIO(call("results.get_cash_flows", job.id, **as_csv)))
        assert [float(year["investment"]) for year in years] == cash["investment"]
        assert call("results.get_member_reports", job.id, limit=1).payload.read(2) == b"PK"
        assert isinstance(call("sizings.get_spec", job.id).tariff.buy, models.FlatPrice)
        assert call("results.get_workbook", job.id).payload.read(2) == b"PK"
        call("sizings.delete_sizing", job.id)
        assert call("sizings.get_sizing", job.id).code == "not_found"


def test_the_typescript_types_accept_a_spec_and_refuse_mistakes(run, tmp_path):
    tools = TYPESCRIPT / "node_modules" / ".bin"
    if not (tools.exists() and shutil.which("node")):
        pytest.skip("Node or the TypeScript tools are missing: `make test` installs them")
    flags = ["--output=recsize.ts", "--default-non-nullable=false"]
    run(tools / "openapi-typescript", "openapi.json", *flags)
    shutil.copy(TYPESCRIPT / "usage.ts", tmp_path)
    run(tools / "tsc", "--noEmit", "--strict", "--lib", "es2022", "usage.ts")
