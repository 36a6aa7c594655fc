"""Seconds from submit to result, by stage, and the worker's peak memory.

python benchmarks/end_to_end.py [MEMBERS ...] [--method full_year]
"""

import argparse
import json
import re
import time
from pathlib import Path

from communities import london_spec
from local_service import local_service, seconds_between


def peak_mb(worker):
    """The kernel's own high-water marks (Linux) of the worker and its solver process, added."""
    family = (worker, *worker.children(recursive=True))
    statuses = [Path(f"/proc/{process.pid}/status").read_text() for process in family]
    return sum(int(re.search(r"VmHWM:\s+(\d+)", status)[1]) for status in statuses) / 1024


def request_body(members, method):
    spec = london_spec(members)
    spec["solver"] = {**spec.get("solver", {}), "method": method}
    return json.dumps(spec, separators=(",", ":")).encode()


def measure(local, body):
    began = time.perf_counter()
    job_id = local.submit(body)
    accepted = time.perf_counter()
    job = local.ended(job_id)
    ended = time.perf_counter()
    solver = local.http.get(f"/v1/sizings/{job_id}/result").raise_for_status().json()["solver"]
    fetched = time.perf_counter()
    run_s = seconds_between(job["started_at"], job["finished_at"])
    seconds = {
        "submit and check": accepted - began,
        "queue and notice": ended - accepted - run_s,
        **solver["stage_seconds"],
        "load and store": run_s - sum(solver["stage_seconds"].values()),
        "fetch the result": fetched - ended,
        "submit to result": fetched - began,
    }
    return seconds, solver


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("members", nargs="*", type=int, default=[5, 1000])
    parser.add_argument("--method", default="full_year")
    arguments = parser.parse_args()
    bodies = {n: request_body(n, arguments.method) for n in sorted(arguments.members)}
    with local_service(workers=1) as local:
        measure(local, request_body(2, arguments.method))  # loads what a first job loads
        for members, body in bodies.items():
            seconds, solver = measure(local, body)
            print(
                f"\n{members:,} members, {len(body) / 2**20:.1f} MiB of JSON: {solver['status']}, "
                f"gap {solver['gap']:.3%}, worker's peak {peak_mb(local.workers()[0]):,.0f} MiB"
            )
            for stage, value in seconds.items():
                print(f"  {stage:18}{value:8.2f} s")
