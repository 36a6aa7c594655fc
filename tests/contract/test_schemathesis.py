"""Generated requests find no server error and no answer off its schema."""

import os
import subprocess

import pytest

from tests.service_kit import small_spec
from tests.system.harness import SCRIPTS, Api, Serve, run_recsize

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "use_after_free",
    "ignored_auth",
)
# Results are asked of a job that has one, and no request waits long for a job that has none.
CONFIG = """
[[operations]]
include-tag = "results"
parameters = {{ "path.id" = "{job_id}" }}

[[operations]]
include-operation-id = "get_member_reports"
parameters = {{ "path.id" = "{job_id}", "query.limit" = 1 }}

[[operations]]
include-operation-id = "get_sizing"
parameters = {{ "query.wait" = 0.01 }}
"""
EXAMPLES = os.environ.get("RECSIZE_TEST_EXAMPLES", "10")


@pytest.mark.server
def test_schemathesis_finds_nothing(tmp_path, mock_server):
    data_dir = tmp_path / "data"
    key = run_recsize("keys", "create", "--data-dir", data_dir).stdout.strip()
    # The mock is the only PVGIS, and the only host that a generated `webhook_url` may name.
    with (
        Serve(data_dir, pvgis_url=mock_server.url, webhook_hosts=mock_server.host) as serve,
        Api(serve.url, key) as api,
    ):
        job_id = api.submit(small_spec(webhook_url=f"{mock_server.url}/hook"))
        api.result(job_id)
        (tmp_path / "schemathesis.toml").write_text(CONFIG.format(job_id=job_id))
        command = [
            SCRIPTS / "schemathesis",
            "run",
            f"{serve.url}/openapi.json",
            f"--header=Authorization: Bearer {key}",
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
        assert serve.events("job_crashed") == []
