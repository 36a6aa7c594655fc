"""The parts of a result that say how sure the plan is, and what else could be chosen."""

from typing import Literal

from recsize.services.schema.fields import Answer

AlternativeName = Literal["highest_npv", "cautious", "half_outlay"]

NEARLY_ALL_THE_GAIN = 0.85  # of what the plan's plant adds, for a smaller one to be advised


class Percentiles(Answer):
    """Nine outcomes in ten lie between `p05` and `p95`."""

    p05: float
    """One outcome in twenty is lower."""
    p50: float
    """The median."""
    p95: float
    """One outcome in twenty is higher."""


class PaybackPercentiles(Answer):
    """The discounted payback year; null where it is not within the horizon."""

    p50: int | None
    """The median."""
    p95: int | None
    """One outcome in twenty is later."""


class Outlook(Answer):
    """What the sizes earn when prices, sun, cost and demand vary together."""

    npv_eur: Percentiles
    first_year_eur: Percentiles
    """The cash flow of year 1."""
    payback_year: PaybackPercentiles
    chance_of_loss: float
    """That the NPV is below zero, as a fraction."""


class Size(Answer):
    panels: int
    """New panels."""
    batteries: int
    """New battery units."""
    investment_eur: float
    """Its part of the price, after the grant."""
    npv_eur: float
    """At the spec's own prices."""
    chance_of_loss: float
    """That the NPV is below zero, as a fraction."""


class SizePoint(Size):
    """One size at one meter, the others keeping their plan. The money is all of the member's."""

    host_id: str | None = None
    """Whose meter it is, where the member's largest investment is at another's; else null."""


class AlternativeMember(Size):
    """What one member buys and earns in an alternative."""

    id: str
    """As in the spec."""
    payback_year: int | None
    """Discounted; null if it never pays back."""


class Alternative(Answer):
    """Another plan for the whole community, priced at the spec's own prices."""

    name: AlternativeName
    """`half_outlay` is the best plan for half of what `highest_npv` invests beyond the pins."""
    investment_eur: float
    """After grants."""
    npv_eur: float
    """Of all members together."""
    outlook: Outlook
    members: list[AlternativeMember]
    """In the spec's order."""


class BreakEven(Answer):
    """The installed prices below which a member's first panels or battery would pay.

    Each is null where the member buys some, or has no room. It is 0 where even a gift would not
    pay. Where it is above the price offered, a limit or a budget is what stands in the way.
    """

    pv_eur_per_kw: float | None
    """For the plant that comes nearest to paying."""
    pv_offered_eur_per_kw: float | None
    """What that plant costs in the spec, before any grant."""
    battery_eur_per_kwh: float | None
    """By nominal capacity, for the number of batteries that comes nearest to paying."""
    battery_offered_eur_per_kwh: float | None
    """What those cost in the spec, before any grant."""


class Recruit(Answer):
    """One more consumer, with no plant."""

    profile: str
    """As for a load from bills."""
    annual_kwh: float
    """Its demand, which is typical of the kind."""
    added_incentive_eur: float
    """What it adds to the community's `incentive_eur` in the first year, the plan staying."""
