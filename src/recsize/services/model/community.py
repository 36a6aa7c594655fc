"""A community: meters with assets behind them, the parties that pay and are paid, and its terms.

Each member of a spec is one meter and one party, at the same index. That party is the meter's
*host* and pays its bill; the new assets may belong to others. Meters may share one array (a
tariff, a roof's yield, zeros), so nothing writes to them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Literal

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.model.accounting import METERED, Accounting
from recsize.services.model.assets import Asset, Battery, ExistingPlant, Offer
from recsize.services.model.scheme import MemberType, Scheme

AllocationKind = Literal["demand", "marginal", "shapley", "core", "split", "fixed"]


@dataclass(frozen=True, eq=False)
class Timeline:
    """The steps of every series: a whole year, or days that each end as they began."""

    epoch_s: Ints  # when each step starts
    weight: Floats  # how many steps of the year each stands for
    cycle_steps: int | None = None  # the steps of a seasonal day; None for a whole year
    step_minutes: int = 60

    @property
    def steps(self) -> int:
        return len(self.weight)

    @property
    def step_h(self) -> float:
        """Turns a power in kW into kWh a step."""
        return self.step_minutes / 60

    def weighted(self, by_step: Floats) -> Floats:
        return self.weight * by_step if self._has_weights else by_step

    @cached_property
    def _has_weights(self) -> bool:
        return bool((self.weight != 1).any())


@dataclass(frozen=True)
class Ownership:
    """Who owns a meter's new assets, and what passes between the owners and the host."""

    owners: tuple[tuple[int, float], ...]  # each party with its fraction
    onsite_eur_per_kwh: float = 0.0  # from the host, on each kWh that it no longer buys
    rent_eur_per_kw_year: float = 0.0  # to the host, on each new kW


@dataclass(frozen=True, eq=False)
class Meter:
    """One connection to the grid: what is used behind it, and what stands or may be built there."""

    id: str
    demand_kwh: Floats
    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats
    storage: Offer  # of one asset, whose `most` may be 0
    plants: tuple[Offer, ...] = ()
    existing: ExistingPlant | None = None
    export_limit_kw: float = math.inf
    grant_share: float = 0.0
    ownership: Ownership | None = None  # None where the host owns all

    @property
    def offers(self) -> tuple[Offer, ...]:
        return (self.storage, *self.plants)

    @cached_property
    def assets(self) -> tuple[Asset, ...]:
        """In the order of a plan's units: the batteries, then each plant's assets."""
        return tuple(asset for offer in self.offers for asset in offer.assets)

    @cached_property
    def offer_of_asset(self) -> Ints:
        """The index in `offers` of each asset."""
        return np.repeat(np.arange(len(self.offers)), [len(each.assets) for each in self.offers])

    @cached_property
    def roofs(self) -> Ints:
        """The places in `assets` of panels."""
        return np.flatnonzero([offer.kind == "pv" for offer in self.offers for _ in offer.assets])

    def counts(self, units: Ints) -> Ints:
        """Each offer's sum of units. The last axis of `units` is by asset, and may be padded."""
        firsts = list(accumulate((len(offer.assets) for offer in self.offers[:-1]), initial=0))
        return np.add.reduceat(units[..., : len(self.assets)], firsts, axis=-1)

    def new_plants(self, units: Ints) -> list[tuple[Offer, int]]:
        """The plants that a row of units has any of, each with its sum of units."""
        counts = zip(self.plants, self.counts(units)[1:].tolist(), strict=True)
        return [(offer, count) for offer, count in counts if count]

    def allows(self, units: Ints) -> bool:
        """Whether a plan may have this row of units."""
        return all(
            a.least <= n <= a.most for a, n in zip(self.assets, units, strict=False)
        ) and all(
            n <= offer.most and offer.is_offered[n]
            for offer, n in zip(self.offers, self.counts(units), strict=True)
        )

    def within(self, least: Ints, most: Ints) -> "Meter":
        """The same meter, with each asset's units held to a range that its offer allows."""
        ranges = iter(zip(least.tolist(), most.tolist(), strict=True))
        offers = []
        for offer in self.offers:
            assets = tuple(
                replace(asset, least=low, most=high)
                for asset, (low, high) in zip(offer.assets, ranges, strict=False)
            )
            offers.append(replace(offer, assets=assets))
        return replace(self, storage=offers[0], plants=tuple(offers[1:]))


