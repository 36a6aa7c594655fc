"""The service under load: many jobs with workers killed, two workers against one, many waiters.

python benchmarks/service_load.py [kills] [throughput] [waiting] [--jobs 200]
"""

import argparse
import http.client
import json
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager

import numpy as np
from local_service import local_service, seconds_between
from sqlalchemy import text

from recsize.cli.embedded.folder import read_record
from recsize.cli.supervisor import Watch
from recsize.services.example import example_spec
from recsize.services.store.database import connect, fetch

CLIENTS = 20
WAITERS = 200
POLLS = 1000
KILL_EVERY_S = (5, 25)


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


def kills(jobs):
    body, dice, killed = small_job(), random.Random(0), 0
    with local_service(workers=2) as local, ThreadPoolExecutor(CLIENTS) as clients:
        began = time.monotonic()
        watches = [Watch(child) for child in local.service.children]
        asked = [clients.submit(lambda: local.ended(local.submit(body))) for _ in range(jobs)]
        next_kill = began + KILL_EVERY_S[0]
        while wait(asked, timeout=0.1).not_done:
            now = time.monotonic()
            for watch in watches:
                watch.check(now)
            if now > next_kill and (workers := local.workers()):
                dice.choice(workers).kill()
                killed, next_kill = killed + 1, now + dice.uniform(*KILL_EVERY_S)
        ended = [each.result() for each in asked]
        stored = Counter(event["job_id"] for event in local.events("job_succeeded"))
        print(
            f"{jobs} jobs from {CLIENTS} clients in {time.monotonic() - began:.0f} s, "
            f"{killed} workers killed: {dict(Counter(job['status'] for job in ended))}, "
            f"{sum(job['attempts'] > 1 for job in ended)} tried again"
        )
    return all(job["status"] == "succeeded" for job in ended) and max(stored.values()) == 1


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


def throughput(jobs):
    one, two = (jobs_per_second(workers, max(jobs // 4, 4)) for workers in (1, 2))
    print(f"Jobs a second: {one:.2f} with one worker, {two:.2f} with two: {two / one:.2f}×")
    return two >= 1.6 * one


def seconds_to_get(connection, path):
    began = time.perf_counter()
    connection.request("GET", path)
    answer = connection.getresponse()
    answer.read()
    assert answer.status == 200
    return time.perf_counter() - began


def waiting(_jobs):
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
        engine = connect(read_record(local.folder)["database_url"])
        others = "backend_type = 'client backend' AND pid <> pg_backend_pid()"
        [[connections]] = fetch(
            engine, text(f"SELECT count(*) FROM pg_stat_activity WHERE {others}")
        )
        engine.dispose()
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
    parts = {part.__name__: part for part in (kills, throughput, waiting)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--jobs", type=int, default=200)
    arguments = parser.parse_args()
    missed = [name for name in arguments.parts if not parts[name](arguments.jobs)]
    sys.exit(f"Missed the target: {', '.join(missed)}" if missed else 0)
