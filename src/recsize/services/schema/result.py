"""The result of a sizing. Energy, bills and incentives are those of the first year.

Results of earlier releases are read with these classes, so every later field may be null.
Each party's cash by source is in the result itself, as `cash_flow_parts_eur`: the report, the
workbook and the cash-flows route all read it there.
"""

from typing import Any, Literal, Self

from recsize.services.errors import Notice
from recsize.services.model.assets import AssetKind
from recsize.services.model.community import AllocationKind
from recsize.services.model.parts import IncentivePart, Part
from recsize.services.model.plan import Method, Status
from recsize.services.schema.advice import Alternative, BreakEven, Outlook, Recruit, SizePoint
from recsize.services.schema.fields import Answer
from recsize.services.warnings import Severity, severity_of

Scenario = Literal[
    "buy_price_up",
    "buy_price_down",
    "sell_price_up",
    "sell_price_down",
    "yield_down",
    "demand_up",
    "demand_down",
    "cost_up",
    "no_incentive",
    "largest_consumer_leaves",
]


class StudyWarning(Answer):
    """Something the user should know before acting on the result."""

    code: str
    """Stable, for programs."""
    detail: str
    """The cause and the cure, for people."""
    member_id: str | None = None
    """The member it concerns; null for the whole community."""
    severity: Severity | None = None
    """`grave`: the result may be meaningless. `caution`: check it before deciding. `note`: how
    something was read or worked out."""
    figures: dict[str, float] | None = None
    """Numbers that it rests on, each named with its unit; often none."""

    @classmethod
    def of(cls, notice: Notice) -> Self:
        return cls(**vars(notice), severity=severity_of(notice.code))


class MonthlyEnergy(Answer):
    """Twelve totals each, January first. Seasonal days are spread evenly over their season."""

    demand_kwh: list[float]
    """Energy used."""
    generation_kwh: list[float]
    """From new and existing plants."""
    self_consumed_kwh: list[float]
    """Demand not imported."""
    imported_kwh: list[float]
    """Drawn from the grid."""
    exported_kwh: list[float]
    """Fed into the grid."""


class CommunityMonthlyEnergy(MonthlyEnergy):
    """Twelve totals each, January first. Seasonal days are spread evenly over their season."""

    shared_kwh: list[float]
    """The smaller of all exports and all imports, summed over the periods of sharing."""


class RiskOutcome(Answer):
    """What the chosen sizes earn if one assumption turns out wrong."""

    scenario: Scenario
    """Prices move by 30 %, demand and cost by 20 %, yield by 10 %."""
    npv_eur: float | None
    """Null for the member that leaves."""
    payback_year: int | None
    """Null if it never pays back, and for the member that leaves."""


class AssetResult(Answer):
    """What to build on one roof, of one model of generator, or of batteries."""

    id: str
    """The roof's or the generator's, as in the spec; otherwise `pv` or `battery`."""
    kind: AssetKind
    """What a unit is: a panel, a battery or a generator."""
    units: int
    """How many to buy; 0 for one that was on offer and is not bought."""
    kw: float
    """Their peak power; for batteries, the power of discharge."""
    investment_eur: float
    """Their price after any grant, whoever pays it. Roofs share one price by their panels."""
    generation_kwh: float
    """Their output, before any is curtailed."""


class SharedSupplyResult(Answer):
    """What is bought from and sold to the community."""

    received_kwh: float
    """The part of the imports that other members supply."""
    delivered_kwh: float
    """The part of the exports that other members use."""
    parts_eur: dict[IncentivePart, list[float]]
    """For years 0 to the horizon, with payments negative; they add up to the source `incentive`.
    On energy received: `purchases_replaced`, which the supplier no longer bills, the `fee` and
    `paid_to_community`. On energy delivered: `paid_by_community`, and `sales_replaced`, which it
    would have earned if sold. `pool` is the share of what the two prices leave over."""


