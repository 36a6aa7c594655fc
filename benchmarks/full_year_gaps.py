"""The gap that the full-year search proves on real homes, by kind of case.

python benchmarks/full_year_gaps.py [CASE ...] [--members 5 20 100] [--seeds 3]
"""

import numpy as np
from communities import london_spec, series, sized_cases

CHEAP_BATTERY = {"cost_eur_per_kwh": 100, "opex_eur_per_kwh_year": 1}
PAYBACK = {"require_payback": True}


def negative_at_noon(spec):
    """On half of the days, selling costs 0.05 €/kWh while the sun is strong."""
    is_strong = np.array(spec["weather"]["kwh_per_kwp"]["values"]) > 0.45
    is_glut_day = np.repeat(np.random.default_rng(0).random(365) < 0.5, 24)
    return {"sell": series(np.where(is_strong & is_glut_day, -0.05, 0.07))}


# Arguments of `london_spec`, and the sections of the spec to change.
CASES = {
    "retail": ({}, {}),
    "retail-export": ({}, {"battery": {"may_export": True}}),
    "retail-payback": ({}, {"finance": PAYBACK}),
    "retail-payback-10": ({}, {"finance": PAYBACK | {"max_payback_years": 10}}),
    "negative": ({}, {"tariff": negative_at_noon}),
    "paper-pv": ({"prices": "paper", "max_batteries": 0}, {}),
    "paper-pv-payback-13": (
        {"prices": "paper", "max_batteries": 0},
        {"finance": PAYBACK | {"max_payback_years": 13}},
    ),
    "default": ({"prices": "paper", "max_batteries": 20}, {"finance": PAYBACK}),
    "paper-cheap": ({"prices": "paper"}, {"battery": CHEAP_BATTERY}),
    "paper-cheap-export": ({"prices": "paper"}, {"battery": CHEAP_BATTERY | {"may_export": True}}),
}


def spec_of(case, members, seed):
    arguments, changes = CASES[case]
    spec = london_spec(members, seed=seed, **arguments)
    for section, fields in changes.items():
        spec[section] |= fields(spec) if callable(fields) else fields
    return spec


if __name__ == "__main__":
    for case, members, runs in sized_cases(CASES, spec_of, __doc__, members=[5, 20, 100]):
        gap, seconds = max(run.gap for run in runs), max(run.seconds for run in runs)
        print(
            f"{case:22}{members:5} members: worst gap {gap:.3%}, longest {seconds:6.2f} s",
            flush=True,
        )
