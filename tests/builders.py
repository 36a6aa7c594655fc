"""Small communities for tests, with the spec's defaults wherever a test says nothing."""

from dataclasses import dataclass, fields, replace

import numpy as np

from recsize.services.finance.limits import Limits
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.accounting import METERED, PUBLISHED
from recsize.services.model.assets import Asset, Battery, ExistingPlant, Offer
from recsize.services.model.community import (
    Allocation,
    Community,
    CommunityCosts,
    Meter,
    Party,
    Terms,
    Timeline,
)
from recsize.services.model.plan import least_units
from recsize.services.schemes.cacer import CacerIncentive, CacerRules
from recsize.services.schemes.fixed import FixedIncentive
from recsize.services.schemes.shared_supply import SharedSupply

PANEL_KW = 0.43
HOURS_A_YEAR = 8760
START_EPOCH_S = 1_735_686_000  # midnight on 1 January 2025 in Rome
PAPER_INCENTIVE = FixedIncentive(sharing_eur_per_kwh=0.11, transmission_eur_per_kwh=0.00822)
_PARTY_FIELDS = {field.name for field in fields(Party)} - {"id"}


@dataclass(frozen=True)
class Quote:
    """Nothing, or `fewest` to `most` units at a linear price; exactly `most` if pinned."""

    fewest: int
    most: int
    unit_cost_eur: float
    unit_upkeep_eur_per_year: float
    life_years: int
    fixed_cost_eur: float = 0.0
    pinned: bool = False

    def offer(self, kind, unit_kw, *units_kwh, **changes):
        """With several outputs, each is a roof that can hold all the units."""
        counts, least = np.arange(self.most + 1), self.most if self.pinned else 0
        most = self.most if self.fewest <= self.most else 0
        offer = Offer(
            kind=kind,
            assets=tuple(Asset(f"{kind}{n}", least, most, kwh) for n, kwh in enumerate(units_kwh)),
            fewest=max(self.fewest, 1),
            most=most,
            unit_kw=unit_kw,
            price_eur=self.fixed_cost_eur * (counts > 0) + self.unit_cost_eur * counts,
            upkeep_eur=self.unit_upkeep_eur_per_year * counts,
            life_years=self.life_years,
            is_pv=kind == "pv",
        )
        return replace(offer, **changes)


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
    return Quote(most=most, pinned=pinned, **defaults | changes)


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


def member(id, demand_kwh, panel_kwh=0.0, *, buy=0.3, sell=0.05, panels=0, batteries=0, **others):
    """A dict for `community`, so that `member | {...}` changes it.

    `panels` and `batteries` are a `Quote`, or the most that may be bought at default prices. Other
    keywords are fields of its `Party` or its `Meter`; `plants` come after the panels, if any are on
    offer. No payback limit applies unless `max_payback_years` is given.
    """
    rows = len(demand_kwh)
    return {
        "id": id,
        "demand_kwh": hourly(demand_kwh, rows),
        "panel_kwh": hourly(panel_kwh, rows),
        "buy_eur_per_kwh": hourly(buy, rows),
        "sell_eur_per_kwh": hourly(sell, rows),
        "panels": panels if isinstance(panels, Quote) else panel_offer(panels),
        "batteries": batteries if isinstance(batteries, Quote) else battery_offer(batteries),
        **others,
    }


def existing_plant(generation_kwh, **fields):
    return ExistingPlant(np.asarray(generation_kwh, dtype=float), **fields)


def cacer(zonal_price_eur_per_kwh, region="Puglia", transmission_eur_per_kwh=0.0119):
    prices = np.asarray(zonal_price_eur_per_kwh, dtype=float)
    return CacerIncentive(region, prices, transmission_eur_per_kwh, CacerRules())


def shared_supply(rows, fee, consumer_price, producer_price):
    return SharedSupply(*(hourly(price, rows) for price in (fee, consumer_price, producer_price)))


def community(
    members,
    *,
    weight=None,
    cycle_steps=None,
    step_minutes=60,
    incentive=PAPER_INCENTIVE,
    allocation="demand",
    accounting="metered",
    panel_kw=PANEL_KW,
    unit=None,
    costs=None,
    **terms,
):
    """Other keywords are `Terms`. By default the rows are weighted to stand for a whole year."""
    rows, unit = len(members[0]["demand_kwh"]), unit or battery()
    timeline = Timeline(
        epoch_s=START_EPOCH_S + 60 * step_minutes * np.arange(rows),
        weight=hourly(HOURS_A_YEAR * 60 / step_minutes / rows if weight is None else weight, rows),
        cycle_steps=cycle_steps,
        step_minutes=step_minutes,
    )
    return Community(
        timeline=timeline,
        meters=tuple(_meter(each, panel_kw, unit) for each in members),
        parties=tuple(
            Party(each["id"], **{name: each[name] for name in _PARTY_FIELDS & each.keys()})
            for each in members
        ),
        battery=unit,
        scheme=incentive,
        terms=Terms(**{"pv_life_years": members[0]["panels"].life_years} | terms),
        allocation=Allocation(allocation) if isinstance(allocation, str) else allocation,
        costs=costs or CommunityCosts(),
        accounting=PUBLISHED if accounting == "published" else METERED,
    )


def _meter(member, panel_kw, unit):
    own = {name: value for name, value in member.items() if name not in _PARTY_FIELDS}
    panels, plants = (
        own.pop("panels").offer("pv", panel_kw, own.pop("panel_kwh")),
        own.pop("plants", ()),
    )
    storage = own.pop("batteries").offer("battery", unit.discharge_kw, None)
    return Meter(
        **own,
        storage=storage,
        plants=(panels, *plants) if panels.most or not plants else tuple(plants),
    )


def with_parties(community, **changes):
    return replace(community, parties=tuple(replace(each, **changes) for each in community.parties))


def units_of(community, panels, batteries=0):
    """A plan's units, where each meter's first plant is its panels."""
    units = least_units(community)
    units[:, 0], units[:, 1] = batteries, panels
    return units


def idle_plan(community, panels, batteries=0):
    """Given sizes, with batteries that are never used."""
    return Valuation(community).idle_plan(units_of(community, panels, batteries))


def priced(community, plan):
    return settle(Valuation(community), plan)


def keeps_limits(community, plan):
    valuation = Valuation(community)
    return Limits(valuation).are_kept(plan.units, settle(valuation, plan))


def random_members(seed, count, rows=48, **fields):
    """Homes with spiky loads, under a sun that shines for half of every 24 rows."""
    rng = np.random.default_rng(seed)
    sun = np.maximum(np.sin((np.arange(rows) % 24 - 5.5) * np.pi / 12), 0)
    panel_kwh = 0.3 * sun * rng.uniform(0.4, 1, rows)
    return [
        member(f"m{index}", rng.gamma(2, rng.uniform(0.1, 0.4), rows), panel_kwh, **fields)
        for index in range(count)
    ]
