"""The full-year search against the same model as one MILP, and how it scales.

python benchmarks/full_year.py [--no-baselines] [--no-pypsa] [--no-options]

PyPSA comes with `make .venv/.benchmark`.
"""

import argparse
import statistics

import numpy as np
from baseline import solve_directly, solve_with_pypsa
from communities import community_of, london_spec, reference_spec, series, timed_sizing

from recsize.services.sizing.full_year import warm_up

REPEATS = 3


def median_seconds(label, community, threads=None, repeats=REPEATS):
    runs = [timed_sizing(community, threads) for _ in range(repeats)]
    seconds = statistics.median(run.seconds for run in runs)
    print(f"{label:38}{seconds:8.2f} s   NPV {runs[0].npv_eur:12,.0f} €   gap {runs[0].gap:.3%}")
    return seconds


def with_options(spec):
    """The spec with each option that changes the optimisation, one at a time."""

    def changed(section, **fields):
        return spec | {section: spec.get(section, {}) | fields}

    zonal = {"kind": "flat", "eur_per_kwh": 0.11}
    payback = changed("finance", require_payback=True, max_payback_years=12)
    return {
        "cacer": spec | {"incentive": {"kind": "cacer", "region": "Puglia", "zonal_price": zonal}},
        "escalation": changed("finance", buy_price_escalation=0.02),
        "degradation": changed("pv", degradation_per_year=0.005),
        "fixed cost": changed("pv", fixed_cost_eur=1500),
        "community budget": changed("finance", budget_eur=2000 * len(spec["members"])),
        "payback in 12 years": payback,
        "the same, under split": payback | {"allocation": {"kind": "split"}},
    }


def with_three_assets(spec):
    """Every meter has batteries, and an east and a west roof for 10 to 30 panels each."""
    rng, south = np.random.default_rng(0), np.array(spec["weather"]["kwh_per_kwp"]["values"])
    yields = {"east": series(0.85 * np.roll(south, -1)), "west": series(0.85 * np.roll(south, 2))}
    members = [
        {
            "id": member["id"],
            "load": member["load"],
            "max_batteries": 10,
            "roofs": [
                {"id": name, "area_m2": float(rng.integers(10, 31) * 2.4 + 1), "kwh_per_kwp": own}
                for name, own in yields.items()
            ],
        }
        for member in spec["members"]
    ]
    return spec | {"members": members}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-baselines", action="store_true")
    parser.add_argument("--no-options", action="store_true")
    parser.add_argument("--no-pypsa", action="store_true")
    arguments = parser.parse_args()
    warm_up()
    five = community_of(reference_spec("retail_5"))
    hundred, thousand = (community_of(london_spec(members)) for members in (100, 1000))

    five_s = median_seconds("5 members", five)
    hundred_s = median_seconds("100 members", hundred)
    thousand_s = median_seconds("1,000 members", thousand)
    one_thread_s = median_seconds("1,000 members, one thread", thousand, threads=1)
    three = community_of(with_three_assets(london_spec(100)))
    three_s = median_seconds("100 members, three assets each", three, repeats=1)
    for name, spec in {} if arguments.no_options else with_options(london_spec(100)).items():
        median_seconds(f"100 members, {name}", community_of(spec), repeats=1)
    print(
        f"\n1,000 members take {thousand_s / hundred_s:.1f}× the time of 100 (target: at most 12)"
    )
    print(f"All threads are {one_thread_s / thousand_s:.2f}× as fast as one\n")

    if not arguments.no_baselines:
        baselines = {"HiGHS": solve_directly(five)}
        if not arguments.no_pypsa:
            baselines["PyPSA"] = solve_with_pypsa(five)
        for name, run in baselines.items():
            print(
                f"5 members, one MILP, {name:17}{run.seconds:8.2f} s   NPV {run.npv_eur:12,.0f} €"
            )
        faster_s = min(run.seconds for run in baselines.values())
        print(f"5 members: {faster_s / five_s:.0f}× as fast as the faster baseline (target: 30)")
        print(f"1,000 members: {thousand_s / faster_s:.2f} of its time for 5 (target: 0.33)")
        print(f"Three assets at 100 meters: {three_s / faster_s:.3f} of it (target: 0.125)")
