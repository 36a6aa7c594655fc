"""Seeded small communities that between them use every option."""

import numpy as np

from recsize.services.schemes.fixed import FixedIncentive
from tests import builders


def random_community(seed, *, rows=12, members=3, batteries=2, prices="retail", options=False):
    """One day of `rows` hours stands for the year. `prices` is retail, paper or negative."""
    rng = np.random.default_rng(seed)
    sun = np.maximum(np.sin((np.arange(rows) % 12 - 1.5) * np.pi / 6.5), 0)
    buy = rng.choice([0.195, 0.165, 0.125] if prices == "paper" else [0.32, 0.28], rows)
    sell = rng.choice([0.075, 0.055, 0.035], rows)
    if prices == "negative":
        sell = np.where(sun > 0.7, -0.06, sell)

    def maybe(value, otherwise=None):
        return value if options and rng.random() < 0.35 else otherwise

    people = []
    for index in range(members):
        old_kwh = maybe(sun * rng.uniform(0.2, 1.5))
        panels = builders.panel_offer(
            int(rng.integers(4, 13)), fewest=maybe(3, 1), fixed_cost_eur=maybe(600.0, 0.0)
        )
        storage = builders.battery_offer(
            batteries, unit_cost_eur=rng.uniform(200, 900), unit_upkeep_eur_per_year=10.0
        )
        people.append(
            builders.member(
                f"m{index}",
                rng.gamma(2, rng.uniform(0.1, 0.4), rows),
                0.22 * sun * rng.uniform(0.6, 1, rows),
                buy=buy * maybe(1.2, 1.0),
                sell=sell,
                panels=panels if index < 2 or rng.random() < 0.5 else 0,
                batteries=storage if index < 2 else 0,
                existing=None
                if old_kwh is None
                else builders.existing_plant(old_kwh, earns_premium=True),
                budget_eur=maybe(3000.0),
                tax_deduction_share=maybe(0.5, 0.0),
            )
        )
    return builders.community(
        people,
        unit=builders.battery(may_export=bool(rng.random() < 0.5), max_soc_kwh=2.5),
        incentive=FixedIncentive(0.11, 0.00822, maybe(15)),
        facilitator_share=maybe(0.2, 0.0),
        buy_escalation=maybe(0.02, 0.0),
        pv_degradation=maybe(0.006, 0.0),
        budget_eur=maybe(5000.0),
    )
