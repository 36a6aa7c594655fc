"""The `recsize` command as real processes, and a client that follows jobs."""

import json
import os
import re
import signal
import socket
import subprocess
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from recsize.cli.embedded.folder import read_record
from recsize.cli.embedded.processes import end_tree
from tests.service_kit import eventually

SCRIPTS = Path(sysconfig.get_path("scripts"))
PATIENCE_S = 600  # a first worker compiles its kernels; this only keeps a broken test from hanging


def environment(**settings):
    """Ours, with the given `RECSIZE_*` settings in place of the developer's own."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("RECSIZE_")}
    return kept | {f"RECSIZE_{name.upper()}": str(value) for name, value in settings.items()}


def run_recsize(*arguments, cwd=None, **settings):
    command = [SCRIPTS / "recsize", *map(str, arguments)]
    options = {"capture_output": True, "text": True, "timeout": PATIENCE_S}
    return subprocess.run(command, cwd=cwd, env=environment(**settings), **options)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Process:
    """A running command. On exit it is ended, with every descendant that `family` has seen."""

    def __init__(self, command, env, cwd=None, user=None):
        descriptor, name = tempfile.mkstemp(suffix=".log")
        self._log = Path(name)
        streams = {"stdin": subprocess.DEVNULL, "stdout": descriptor, "stderr": descriptor}
        self._popen = subprocess.Popen(
            list(map(str, command)), env=env, cwd=cwd, user=user, start_new_session=True, **streams
        )
        os.close(descriptor)
        self.pid = self._popen.pid
        self._process = psutil.Process(self.pid)
        self._seen = {self._process}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.family()
        for process in (self._process, *self._seen):
            end_tree(process, signal.SIGTERM, 60)
        self._popen.wait()
        print(self.output[-20_000:])  # pytest shows it if the test failed
        self._log.unlink()

    @property
    def output(self):
        return self._log.read_text()

    def events(self, name, **fields):
        """The log's events of that name that hold those fields."""
        lines = [line for line in self.output.split("\n")[:-1] if f'"{name}"' in line]
        wanted = {"event": name, **fields}.items()
        return [event for event in map(json.loads, lines) if wanted <= event.items()]

    def family(self):
        with suppress(psutil.NoSuchProcess):
            self._seen.update(self._process.children(recursive=True))
        return set(self._seen)

    def until(self, condition):
        """The condition's first true value; fails at once if the process ends first."""

        def holds():
            has_ended = self._popen.poll() is not None
            value = condition()
            assert value or not has_ended, self.output
            return value

        try:
            return eventually(holds, PATIENCE_S)
        except BaseException:
            end_tree(self._process, signal.SIGTERM, 60)
            raise

    def wait(self):
        return self._popen.wait(PATIENCE_S)

    def stop(self, number):
        """Signals its process group, as a terminal does, and returns the exit code."""
        self.family()
        os.killpg(self.pid, number)
        return self.wait()


def start_recsize(*arguments, cwd=None, **settings):
    return Process([SCRIPTS / "recsize", *arguments], environment(**settings), cwd)


class Api(httpx.Client):
    def __init__(self, url, key=None):
        super().__init__(
            base_url=url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            timeout=PATIENCE_S,
            trust_env=False,
            verify=False,  # plain HTTP: loading certificates would only cost time
            limits=httpx.Limits(max_keepalive_connections=0),  # tests restart the server
        )

    def readiness(self):
        """The status of /readyz, or None if nothing listens."""
        with suppress(httpx.TransportError):
            return self.get("/readyz").status_code

    def submit(self, spec):
        answer = self.post("/v1/sizings", json=spec)
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def job(self, job_id, wait=0):
        return self.get(f"/v1/sizings/{job_id}", params={"wait": wait}).raise_for_status().json()

    def ended(self, job_id):
        eventually(lambda: self.job(job_id, wait=5)["finished_at"], PATIENCE_S)
        return self.job(job_id)

    def result(self, job_id):
        job = self.ended(job_id)
        assert job["status"] == "succeeded", job
        return self.get(f"/v1/sizings/{job_id}/result").raise_for_status().json()


class Serve(Process):
    """`recsize serve` on a free port. Entering waits until it is ready."""

    def __init__(self, data_dir, *arguments, pvgis_url, port=0, **settings):
        self.data_dir = data_dir
        command = [SCRIPTS / "recsize", "serve", "--data-dir", data_dir, "--port", port, *arguments]
        cache_dir = data_dir.parent / "cache"
        super().__init__(command, environment(pvgis_url=pvgis_url, cache_dir=cache_dir, **settings))

    def __enter__(self):
        self.url = self.until(lambda: re.search(r"ready at (\S+) ", self.output))[1]
        self.api = Api(self.url)
        return self

    def __exit__(self, *_):
        self.api.close()
        super().__exit__()

    def child(self, name):
        return psutil.Process(read_record(self.data_dir)["children"][name]["pid"])
