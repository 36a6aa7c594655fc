"""Seeded communities that mix every option, and random plans that their batteries could follow."""

from dataclasses import replace

import numpy as np

from recsize.services.community import Allocation, FixedIncentive
from recsize.services.finance.cacer_rules import CacerRules, Tier
from recsize.services.finance.costs import battery_costs, panel_costs
from recsize.services.finance.flows import generation_kwh
from recsize.services.finance.years import output_factors
from recsize.services.plan import Plan
from tests.builders import (
    battery,
    battery_offer,
    cacer,
    community,
    existing_plant,
    member,
    panel_offer,
)

RULES = ("demand", "marginal", "shapley", "core", "split", "fixed")
SMALL_TIERS = CacerRules(
    tiers=(Tier(0.9, 80, 120), Tier(1.8, 60, 100)), fee_free_up_to_kw=0.5, fee_flat_up_to_kw=1.3
)


def mixed_community(seed, *, count=3, rows=6, most_batteries=1, rules=RULES, **options):
    """Tiers and fees change within a few panels, so that small communities meet them."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sun = rng.uniform(0.05, 0.4, rows) * (np.arange(rows) % 3 > 0)

    def random_member(index):
        plant = existing_plant(
            rng.uniform(0, 1.5, rows), kw=pick(None, 1.5), is_pv=pick(True, False)
        )
        return member(
            f"m{index}",
            rng.gamma(2, 0.3, rows) * pick(1, 1, 1, 0),
            sun * rng.uniform(0.7, 1),
            buy=rng.uniform(0.1, 0.35, rows),
            sell=rng.uniform(pick(-0.05, 0.02), 0.1, rows),
            panels=panel_offer(pick(0, 3, 5), fewest=pick(1, 2), fixed_cost_eur=pick(0, 400)),
            batteries=battery_offer(
                pick(0, most_batteries), unit_cost_eur=600, unit_upkeep_eur_per_year=10
            ),
            type=pick("household", "business", "public_body"),
            existing=pick(None, None, None, plant, replace(plant, earns_premium=True)),
            grant_share=pick(0, 0, 0, 0.2, 0.5),
            budget_eur=pick(None, None, 1800),
            max_payback_years=pick(None, 8, 15, 25),
        )

    small_cacer = replace(cacer(rng.uniform(0.1, 0.2, rows), "Veneto"), rules=SMALL_TIERS)
    drawn = {
        "incentive": pick(FixedIncentive(0.11, 0.008, pick(None, 10)), small_cacer),
        "allocation": Allocation(pick(*rules), 0.7, tuple(rng.uniform(0, 1, count))),
        "unit": battery(may_export=pick(False, True)),
        "facilitator_share": pick(0, 0.2),
        "pv_degradation": pick(0, 0.01),
        "buy_escalation": pick(0, 0.02),
        "budget_eur": pick(None, None, 3500),
    }
    return community([random_member(index) for index in range(count)], **drawn | options)


def counts_on_offer(place, owner):
    """The panel counts, then the battery counts."""
    return [
        [count for piece in costs(place, owner) for count in range(piece.first, piece.last + 1)]
        for costs in (panel_costs, battery_costs)
    ]


def random_plan(place, seed):
    rng = np.random.default_rng(seed)
    unit, outputs = place.battery, output_factors(place)
    sizes = np.array([list(map(rng.choice, counts_on_offer(place, m))) for m in place.members])
    net_charge = np.zeros((len(outputs), len(sizes), len(place.timeline.weight)))
    for age, index in np.ndindex(net_charge.shape[:2]):
        owner, (panels, batteries), stored = place.members[index], sizes[index], 0.0
        for row, generated in enumerate(generation_kwh(owner, panels, outputs[age])):
            room = batteries * (unit.max_soc_kwh - unit.min_soc_kwh) - stored
            charge = min(generated, batteries * unit.charge_kw, room / unit.charge_efficiency)
            discharge = min(batteries * unit.discharge_kw, stored * unit.discharge_efficiency)
            if not unit.may_export:
                discharge = min(discharge, owner.demand_kwh[row])
            net_charge[age, index, row] = flow = rng.choice([charge, -discharge, 0.0])
            stored += flow * (unit.charge_efficiency if flow > 0 else 1 / unit.discharge_efficiency)
    return Plan(sizes[:, 0], sizes[:, 1], net_charge)
