"""Small communities for tests, with the spec's defaults wherever a test says nothing."""

import numpy as np

from recsize.services.community import (
    Allocation,
    Battery,
    CacerIncentive,
    Community,
    ExistingPlant,
    FixedIncentive,
    Member,
    Offer,
    Terms,
    Timeline,
)
from recsize.services.finance.cacer_rules import CacerRules
from recsize.services.plan import Plan

PANEL_KW = 0.43
HOURS_A_YEAR = 8760
START_EPOCH_S = 1_735_686_000  # midnight on 1 January 2025 in Rome
PAPER_INCENTIVE = FixedIncentive(sharing_eur_per_kwh=0.11, transmission_eur_per_kwh=0.00822)


def hourly(values, rows):
    """An array from a list, or from one number for every row."""
    return np.broadcast_to(np.asarray(values, dtype=float), rows).copy()


def panel_offer(most=0, *, pinned=False, **changes):
    defaults = {
        "fewest": most if pinned else 1,
        "unit_cost_eur": 1200 * PANEL_KW,
        "unit_upkeep_eur_per_year": 25 * PANEL_KW,
        "life_years": 25,
    }
    return Offer(most=most, pinned=pinned, **defaults | changes)


def battery_offer(most=0, *, pinned=False, **changes):
    defaults = {"unit_cost_eur": 1250.0, "unit_upkeep_eur_per_year": 125.0, "life_years": 12}
    return panel_offer(most, pinned=pinned, **defaults | changes)


def battery(**changes):
    defaults = {
        "capacity_kwh": 5.0,
        "min_soc_kwh": 0.5,
        "max_soc_kwh": 4.5,
        "charge_kw": 1.25,
        "discharge_kw": 1.25,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.9,
        "may_export": False,
    }
    return Battery(**defaults | changes)


def member(id, demand_kwh, panel_kwh=0.0, *, buy=0.3, sell=0.05, panels=0, batteries=0, **fields):
    """`panels` and `batteries` are an `Offer`, or the most that may be bought at default prices.

    No payback limit applies unless `max_payback_years` is given.
    """
    rows = len(demand_kwh)
    return Member(
        id=id,
        demand_kwh=hourly(demand_kwh, rows),
        panel_kwh=hourly(panel_kwh, rows),
        buy_eur_per_kwh=hourly(buy, rows),
        sell_eur_per_kwh=hourly(sell, rows),
        panels=panels if isinstance(panels, Offer) else panel_offer(panels),
        batteries=batteries if isinstance(batteries, Offer) else battery_offer(batteries),
        **fields,
    )


def existing_plant(generation_kwh, **fields):
    return ExistingPlant(np.asarray(generation_kwh, dtype=float), **fields)


def cacer(zonal_price_eur_per_kwh, region="Puglia", transmission_eur_per_kwh=0.0119):
    prices = np.asarray(zonal_price_eur_per_kwh, dtype=float)
    return CacerIncentive(region, prices, transmission_eur_per_kwh, CacerRules())


def community(
    members,
    *,
    weight=None,
    cycle_hours=None,
    incentive=PAPER_INCENTIVE,
    allocation="demand",
    accounting="metered",
    panel_kw=PANEL_KW,
    unit=None,
    **terms,
):
    """Other keywords are `Terms`. By default the rows are weighted to stand for a whole year."""
    rows = len(members[0].demand_kwh)
    timeline = Timeline(
        epoch_s=START_EPOCH_S + 3600 * np.arange(rows),
        weight=hourly(HOURS_A_YEAR / rows if weight is None else weight, rows),
        cycle_hours=cycle_hours,
    )
    return Community(
        timeline=timeline,
        members=tuple(members),
        panel_kw=panel_kw,
        battery=unit or battery(),
        incentive=incentive,
        terms=Terms(**terms),
        allocation=Allocation(allocation) if isinstance(allocation, str) else allocation,
        accounting=accounting,
    )


def idle_plan(community, panels, batteries=None):
    """Given sizes, with batteries that are never used."""
    count, rows = len(community.members), len(community.timeline.weight)
    ages = 2 if community.terms.pv_degradation else 1
    return Plan(
        panels=np.array(panels),
        batteries=np.array([0] * count if batteries is None else batteries),
        net_charge_kwh=np.zeros((ages, count, rows)),
    )


def random_members(seed, count, rows=48, **fields):
    """Homes with spiky loads, under a sun that shines for half of every 24 rows."""
    rng = np.random.default_rng(seed)
    sun = np.maximum(np.sin((np.arange(rows) % 24 - 5.5) * np.pi / 12), 0)
    panel_kwh = 0.3 * sun * rng.uniform(0.4, 1, rows)
    return [
        member(f"m{index}", rng.gamma(2, rng.uniform(0.1, 0.4), rows), panel_kwh, **fields)
        for index in range(count)
    ]