class Outcome(Answer):
    """What a member and the community both report.

    Sizes and energy are the host's, and money is of whoever pays or gets it.
    """

    panels: int
    """New panels."""
    pv_kw: float
    """Their peak power."""
    batteries: int
    """New battery units."""
    battery_kwh: float
    """Their nominal capacity."""
    investment_eur: float
    """Its part of the price after grants, before any loan and without community costs."""
    outlay_eur: float | None = None
    """The investment less any loan: the cash paid for assets in year 0, which budgets count."""
    grant_eur: float
    """The part of the price that a grant pays."""
    npv_eur: float
    """The discounted gain over the horizon, against buying nothing and sharing nothing."""
    npv_by_year_eur: list[float]
    """The discounted sum up to each of years 0 to the horizon."""
    cash_flow_by_year_eur: list[float]
    """Undiscounted, for years 0 to the horizon."""
    cash_flow_parts_eur: dict[Part, list[float]] | None = None
    """The same by source, with payments negative. A source that is always nil is left out."""
    shared_supply: SharedSupplyResult | None = None
    """Null unless the incentive is of that kind."""
    payback_year: int | None
    """The first year from which the discounted sum never falls below zero; null if none. Loans
    and community costs count, so it can be 0 where a loan pays for everything."""
    irr: float | None
    """The internal rate of return of the cash flow, as a fraction: with a loan, on its own money.
    Null where none exists, where nothing is invested, and where income comes before any payment."""
    standalone_npv_eur: float | None
    """The best NPV with no community, and so no incentive; at the low prices under the `cautious`
    objective. Null only on request, by `analyses`."""
    cautious_npv_eur: float | None = None
    """The NPV at the low prices; null unless the objective is `cautious`."""
    plain_payback_year: int | None = None
    """As `payback_year`, with no discounting."""
    sales_before_eur: float | None = None
    """What an existing plant sells today. The supplier gets this plus `bill_before_eur`."""
    bill_before_eur: float
    """Purchases less sales, with nothing new bought."""
    bill_after_eur: float
    """Purchases less sales with the plan, less the incentive received."""
    demand_kwh: float
    """Energy used."""
    generation_kwh: float
    """From new and existing plants."""
    self_consumed_kwh: float
    """Demand not imported; in `published`, the paper's self-consumption."""
    imported_kwh: float
    """Drawn from the grid."""
    exported_kwh: float
    """Fed into the grid."""
    curtailed_kwh: float | None = None
    """Generated, and lost to an export limit."""
    risk: list[RiskOutcome] | None
    """The same sizes under other prices, weather, demand and costs. Null only on request, by
    `analyses`."""
    outlook: Outlook | None = None
    """The likely range of what the same sizes earn."""


class MemberResult(Outcome):
    """What one member should buy, and what it earns."""

    id: str
    """As in the spec."""
    assets: list[AssetResult] | None = None
    """All that was on offer behind its meter, whoever owns it."""
    distribution_factor: float
    """Its share of the incentive, or of shared supply's pool, after the facilitator's part."""
    incentive_eur: float
    """The incentive it receives; under shared supply, all that it gains by sharing."""
    measured_fraction: float
    """The share of its hours that are real readings."""
    monthly: MonthlyEnergy
    size_curve: list[SizePoint] | None = None
    """Up to 12 sizes, by panels and then batteries, the plan's among them, at the meter where the
    member invests the most. Empty where it has no size to choose. Part of `alternatives`."""
    break_even: BreakEven | None = None
    """Null unless it has room for panels or a battery and gets none. Part of `alternatives`."""


class CommunityResult(Outcome):
    """The sums over all members."""

    full_year_npv_eur: float
    """What the same sizes earn over every hour with metered accounting."""
    shared_kwh: float
    """The smaller of all exports and all imports, summed over the periods of sharing."""
    incentive_eur: float
    """Before the facilitator's share."""
    facilitator_eur: float
    """The facilitator's part of the incentive."""
    cacer_surplus_eur: float | None
    """The part of the premium that is kept from businesses; null unless the incentive is CACER."""
    monthly: CommunityMonthlyEnergy
    recruiting: list[Recruit] | None = None
    """What one more consumer of each kind would add."""


class AllocationResult(Answer):
    """How the incentive was split."""

    kind: AllocationKind
    """The rule asked for."""
    method: Literal["exact", "sampled", "scarcer_side"]
    """`sampled` for a large Shapley game; `scarcer_side` for a large core, where each hour's
    incentive goes to that hour's scarcer side."""
    sampling_error: float | None
    """The largest standard error of a distribution factor; null unless sampled."""


class SolverResult(Answer):
    """How good the plan is proven to be."""

    method: Method
    """As in the spec."""
    status: Status
    """`optimal` when the requested gap is proven."""
    upper_bound_eur: float
    """No plan that the bound covers has a higher NPV, or `cautious_npv_eur` if that is given."""
    bound_covers: str
    """The plans and rules for which the bound holds, in words."""
    gap: float
    """The bound less the NPV, over the larger of |NPV| and 1 €."""
    seconds: float
    """The optimisation alone."""
    stage_seconds: dict[str, float]
    """The time of each stage of the study."""


class PresetValue(Answer):
    """One default of a preset."""

    field: str
    """Its place in a spec, such as `pv.price_list`. `members[]` stands for each member."""
    value: Any
    """As a spec would give it."""
    basis: str
    """Where it applies, and what it rests on."""


class UsedValue(PresetValue):
    """A default that a spec took from its preset."""

    member_ids: list[str] | None
    """Those that took it; null for a value of the whole community."""


class UsedPreset(Answer):
    """What came from the spec's preset. Every other value was given, or is a plain default."""

    name: str
    """As in the spec."""
    values: list[UsedValue]
    """Each with its basis."""


class Result(Answer):
    """A sized community. Energy, bills and incentives are those of the first year."""

    version: str
    """The release that computed it."""
    year: int
    """The study year."""
    members: list[MemberResult]
    """In the spec's order."""
    community: CommunityResult
    alternatives: list[Alternative] | None = None
    """The plan of each objective, and one for half the outlay. Pins hold in all."""
    allocation: AllocationResult
    solver: SolverResult
    preset: UsedPreset | None = None
    """Null without one."""
    warnings: list[StudyWarning]
