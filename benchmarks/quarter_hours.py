"""What quarter hours cost against hours, in processor time, memory and stored bytes.

python benchmarks/quarter_hours.py [MEMBERS ...] [--method full_year] [--incentive JSON]
"""

import argparse
import json
import re
import time
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from communities import NO_SOURCES, london_spec

from recsize.services.intake.check import check_spec
from recsize.services.monitor import Monitor
from recsize.services.store.packing import pack_flows
from recsize.services.study import run_study

EVENNESS = 4  # of the quarters' random shares of their hour: each is 25 ± 10 %


def request_body(members, step_minutes, **fields):
    """The same homes at either step, each hour's energy divided at random among its quarters."""
    spec, rng = london_spec(members), np.random.default_rng(0)
    for member in spec["members"] if step_minutes == 15 else ():
        hourly_kwh = np.array(member["load"]["values"])
        kwh = hourly_kwh[:, None] * rng.dirichlet([EVENNESS] * 4, len(hourly_kwh))
        member["load"] |= {"step_minutes": 15, "values": kwh.ravel().round(3).tolist()}
    spec |= {"step_minutes": step_minutes, **fields}
    return json.dumps(spec, separators=(",", ":")).encode()


def memory_mib(field):
    """Linux only."""
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def whole_job(body):
    """The check, the study with every analysis, and the packing of its flows."""
    study = run_study(check_spec(body, NO_SOURCES).spec, NO_SOURCES, Monitor(), threads=1)
    tables = map(study.flows.member, range(len(study.result.members)))
    return study.result, np.mean([len(pack_flows(table.columns)) for table in tables])


def measure(body, first_body):
    whole_job(first_body)  # loads what a first job loads
    idle_mib, began = memory_mib("VmRSS"), time.process_time()
    result, stored_bytes = whole_job(body)
    figures = {
        "processor s": time.process_time() - began,
        "peak MiB": memory_mib("VmHWM"),
        "of it, the job's": memory_mib("VmHWM") - idle_mib,
        "JSON MiB": len(body) / 2**20,
        "stored kB a member": stored_bytes / 1000,
        "gap %": 100 * result.solver.gap,
    }
    return figures | {f"{name}, wall s": s for name, s in result.solver.stage_seconds.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("members", nargs="*", type=int, default=[5, 100])
    parser.add_argument("--method", default="full_year")
    parser.add_argument("--incentive", type=json.loads, help="in place of the fixed one")
    arguments = parser.parse_args()
    fields = {"incentive": arguments.incentive} if arguments.incentive else {}
    first = request_body(2, 60, **fields)
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:  # a new process for each peak
        for members in arguments.members:
            terms = {"solver": {"method": arguments.method}, **fields}
            hours, quarters = (
                pool.apply(measure, (request_body(members, step, **terms), first))
                for step in (60, 15)
            )
            print(f"\n{f'{members:,} members':26}{'hours':>10}{'quarters':>10}{'ratio':>8}")
            for name, value in hours.items():
                ratio = quarters[name] / value if value else np.nan
                print(f"  {name:24}{value:10.2f}{quarters[name]:10.2f}{ratio:8.1f}", flush=True)
