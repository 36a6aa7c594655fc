"""The incentive, how it is split, and the terms of the investment."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from recsize.services.schema.fields import (
    WHOLE,
    Day,
    Euros,
    Flag,
    Kw,
    Number,
    Part,
    Share,
    Text,
    not_percent,
    per_kwh,
    whole,
)
from recsize.services.schema.limits import MAX_HORIZON_YEARS, MAX_MEMBERS
from recsize.services.schema.prices import Price, SizeRates
from recsize.services.schemes.cacer import REGIONAL_EUR_PER_MWH, CacerRules

if TYPE_CHECKING:
    Region = str
else:
    Region = Literal[*sorted(REGIONAL_EUR_PER_MWH)]

Years = Annotated[int, whole(1, MAX_HORIZON_YEARS), WHOLE]
Escalation = Annotated[Number, Field(ge=-0.2, le=0.2), not_percent(0.2)]
Refund = Annotated[Number, Field(ge=0, le=1), per_kwh(1)]
RuleFigure = Annotated[Number, Field(ge=0, le=1e4)]

_RULES = CacerRules()


class FixedIncentive(Part):
    """A constant rate on shared energy. The defaults are the paper's, and dated."""

    kind: Literal["fixed"]
    sharing_eur_per_kwh: Annotated[Number, Field(ge=0, le=5), per_kwh(5)] = 0.11
    """The premium."""
    transmission_eur_per_kwh: Refund = 0.00822
    """The transmission refund, which never ends."""
    years: Annotated[int, whole(0, MAX_HORIZON_YEARS), WHOLE] | None = None
    """How long the premium is paid; the whole horizon if null."""


class PremiumTier(Part):
    """The premium of plants up to a size."""

    up_to_kw: Kw
    """The largest plant of the tier."""
    base_eur_per_mwh: RuleFigure
    """The premium when the zonal price is at or above the reference price."""
    cap_eur_per_mwh: RuleFigure
    """The highest premium, before the regional part."""


class PremiumRules(Part):
    """The CACER rules (DM 414/2023). Give only the figures that differ."""

    years: Years = _RULES.years
    """How long the premium is paid."""
    tiers: list[PremiumTier] = Field(
        [PremiumTier(**asdict(tier)) for tier in _RULES.tiers], min_length=1, max_length=10
    )
    """By rising plant size. A plant above the last earns no premium."""
    reference_price_eur_per_mwh: RuleFigure = _RULES.reference_price_eur_per_mwh
    """The premium rises as the zonal price falls below this."""
    regional_eur_per_mwh: RuleFigure | None = None
    """The addition for PV; that of `region` if null."""
    max_grant_share: Annotated[Number, Field(gt=0, le=1), not_percent(1)] = _RULES.max_grant_share
    """A plant with a larger grant earns no premium."""
    cut_at_max_grant: Share = _RULES.cut_at_max_grant
    """The fraction cut from the premium on energy that businesses draw, at the largest grant."""
    surplus_threshold: Share = _RULES.surplus_threshold
    """The premium on shared energy above this fraction of exports is kept from businesses."""
    surplus_threshold_with_grant: Share = _RULES.surplus_threshold_with_grant
    """The same fraction for plants with a grant."""
    fee_free_up_to_kw: RuleFigure = _RULES.fee_free_up_to_kw
    """GSE's yearly fee is nil up to this size."""
    fee_flat_up_to_kw: RuleFigure = _RULES.fee_flat_up_to_kw
    """The fee is flat up to this size."""
    fee_flat_eur_per_year: RuleFigure = _RULES.fee_flat_eur_per_year
    """The flat fee."""
    fee_eur_per_kw_year: RuleFigure = _RULES.fee_eur_per_kw_year
    """Added for each kW above the flat range."""
    building_eur_per_mwh: RuleFigure = _RULES.building_eur_per_mwh
    """Added to the refund within one building."""
    building_zonal_share: Share = _RULES.building_zonal_share
    """The fraction of the zonal price that is added too, for the losses avoided."""


class CacerIncentive(Part):
    """Italy's premium by hourly zonal price, plant size and region."""

    kind: Literal["cacer"]
    region: Region = Field(examples=["Puglia"])
    """The Italian region of the plants."""
    zonal_price: Price
    """The day-ahead price of the market zone, in €/kWh."""
    transmission_eur_per_kwh: Refund = 0.0119
    """The transmission refund, which never ends."""
    zonal_price_escalation: Escalation | None = None
    """Its yearly rise. If null, that of sell prices under `ritiro_dedicato`, and else none."""
    one_building: Flag = False
    """Whether all members are in one building, which earns a larger refund."""
    founded_on: Day | None = None
    """When the community was founded. A plant that started earlier earns no premium."""
    starts_on: Day | None = None
    """When the new plants start: the first day of year 1."""
    rules: PremiumRules = PremiumRules()
    """Overrides of the rules."""


