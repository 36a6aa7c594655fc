"""Whether a community is worth what it costs to found and run."""

from collections.abc import Iterator

from recsize.services.errors import Notice
from recsize.services.results.build import PricedPlan
from recsize.services.schema.presets import OWN_LEGAL_BODY
from recsize.services.schema.spec import Spec
from recsize.services.wording import in_years

ALONE_TOLERANCE_EUR = 0.015  # no_worse_than_alone itself gives a cent away


def does_not_pay(priced: PricedPlan) -> bool:
    """Whether members would do better alone for its costs, and not just for a common budget."""
    loss_eur = _alone_eur(priced) - priced.as_sized.npv_eur
    costs_eur, incentive_eur = _costs_and_incentive_eur(priced)
    return bool(
        min(loss_eur, costs_eur) > ALONE_TOLERANCE_EUR and costs_eur > min(loss_eur, incentive_eur)
    )


def at_which_prices(priced: PricedPlan) -> str:
    """Ends a comparison whose gains are not the result's `npv_eur`."""
    return ", both at the cautious plan's low prices" if priced.cautious else ""


def cost_warnings(priced: PricedPlan, spec: Spec) -> Iterator[Notice]:
    npv_eur, alone_eur = priced.as_sized.npv_eur, _alone_eur(priced)
    alone = f"{alone_eur:,.0f} € alone{at_which_prices(priced)}"
    if does_not_pay(priced):
        costs_eur, incentive_eur = _costs_and_incentive_eur(priced)
        yield Notice(
            "community_does_not_pay",
            f"The community does not pay for itself: its members gain {npv_eur:,.0f} € in it, and "
            f"would gain {alone}. Over {in_years(spec.finance.horizon_years)} it "
            f"costs {costs_eur:,.0f} € and sharing brings {incentive_eur:,.0f} €, both "
            "discounted. It needs more members who use power by day, or lower community_costs.",
            figures={"costs_eur": costs_eur, "incentive_eur": incentive_eur},
        )
    if "/community_costs/yearly_eur" in (spec.from_preset or ()):
        own, given = OWN_LEGAL_BODY, spec.community_costs
        more_eur = max(own.setup_eur - given.setup_eur, 0.0)
        more_eur += (own.yearly_eur - given.yearly_eur) * priced.settlement.discount[1:].sum()
        yield Notice(
            "legal_body_assumed",
            "The community's costs are those of joining a legal body that already exists. Founding "
            f"one costs about {own.setup_eur:,.0f} €, and {own.yearly_eur:,.0f} € a year. That "
            f"would take {more_eur:,.0f} € from the NPV and leave {npv_eur - more_eur:,.0f} €, "
            f"against {alone}. If you found one, give community_costs.",
            figures={"added_costs_eur": float(more_eur)},
        )


def _alone_eur(priced: PricedPlan) -> float:
    """Without the standalone analysis, what the plan itself would earn with no community."""
    if priced.standalone_npv_eur is not None:
        return float(priced.standalone_npv_eur.sum())
    costs_eur, incentive_eur = _costs_and_incentive_eur(priced)
    return priced.as_sized.npv_eur + costs_eur - incentive_eur


def _costs_and_incentive_eur(priced: PricedPlan) -> tuple[float, float]:
    """Discounted over the horizon. The incentive is net of the scheme's fees."""
    npv_of = priced.as_sized.npv_of
    incentive_eur = npv_of("incentive") + npv_of("fees")
    return -float(npv_of("community_costs")[:, -1].sum()), float(incentive_eur[:, -1].sum())
