"""Generated requests find no server error and no answer off its schema."""

import os
import subprocess

import pytest

from recsize.services.store import keys
from tests import slow
from tests.service_kit import migrated_engine, small_spec
from tests.system.harness import SCRIPTS, Api, Serve

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
    "ignored_auth",
)
# Results are asked of a job that has one. It is another tenant's, so that no generated request
# deletes it. No request waits long for a job that has none.
CONFIG = """
headers = {{ Authorization = "Bearer {key}" }}

# A random member_id names nobody. The other routes test that.
[[operations]]
include-operation-id = ["get_flows", "get_cash_flows"]
parameters = {{ "path.id" = "{job_id}", "query.member_id" = "roof" }}
headers = {{ Authorization = "Bearer {reader_key}" }}

[[operations]]
include-tag = "results"
parameters = {{ "path.id" = "{job_id}" }}
headers = {{ Authorization = "Bearer {reader_key}" }}

[[operations]]
include-operation-id = "get_member_reports"
parameters = {{ "path.id" = "{job_id}", "query.limit" = 1 }}
headers = {{ Authorization = "Bearer {reader_key}" }}

[[operations]]
include-operation-id = "get_sizing"
parameters = {{ "query.wait" = 0.01 }}
"""
EXAMPLES = os.environ.get("RECSIZE_TEST_EXAMPLES", "20" if slow.IS_WANTED else "5")


@pytest.mark.server
def test_schemathesis_finds_nothing(tmp_path, database_url, mock_server):
    with migrated_engine(database_url) as engine:
        key, reader_key = (keys.create_key(engine, tenant)[1] for tenant in ("writer", "reader"))
    # The mock is the only PVGIS, and the only host that a generated `webhook_url` may name.
    mocked = {"pvgis_url": mock_server.url, "webhook_hosts": mock_server.host}
    with (
        Serve(tmp_path / "data", database_url=database_url, **mocked) as serve,
        Api(serve.url, reader_key) as api,
    ):
        job_id = api.submit(small_spec(webhook_url=f"{mock_server.url}/hook"))
        api.result(job_id)
        config = CONFIG.format(job_id=job_id, key=key, reader_key=reader_key)
        (tmp_path / "schemathesis.toml").write_text(config)
        command = [
            SCRIPTS / "schemathesis",
            "run",
            f"{serve.url}/openapi.json",
            f"--checks={','.join(CHECKS)}",
            f"--max-examples={EXAMPLES}",
            "--phases=examples,fuzzing,stateful",
            "--seed=1",
            "--suppress-health-check=all",
            "--request-timeout=300",
            "--max-redirects=0",
        ]
        env = os.environ | {"no_proxy": "127.0.0.1"}
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert serve.events("request", route="/v1/sizings/{id}/flows", status=200)
        assert serve.events("job_accepted", tenant="writer")
        assert serve.events("job_crashed") == []
