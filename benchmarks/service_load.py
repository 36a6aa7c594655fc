"""The service under load: random kills, a greedy tenant, two workers against one, many waiters.

python benchmarks/service_load.py [kills] [fairness] [throughput] [waiting] [--kills N] [--jobs N]
"""

import argparse
import http.client
import json
import math
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

import httpx
import numpy as np
import psutil
from local_service import local_service, seconds_between
from sqlalchemy import text

from recsize.cli.embedded.processes import is_alive
from recsize.cli.supervisor import Watch
from recsize.services.example import example_spec
from recsize.services.store.database import UNAVAILABLE, fetch
from recsize.services.store.keys import create_key

CLIENTS = 20
WAITERS = 200
POLLS = 1000
# Of every twenty kills. Workers and the API take seconds to start, the servers next to none.
VICTIMS = ["worker", "api", *["postgres"] * 6, *["valkey"] * 12]
KILLS_TIME_LIMIT_S = 2700  # then the kills stop, and the jobs have five minutes more
LONG_JOB_S = 30


def small_job():
    spec = example_spec()
    return json.dumps({**spec, "members": spec["members"][-2:]})


@contextmanager
def paused(workers):
    """Idle workers, frozen so that jobs pile up."""
    for worker in workers:
        worker.suspend()
    try:
        yield
    finally:
        for worker in workers:
            worker.resume()


def tiny_job():
    """One roof under a given yield, so that a fresh worker has little to load."""
    day = [round(max(0.0, 0.55 * math.sin((hour - 5) / 12 * math.pi)), 3) for hour in range(24)]
    sun = {"kind": "series", "start": "2025-01-01T00:00:00Z", "values": day * 365}
    bill = {"kind": "bills", "profile": "household", "annual_kwh": 3000}
    roof = {"id": "roof", "load": bill, "roof_area_m2": 20, "max_batteries": 0}
    return json.dumps({"weather": {"kind": "yield", "kwh_per_kwp": sun}, "members": [roof]})


class Storm:
    """Kills processes that are up, and restarts them as `serve`."""

    def __init__(self, local, engine):
        self._local, self._engine = local, engine
        self._watches = [Watch(child) for child in local.service.children]
        self._deadline = time.monotonic() + KILLS_TIME_LIMIT_S + 300
        self.dice = random.Random(0)

    def until(self, condition):
        while not (value := condition()):
            for watch in self._watches:
                watch.started_at = -math.inf  # or a child killed young would wait ever longer
                watch.check(time.monotonic())
            self._pause(0.1)
        return value

    def submit(self, body, key):
        """As an integrator should: the same request again, until it is answered."""
        while True:
            try:
                return self._local.submit(body, {"Idempotency-Key": key})
            except httpx.HTTPStatusError as refusal:
                if refusal.response.status_code != 503:
                    raise
            except httpx.TransportError:
                pass
            self._pause(0.5)

    def rows(self, query):
        """None while the database is away."""
        with suppress(*UNAVAILABLE):
            return fetch(self._engine, text(query))

    def unfinished(self):
        rows = self.rows("SELECT count(*) FROM jobs WHERE finished_at IS NULL")
        return rows[0][0] if rows else math.inf

    def find(self, victim):
        """A live process of that kind. Of the workers, one that has a job if any has."""
        children = [c for c in self._local.service.children if c.name.startswith(victim)]
        pids = {child.pid for child in children if child.running}
        if victim == "worker":
            holders = self.rows("SELECT lease_holder FROM jobs WHERE status = 'running'") or []
            pids = pids & {int(holder.rpartition(":")[2]) for (holder,) in holders} or pids
        return pids and psutil.Process(self.dice.choice(sorted(pids)))

    def is_up(self):
        with suppress(httpx.TransportError):
            return self._local.http.get("/readyz").is_success

    def _pause(self, seconds):
        if time.monotonic() > self._deadline:
            raise TimeoutError("Jobs are still unfinished.")
        time.sleep(seconds)


def kills(options):
    body, began, asked, killed, busy = tiny_job(), time.monotonic(), [], Counter(), 0
    with (
        local_service(workers=2, lease_seconds=5) as local,
        local.database() as engine,
        ThreadPoolExecutor(CLIENTS) as clients,
    ):
        storm = Storm(local, engine)

        def unanswered():
            return sum(not each.done() for each in asked)

        for number in range(options.kills):
            if time.monotonic() - began > KILLS_TIME_LIMIT_S:
                break
            victim = storm.dice.choice(VICTIMS)
            # So that the service keeps up, and a kill finds it at work rather than starting.
            storm.until(lambda: unanswered() + storm.unfinished() < CLIENTS)
            if victim == "api":
                storm.until(storm.is_up)
            if number % 2 == 0 or victim in ("api", "worker"):
                asked.append(clients.submit(storm.submit, body, str(number)))
            time.sleep(storm.dice.uniform(0, 0.3))
            process = storm.until(partial(storm.find, victim))
            busy += unanswered() + storm.unfinished() > 0
            process.kill()
            storm.until(lambda process=process: not is_alive(process))
            killed[victim] += 1
            if (number + 1) % 100 == 0:
                print(f"{number + 1} kills after {time.monotonic() - began:.0f} s", flush=True)
        storm.until(lambda: unanswered() + storm.unfinished() == 0)
        accepted = {each.result() for each in asked}
        jobs = storm.rows(
            "SELECT id::text, coalesce(error_code, status) AS ending, attempts, "
            "(SELECT array_agg(npv_eur) FROM member_results WHERE job_id = id) AS npvs FROM jobs"
        )
        [[endings]] = storm.rows("SELECT sum(jobs) FROM job_totals")  # one for each ending
        crashes = [local.events(name) for name in ("request_crashed", "worker_cannot_work")]
    lost = len(accepted - {job.id for job in jobs})
    doubled = max(len(jobs) - len(asked), 0) + max(endings - len(jobs), 0)
    answers = {tuple(job.npvs or ()) for job in jobs if job.ending == "succeeded"}
    print(
        f"{killed.total()} kills {dict(killed)}, {busy} with work in hand, in "
        f"{time.monotonic() - began:.0f} s. {len(asked)} jobs: {lost} lost, {doubled} doubled, "
        f"{dict(Counter(job.ending for job in jobs))}, {sum(job.attempts > 1 for job in jobs)} "
        f"tried again, {len(answers)} distinct result(s), {sum(map(len, crashes))} crashes"
    )
    is_explained = {job.ending for job in jobs} <= {"succeeded", "worker_lost"}
    is_sound = not (lost or doubled or any(crashes)) and is_explained and len(answers) == 1
    return is_sound and killed.total() == options.kills


