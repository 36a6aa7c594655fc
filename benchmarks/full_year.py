"""The full-year search against the same model as one MILP, and how it scales.

python benchmarks/full_year.py [--no-baselines]     (PyPSA comes with `make .venv/.benchmark`)
"""

import argparse
import statistics
from dataclasses import replace

from baseline import solve_directly, solve_with_pypsa
from communities import community_of, london_spec, reference_spec, timed_sizing

from recsize.services.community import Allocation, CacerIncentive
from recsize.services.finance.cacer_rules import CacerRules
from recsize.services.sizing.full_year import warm_up

REPEATS = 3


def median_seconds(label, community, threads=None, repeats=REPEATS):
    runs = [timed_sizing(community, threads) for _ in range(repeats)]
    seconds = statistics.median(run.seconds for run in runs)
    print(f"{label:38}{seconds:8.2f} s   NPV {runs[0].npv_eur:12,.0f} €   gap {runs[0].gap:.3%}")
    return seconds


def with_options(community):
    """The community with each option that changes the optimisation, one at a time."""

    def terms(**changes):
        return replace(community, terms=replace(community.terms, **changes))

    def members(change):
        return replace(community, members=tuple(map(change, community.members)))

    zonal_eur_per_kwh = community.members[0].sell_eur_per_kwh + 0.04
    payback = members(lambda member: replace(member, max_payback_years=12))
    return {
        "cacer": replace(
            community, incentive=CacerIncentive("Puglia", zonal_eur_per_kwh, 0.0119, CacerRules())
        ),
        "escalation": terms(buy_escalation=0.02),
        "degradation": terms(pv_degradation=0.005),
        "fixed cost": members(
            lambda m: replace(m, panels=replace(m.panels, fixed_cost_eur=1500.0))
        ),
        "community budget": terms(budget_eur=2000.0 * len(community.members)),
        "payback in 12 years": payback,
        "the same, under split": replace(payback, allocation=Allocation("split")),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-baselines", action="store_true")
    arguments = parser.parse_args()
    warm_up()
    five = community_of(reference_spec("retail_5"))
    hundred, thousand = (community_of(london_spec(members)) for members in (100, 1000))

    five_s = median_seconds("5 members", five)
    hundred_s = median_seconds("100 members", hundred)
    thousand_s = median_seconds("1,000 members", thousand)
    one_thread_s = median_seconds("1,000 members, one thread", thousand, threads=1)
    for name, community in with_options(hundred).items():
        median_seconds(f"100 members, {name}", community, repeats=1)
    print(
        f"\n1,000 members take {thousand_s / hundred_s:.1f}× the time of 100 (target: at most 12)"
    )
    print(f"All threads are {one_thread_s / thousand_s:.2f}× as fast as one\n")

    if not arguments.no_baselines:
        baselines = {"HiGHS": solve_directly(five), "PyPSA": solve_with_pypsa(five)}
        for name, run in baselines.items():
            print(
                f"5 members, one MILP, {name:17}{run.seconds:8.2f} s   NPV {run.npv_eur:12,.0f} €"
            )
        faster_s = min(run.seconds for run in baselines.values())
        print(f"5 members: {faster_s / five_s:.0f}× as fast as the faster baseline (target: 30)")
        print(f"1,000 members: {thousand_s / faster_s:.2f} of its time for 5 (target: 0.33)")
