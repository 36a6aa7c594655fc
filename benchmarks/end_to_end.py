"""Seconds from submit to result, by stage, and the worker's peak memory.

python benchmarks/end_to_end.py [MEMBERS ...] [--bills [MEMBERS ...]] [--analyses] [--baseline]
"""

import argparse
import json
import re
import time
from pathlib import Path

from baseline import solve_directly
from communities import bills, community_of, london_spec, reference_spec, series
from local_service import local_service, seconds_between

LOADS = {"series": series, "bills": bills}
TARGETS = {(1000, "series"): 0.25, (5000, "bills"): 0.75}  # in M, with no analyses


def peak_mb(worker):
    """The kernel's own high-water marks (Linux) of the worker and its solver process, added."""
    family = (worker, *worker.children(recursive=True))
    statuses = [Path(f"/proc/{process.pid}/status").read_text() for process in family]
    return sum(int(re.search(r"VmHWM:\s+(\d+)", status)[1]) for status in statuses) / 1024


def request_body(members, load, method, analyses):
    spec = london_spec(members, load=LOADS[load]) | ({} if analyses else {"analyses": []})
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


def report(local, members, load, method, analyses):
    """Prints the stages of one job, and returns its seconds from submit to result."""
    body = request_body(members, load, method, analyses)
    seconds, solver = measure(local, body)
    print(
        f"\n{members:,} members from {load}, {len(body) / 2**20:.1f} MiB of JSON: "
        f"{solver['status']}, gap {solver['gap']:.3%}, "
        f"worker's peak {peak_mb(local.workers()[0]):,.0f} MiB"
    )
    for stage, value in seconds.items():
        print(f"  {stage:18}{value:8.2f} s", flush=True)
    return seconds["submit to result"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("members", nargs="*", type=int, default=[5, 1000], help="inline series")
    parser.add_argument("--bills", nargs="*", type=int, default=[5000], metavar="MEMBERS")
    parser.add_argument("--method", default="full_year")
    parser.add_argument("--analyses", action="store_true", help="the default ones, not none")
    parser.add_argument("--baseline", action="store_true", help="also time M, which is slow")
    arguments = parser.parse_args()
    options = arguments.method, arguments.analyses
    # The smallest first, since a peak of memory is that of all jobs so far.
    jobs = sorted(
        [(n, "series") for n in arguments.members] + [(n, "bills") for n in arguments.bills]
    )
    with local_service(workers=1) as local:
        # Starts what the first job starts, and the helper that the first large body starts.
        measure(local, request_body(2, "series", *options))
        large = request_body(200, "series", *options)
        local.http.post("/v1/sizings/validate", content=large).raise_for_status()
        totals_s = {job: report(local, *job, *options) for job in jobs}
    if arguments.baseline:
        milp_s = solve_directly(community_of(reference_spec("retail_5"))).seconds
        print(f"\nM, one MILP for five members: {milp_s:.1f} s")
        for (members, load), total_s in totals_s.items():
            target = f" (target: {TARGETS[members, load]})" if (members, load) in TARGETS else ""
            print(f"{members:,} members from {load}: {total_s / milp_s:.3f} M{target}")
