"""The life of `recsize serve`: starting, stopping, being killed, and starting again."""

import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from recsize.cli.embedded.folder import read_record
from recsize.cli.embedded.processes import is_alive
from tests.service_kit import eventually, small_spec
from tests.system.harness import Api, Serve, run_recsize, start_recsize
from tests.system.mock_server import pvgis_spec

pytestmark = pytest.mark.server


@pytest.fixture
def data_dir(tmp_path):
    return tmp_path / "my data"


def survivors(processes):
    return [process for process in processes if is_alive(process)]


def test_a_stop_hands_jobs_back_leaves_no_process_and_a_copy_loses_nothing(data_dir, mock_server):
    with Serve(data_dir, pvgis_url=mock_server.url) as first:
        done = first.api.submit(small_spec())
        result = first.api.result(done)
        run_dir = Path(read_record(data_dir)["run_dir"])
        with mock_server.holding():
            running = first.api.submit(pvgis_spec())
            first.until(lambda: mock_server.weather_requests)
            assert first.stop(signal.SIGTERM) == 0
        assert first.events("job_handed_back", job_id=running)
        assert survivors(first.family()) == []
        assert not run_dir.exists()
        assert "Traceback" not in first.output

    restored = data_dir.with_name("restored")
    subprocess.run(["cp", "-a", data_dir, restored], check=True)
    with Serve(restored, pvgis_url=mock_server.url) as second:
        assert second.api.result(done) == result
        job = second.api.ended(running)
        assert (job["status"], job["attempts"]) == ("succeeded", 1)
        assert second.stop(signal.SIGINT) == 0
        assert survivors(second.family()) == []
        assert "Traceback" not in second.output


def test_ctrl_c_while_starting_leaves_no_process(data_dir):
    with start_recsize("serve", "--data-dir", data_dir, "--port", 0) as serve:
        serve.until(lambda: "postgres" in read_record(data_dir).get("children", {}))
        assert serve.stop(signal.SIGINT) == 0
        assert survivors(serve.family()) == []


def test_the_next_serve_ends_a_killed_ones_orphans_and_restarts_its_own_children(
    data_dir, mock_server
):
    settings = {"pvgis_url": mock_server.url, "lease_seconds": 3}
    with Serve(data_dir, **settings) as killed:
        with mock_server.holding():
            jobs = [killed.api.submit(pvgis_spec()), killed.api.submit(small_spec())]
            killed.until(lambda: mock_server.weather_requests)
            killed.stop(signal.SIGKILL)
            assert killed.api.readiness() == 200  # its children live on
            old_worker = killed.child("worker-1")
            heir = Serve(data_dir, port=httpx.URL(killed.url).port, **settings)
            heir.until(lambda: not is_alive(old_worker))
        with heir:
            assert survivors(killed.family()) == []
            jobs.append(heir.api.submit(small_spec()))
            names = ["api", "worker-1", "valkey", "postgres"]
            for child in [heir.child(name) for name in names]:
                child.kill()
            heir.until(lambda: {each["child"] for each in heir.events("child_died")} == set(names))
            heir.until(lambda: heir.api.readiness() == 200)
            assert [heir.api.result(job)["members"][0]["panels"] > 0 for job in jobs] == [True] * 3


def test_a_folder_in_use_is_refused(serve):
    second = run_recsize("serve", "--data-dir", serve.data_dir, "--port", 0)
    assert second.returncode == 1
    assert f"in use by another recsize (process {serve.pid})" in second.stderr
    assert serve.api.readiness() == 200


def test_a_port_in_use_is_refused(data_dir):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = run_recsize("serve", "--data-dir", data_dir, "--port", taken.getsockname()[1])
    assert refused.returncode == 1
    assert "Choose another with --host or --port" in refused.stderr


def test_keys_work_whether_or_not_serve_runs_and_open_other_addresses(data_dir, mock_server):
    def keys(*arguments):
        done = run_recsize("keys", *arguments, "--data-dir", data_dir)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    keyless = run_recsize("serve", "--data-dir", data_dir, "--port", 0, "--host", "0.0.0.0")
    assert keyless.returncode == 1
    assert "recsize keys create" in keyless.stderr

    key = keys("create", "--tenant", "acme")
    with (
        Serve(data_dir, "--host", "0.0.0.0", pvgis_url=mock_server.url) as serve,
        Api(serve.url, key) as acme,
    ):
        assert serve.api.get("/v1/sizings").status_code == 401
        assert acme.get("/v1/sizings").status_code == 200
        [listed] = json.loads(keys("list", "--json"))
        assert listed["tenant"] == "acme"
        keys("revoke", listed["id"])
        eventually(lambda: acme.get("/v1/sizings").status_code == 401)
        assert key not in serve.output


@pytest.mark.skipif(sys.platform != "linux", reason="only there are helpers forked")
def test_forked_helpers_hold_no_port_end_together_and_are_replaced(serve):
    api = serve.child("api")
    forks = [child for child in api.children() if child.cmdline() == api.cmdline()]
    assert len(forks) == 2
    assert [fork.net_connections("tcp") for fork in forks] == [[], []]
    forks[0].kill()
    eventually(lambda: survivors(forks) == [])
    assert serve.api.result(serve.api.submit(small_spec()))["members"][0]["panels"] > 0
