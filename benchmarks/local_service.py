"""A throwaway service on loopback, for the benchmarks that measure it from outside."""

import json
import os
import time
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import httpx
import psutil

from recsize.cli.embedded.folder import read_record
from recsize.cli.interrupts import interruptible
from recsize.cli.service import Service, running_service
from recsize.services.plumbing.settings import Settings
from recsize.services.store.database import connect

PATIENCE_S = 1800


@dataclass
class LocalService:
    service: Service
    folder: Path
    http: httpx.Client

    def workers(self):
        children = [child for child in self.service.children if child.name.startswith("worker")]
        return [psutil.Process(child.pid) for child in children if child.running]

    def events(self, name):
        lines = (self.folder / "recsize.log").read_text().split("\n")[:-1]
        events = [json.loads(line) for line in lines if line.startswith("{")]
        return [event for event in events if event["event"] == name]

    @contextmanager
    def database(self):
        engine = connect(read_record(self.folder)["database_url"])
        try:
            yield engine
        finally:
            engine.dispose()

    def submit(self, body, headers=None):
        answer = self.http.post("/v1/sizings", content=body, headers=headers)
        return answer.raise_for_status().json()["id"]

    def ended(self, job_id):
        for _ in range(PATIENCE_S // 60):
            job = self.http.get(f"/v1/sizings/{job_id}?wait=60").raise_for_status().json()
            if job["finished_at"]:
                return job
        raise TimeoutError(f"Job {job_id} did not end.")


@contextmanager
def local_service(workers, **role_settings):
    """Yields once every worker is warm. The specs must bring their own weather."""
    settings = Settings(database_url=None, broker_url=None)
    options = {"host": "127.0.0.1", "port": 0, "workers": workers, "quiet": True}
    limits = httpx.Limits(max_connections=None, keepalive_expiry=2)
    environment = {f"RECSIZE_{name.upper()}": str(value) for name, value in role_settings.items()}
    with (
        interruptible(),
        patch.dict(os.environ, environment),
        TemporaryDirectory() as name,
        running_service(settings, Path(name), **options) as service,
        httpx.Client(base_url=service.url, timeout=600, limits=limits, trust_env=False) as http,
    ):
        local = LocalService(service, Path(name), http)
        deadline = time.monotonic() + PATIENCE_S
        while len(local.events("worker_warm")) < workers:
            if len(local.workers()) < workers or time.monotonic() > deadline:
                raise service.children[-1].failure("did not warm up")
            time.sleep(0.2)
        yield local


def seconds_between(earlier, later):
    return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()
