"""A community as finance and the optimisers see it: arrays on one timeline, and fixed terms.

Members may share one array (a tariff, a roof's yield, zeros), so nothing writes to them.
"""

from dataclasses import dataclass
from typing import Literal

from recsize.services.arrays import Floats, Ints
from recsize.services.finance.cacer_rules import CacerRules

MemberType = Literal["household", "business", "public_body"]
AllocationKind = Literal["demand", "marginal", "shapley", "core", "split", "fixed"]


@dataclass(frozen=True, eq=False)
class Timeline:
    """The rows of every hourly array: a whole year, or days that each end as they began."""

    epoch_s: Ints  # when each row starts
    weight: Floats  # how many hours of the year each row stands for
    cycle_hours: int | None = None  # 24 for seasonal days; None for a whole year


@dataclass(frozen=True)
class Battery:
    """One battery unit."""

    capacity_kwh: float
    min_soc_kwh: float
    max_soc_kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    may_export: bool


@dataclass(frozen=True)
class Offer:
    """What a member may buy of one asset, panels or batteries, and at what price.

    It buys nothing or from `fewest` to `most` units. A `pinned` offer has `fewest == most`, and
    the member buys exactly that many.
    """

    fewest: int
    most: int
    unit_cost_eur: float
    unit_upkeep_eur_per_year: float  # opex and contract
    life_years: int
    fixed_cost_eur: float = 0.0
    pinned: bool = False


@dataclass(frozen=True, eq=False)
class ExistingPlant:
    """A plant that already runs behind a member's meter."""

    generation_kwh: Floats
    kw: float | None = None  # sets its CACER tier; the smallest where unknown
    is_pv: bool = True
    earns_premium: bool = False


@dataclass(frozen=True, eq=False)
class Member:
    id: str
    demand_kwh: Floats
    panel_kwh: Floats  # the yield of one new panel on this roof
    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats
    panels: Offer
    batteries: Offer
    type: MemberType = "household"
    existing: ExistingPlant | None = None
    grant_share: float = 0.0
    tax_deduction_share: float = 0.0
    budget_eur: float | None = None
    max_payback_years: int | None = None  # None where no limit applies
    min_npv_eur: float | None = None  # what it earns alone, where it must do no worse

    @property
    def has_decided(self) -> bool:
        """A size pinned above zero: limits it misses earn a warning and constrain nothing."""
        return any(offer.pinned and offer.most > 0 for offer in (self.panels, self.batteries))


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


@dataclass(frozen=True)
class Allocation:
    kind: AllocationKind = "demand"
    producers_share: float = 0.5
    weights: tuple[float, ...] = ()  # one a member, for "fixed"


@dataclass(frozen=True)
class FixedIncentive:
    """The premium ends after `years`, if given; the transmission refund never does."""

    sharing_eur_per_kwh: float
    transmission_eur_per_kwh: float
    years: int | None = None


@dataclass(frozen=True, eq=False)
class CacerIncentive:
    region: str
    zonal_price_eur_per_kwh: Floats
    transmission_eur_per_kwh: float
    rules: CacerRules


@dataclass(frozen=True, eq=False)
class Community:
    timeline: Timeline
    members: tuple[Member, ...]
    panel_kw: float
    battery: Battery
    incentive: FixedIncentive | CacerIncentive
    terms: Terms = Terms()
    allocation: Allocation = Allocation()
    accounting: Literal["metered", "published"] = "metered"