class SharedSupplyIncentive(Part):
    """A shared kWh replaces a bought one, at agreed prices. They escalate as buy prices do."""

    kind: Literal["shared_supply"]
    fee: Price
    """What a consumer still pays the network and the state on a shared kWh."""
    consumer_price: Price
    """What a consumer pays the community for a shared kWh, without the fee."""
    producer_price: Price
    """What the community pays a producer for a shared kWh, in place of the sell price."""


Incentive = Annotated[
    FixedIncentive | CacerIncentive | SharedSupplyIncentive, Field(discriminator="kind")
]


class Loan(Part):
    """Repaid in equal payments in years 1 to `years`."""

    share: Share = 1
    """The fraction borrowed of the member's part of the first investment, after any grant."""
    rate: Annotated[Number, Field(ge=0, le=0.5), not_percent(0.5)] = Field(examples=[0.05])
    """The yearly interest, as a fraction."""
    years: Years = Field(examples=[10])
    """The term, within the horizon."""


class CommunityCosts(Part):
    """In every NPV and in no limit. Borne by `distribution_factor`; in shared supply, by demand."""

    setup_eur: Euros = Field(0, examples=[600])
    """Paid in year 0."""
    yearly_eur: Euros = Field(0, examples=[300])
    """Paid in each later year."""
    yearly_eur_per_member: Euros = 0
    """Added to that for each member."""


class Finance(Part):
    """Rates are fractions a year: 0.04 is 4 %."""

    objective: Literal["npv", "cautious"] = "npv"
    """The highest NPV at the spec's prices, or with each price lower by its `uncertainty`."""
    horizon_years: Years = 25
    """The years that the NPV covers."""
    discount_rate: Annotated[Number, Field(ge=0, le=0.5), not_percent(0.5)] = 0.04
    """The return that the money would earn elsewhere."""
    require_payback: Flag = True
    """Whether each member's discounted cash must be at or above zero from its payback limit on."""
    max_payback_years: Years | None = None
    """The payback limit; the horizon if null."""
    residual_value: Flag = True
    """Whether the unused life of an asset comes back in the last year."""
    facilitator_share: Share = 0
    """The fraction of the incentive, or of shared supply's pool, that the facilitator keeps."""
    buy_price_escalation: Escalation = Field(0, examples=[0.02])
    """The yearly rise of buy prices."""
    sell_price_escalation: Escalation = Field(0, examples=[0.01])
    """The yearly rise of sell prices."""
    budget_eur: Euros | None = None
    """The most that all members together may pay in year 0, after grants."""
    grant_ceilings: SizeRates | None = None
    """By rising plant size, the most a kW on which a grant is paid. Batteries then get none."""
    no_worse_than_alone: Flag = False
    """Whether each member must earn at least its `standalone_npv_eur`."""


class DemandAllocation(Part):
    """In proportion to yearly demand."""

    kind: Literal["demand"]


class MarginalAllocation(Part):
    """In proportion to the incentive that would be lost without the member."""

    kind: Literal["marginal"]


class ShapleyAllocation(Part):
    """The Shapley value: exact in small communities, sampled in large ones."""

    kind: Literal["shapley"]


class CoreAllocation(Part):
    """The split nearest to `demand` that leaves no group better off alone."""

    kind: Literal["core"]


class SplitAllocation(Part):
    """Each hour, one part pro rata to exports and the rest pro rata to imports."""

    kind: Literal["split"]
    producers_share: Share = 0.5
    """The fraction that goes to exporters."""


class FixedAllocation(Part):
    """In proportion to agreed weights."""

    kind: Literal["fixed"]
    weights: dict[Text, Annotated[Number, Field(ge=0, le=1e12)]] = Field(
        min_length=1, max_length=MAX_MEMBERS, examples=[{"bakery": 2, "school": 1}]
    )
    """A weight by member id. A member left out gets nothing."""


Allocation = Annotated[
    DemandAllocation
    | MarginalAllocation
    | ShapleyAllocation
    | CoreAllocation
    | SplitAllocation
    | FixedAllocation,
    Field(discriminator="kind"),
]