def seconds_behind_a_greedy_tenant(**settings):
    """How long a small job waits for one of two workers, after another tenant queued long jobs."""
    spec = example_spec() | {"preset": None}
    members = [
        {**member, "id": f"{member['id']} {copy}", "roof_area_m2": 30 + 7 * copy}
        for member in spec["members"]
        for copy in range(8)
    ]
    solver = {"method": "published", "gap": 0, "time_limit_s": LONG_JOB_S}
    with local_service(workers=2, **settings) as local, local.database() as engine:
        keys = [create_key(engine, tenant)[1] for tenant in ("greedy", "modest")]
        local.http.headers["Authorization"] = f"Bearer {keys[0]}"
        for _ in range(4):
            local.submit(json.dumps({**spec, "members": members, "solver": solver}))
        time.sleep(3)  # long enough for every worker that may take one to do so
        local.http.headers["Authorization"] = f"Bearer {keys[1]}"
        job = local.ended(local.submit(small_job()))
    return seconds_between(job["created_at"], job["started_at"])


def fairness(_options):
    free, capped = (seconds_behind_a_greedy_tenant(max_running_jobs=cap) for cap in ("", 1))
    print(f"Behind long jobs, a small one waits {free:.2f} s with no cap, {capped:.2f} s with one")
    return capped < free / 10


def jobs_per_second(workers, jobs):
    """The queue is filled first, so that the clients do not take a core from the workers."""
    body = small_job()
    with local_service(workers) as local:
        for count in (2 * workers, jobs):  # the first round loads what a first job loads
            with paused(local.workers()):
                ids = [local.submit(body) for _ in range(count)]
            local.ended(ids[-1])
            ended = [local.ended(job_id) for job_id in ids]
    first, last = min(j["started_at"] for j in ended), max(j["finished_at"] for j in ended)
    return sum(job["status"] == "succeeded" for job in ended) / seconds_between(first, last)


def throughput(options):
    one, two = (jobs_per_second(workers, max(options.jobs // 4, 4)) for workers in (1, 2))
    print(f"Jobs a second: {one:.2f} with one worker, {two:.2f} with two: {two / one:.2f}×")
    return two >= 1.6 * one


def seconds_to_get(connection, path):
    began = time.perf_counter()
    connection.request("GET", path)
    answer = connection.getresponse()
    answer.read()
    assert answer.status == 200
    return time.perf_counter() - began


def waiting(_options):
    with local_service(workers=1) as local, paused(local.workers()), ExitStack() as stack:

        def new_connection():
            connection = http.client.HTTPConnection(local.service.url.removeprefix("http://"))
            return stack.enter_context(closing(connection))

        paths = [f"/v1/sizings/{local.submit(small_job())}" for _ in range(CLIENTS)]
        waiters = [new_connection() for _ in range(WAITERS)]
        for index, waiter in enumerate(waiters):
            waiter.request("GET", f"{paths[index % CLIENTS]}?wait=60")
        poller = new_connection()
        seconds = [
            [seconds_to_get(poller, p) for p in ("/healthz", paths[0])] for _ in range(POLLS)
        ]
        others = "backend_type = 'client backend' AND pid <> pg_backend_pid()"
        with local.database() as engine:
            query = text(f"SELECT count(*) FROM pg_stat_activity WHERE {others}")
            [[connections]] = fetch(engine, query)
        for path in paths:
            local.http.post(f"{path}/cancel")
        woken = sum(json.load(w.getresponse())["status"] == "cancelled" for w in waiters)
    health_ms, poll_ms = 1000 * np.percentile(seconds, 95, axis=0)
    print(
        f"{woken} clients waiting: {connections} database connections in all; 95th percentile "
        f"{poll_ms:.2f} ms to poll, {health_ms:.2f} ms for /healthz: {poll_ms / health_ms:.2f}×"
    )
    return woken == WAITERS and connections < WAITERS / 4 and poll_ms <= 3 * health_ms


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kills, fairness, throughput, waiting)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--kills", type=int, default=1000)
    arguments = parser.parse_args()
    missed = [name for name in arguments.parts if not parts[name](arguments)]
    sys.exit(f"Missed the target: {', '.join(missed)}" if missed else 0)