@dataclass(frozen=True)
class Loan:
    """`share` of the first investment, repaid in equal payments in years 1 to `years`."""

    share: float
    rate: float
    years: int


@dataclass(frozen=True)
class Party:
    """Who pays and is paid: its taxes, its financing and its limits."""

    id: str
    type: MemberType = "household"
    loan: Loan | None = None
    sales_tax_rate: float = 0.0
    tax_deduction_share: float = 0.0
    tax_deduction_cap_eur: float = math.inf  # of spending
    tax_deduction_max_kw: float = math.inf  # a larger plant earns no deduction
    budget_eur: float | None = None
    max_payback_years: int | None = None  # None where no limit applies
    min_npv_eur: float | None = None  # what it earns alone, where it must do no worse


@dataclass(frozen=True)
class Terms:
    """Rates are fractions a year."""

    horizon_years: int = 25
    discount_rate: float = 0.04
    residual_value: bool = True
    facilitator_share: float = 0.0
    buy_escalation: float = 0.0
    sell_escalation: float = 0.0
    pv_degradation: float = 0.0
    budget_eur: float | None = None
    pv_life_years: int = 25  # after which panels are new again


@dataclass(frozen=True)
class CommunityCosts:
    setup_eur: float = 0.0
    yearly_eur: float = 0.0
    yearly_eur_per_member: float = 0.0


@dataclass(frozen=True)
class Allocation:
    kind: AllocationKind = "demand"
    producers_share: float = 0.5
    weights: tuple[float, ...] = ()  # one a party, for "fixed"


@dataclass(frozen=True, eq=False)
class Community:
    timeline: Timeline
    meters: tuple[Meter, ...]
    parties: tuple[Party, ...]
    battery: Battery
    scheme: Scheme
    terms: Terms = Terms()
    allocation: Allocation = Allocation()
    costs: CommunityCosts = CommunityCosts()
    accounting: Accounting = METERED

    def owners(self, meter: int) -> tuple[tuple[int, float], ...]:
        """Each party that owns the meter's new assets, with its fraction."""
        ownership = self.meters[meter].ownership
        return ((meter, 1.0),) if ownership is None else ownership.owners

    def only(self, members: Sequence[int]) -> "Community":
        """The community of these members. An owner that is left out takes its fraction with it."""
        place = {old: new for new, old in enumerate(members)}

        def moved(meter: Meter) -> Meter:
            if (terms := meter.ownership) is None:
                return meter
            owners = tuple((place[party], share) for party, share in terms.owners if party in place)
            return replace(meter, ownership=replace(terms, owners=owners))

        weights = tuple(self.allocation.weights[i] for i in members if self.allocation.weights)
        return replace(
            self,
            meters=tuple(moved(self.meters[index]) for index in members),
            parties=tuple(self.parties[index] for index in members),
            allocation=replace(self.allocation, weights=weights),
        )

    def with_offer(self, meter: int, number: int, offer: Offer) -> "Community":
        """With another offer in place `number` of the meter's `offers`."""
        meters, offers = list(self.meters), list(self.meters[meter].offers)
        offers[number] = offer
        meters[meter] = replace(meters[meter], storage=offers[0], plants=tuple(offers[1:]))
        return replace(self, meters=tuple(meters))

    def export_limit_kwh(self, meter: Meter) -> float:
        return meter.export_limit_kw * self.timeline.step_h

    def battery_export_kwh(self, meter: Meter) -> float:
        """How far a step's discharge may exceed the demand."""
        may_export = self.battery.may_export and self.accounting.nets_flows
        return self.export_limit_kwh(meter) if may_export else 0.0

    @property
    def period_steps(self) -> int:
        """The steps within which an export can meet another meter's import."""
        return 60 // self.timeline.step_minutes if self.scheme.shares_by_hour else 1

    def period_mean(self, by_step: Floats) -> Floats:
        """Each step's value replaced by the mean of its period of sharing, along the last axis."""
        if self.period_steps == 1:
            return by_step
        periods = by_step.reshape(*by_step.shape[:-1], -1, self.period_steps)
        return periods.mean(axis=-1).repeat(self.period_steps, axis=-1)

    @cached_property
    def yearly_demand_kwh(self) -> Floats:
        return np.array([self.timeline.weight @ meter.demand_kwh for meter in self.meters])
