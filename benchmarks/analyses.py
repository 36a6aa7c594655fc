"""The time of all analyses for a large community, against that of one MILP for five members."""

import argparse
import json

from baseline import solve_directly
from communities import NO_SOURCES, community_of, london_spec, reference_spec

from recsize.services.intake.check import check_spec
from recsize.services.monitor import Monitor
from recsize.services.schema.uncertainty import ANALYSES
from recsize.services.sizing.full_year import warm_up
from recsize.services.study import run_study

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=1000)
    parser.add_argument("--no-milp", action="store_true")
    arguments = parser.parse_args()
    warm_up()
    spec = check_spec(json.dumps(london_spec(arguments.members)).encode(), NO_SOURCES).spec
    seconds = run_study(spec, NO_SOURCES, Monitor()).result.solver.stage_seconds
    for stage, taken in seconds.items():
        print(f"{stage:14}{taken:8.2f} s")
    analyses_s = sum(seconds[name] for name in ANALYSES)
    print(f"{'all analyses':14}{analyses_s:8.2f} s", flush=True)
    if not arguments.no_milp:
        milp_s = solve_directly(community_of(reference_spec("retail_5"))).seconds
        print(f"{'MILP for five':14}{milp_s:8.2f} s; ratio {analyses_s / milp_s:.2f}")
