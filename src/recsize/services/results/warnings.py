"""What the user should know about a priced plan."""

from collections.abc import Iterator

from recsize.services.errors import Notice
from recsize.services.finance.allocation import MOST_MEMBERS_FOR_EXACT
from recsize.services.finance.limits import Limits, npv_before_common_costs_eur
from recsize.services.finance.returns import payback_year
from recsize.services.finance.sharing import new_plant
from recsize.services.model.community import Party
from recsize.services.model.scheme import Plant
from recsize.services.results.build import PricedPlan
from recsize.services.results.common_costs import (
    ALONE_TOLERANCE_EUR,
    at_which_prices,
    cost_warnings,
    does_not_pay,
)
from recsize.services.schema.spec import Solver, Spec
from recsize.services.schemes.cacer import MOST_OLD_SHARE, OLD_BEFORE, CacerIncentive
from recsize.services.wording import in_years

_FULL_YEAR_TOLERANCE = 0.05
_TOLERANCE_EUR = 0.015


def plan_warnings(
    priced: PricedPlan, spec: Spec, *, comparisons_cut_short: bool
) -> Iterator[Notice]:
    yield from _trust(priced, spec.solver)
    yield from cost_warnings(priced, spec)
    if comparisons_cut_short:
        yield Notice(
            "comparisons_cut_short",
            "The time limit ended the search for the standalone plans or for the batteries' use in "
            "a risk scenario, so those NPVs may be too low. Raise solver.time_limit_s.",
        )
    yield from _sharing_loses(priced)
    yield from _shares(priced)
    yield from _connection_order(priced)
    yield from _old_plants(priced)
    yield from _common_budget(priced)
    limits = Limits(priced.valuation)
    yield from _members(priced, limits)
    yield from _worse_than_alone(priced, limits)


def _trust(priced: PricedPlan, solver: Solver) -> Iterator[Notice]:
    npv_eur, earned_eur = priced.settlement.npv_eur, priced.full_year_npv_eur
    if priced.sizing.is_refuted:
        yield Notice(
            "bound_unproven",
            "The search gave a bound below what a real plan earns, which shows a fault in recsize: "
            "please report it. The plan's figures are exact and it keeps its limits, but a better "
            "one may exist. The bound and the gap given are crude ones.",
        )
    elif priced.sizing.status != "optimal":
        cause = (
            f"The time limit of {solver.time_limit_s:g} s ended the search; raise it to go on."
            if priced.sizing.status == "time_limit"
            else "The search could not narrow it further."
        )
        yield Notice(
            "gap_not_reached",
            f"The plan is proven within {100 * priced.gap:,.2f} % of the best, not the "
            f"{100 * solver.gap:g} % asked for: no plan earns more than "
            f"{priced.sizing.upper_bound_eur:,.0f} €. {cause}",
        )
    smaller_eur = max(min(abs(npv_eur), abs(earned_eur)), 1.0)
    if abs(npv_eur - earned_eur) > _FULL_YEAR_TOLERANCE * smaller_eur:
        yield Notice(
            "full_year_differs",
            f"Four days promise an NPV of {npv_eur:,.0f} €, but over every hour of the year these "
            f"sizes earn {earned_eur:,.0f} €. Use the full_year method before deciding.",
        )


def _sharing_loses(priced: PricedPlan) -> Iterator[Notice]:
    if (loss_eur := -priced.settlement.sharing_eur) >= 1:
        yield Notice(
            "sharing_loses_money",
            f"Sharing loses the members {loss_eur:,.0f} € in the first year: with the fee, a "
            "shared kWh saves less than it would earn if sold. It is counted all the same, since "
            "sharing is automatic. Check the fee and the buy and sell prices.",
            figures={"loss_eur": loss_eur},
        )


def _shares(priced: PricedPlan) -> Iterator[Notice]:
    settlement, shares = priced.settlement, priced.settlement.shares
    if shares.standard_error is not None:
        yield Notice(
            "shapley_sampled",
            f"With more than {MOST_MEMBERS_FOR_EXACT} members the Shapley value is sampled. The "
            f"standard error of a share is at most {shares.standard_error.max():.2g}.",
        )
    if shares.method == "scarcer_side":
        yield Notice(
            "core_by_scarcer_side",
            f"With more than {MOST_MEMBERS_FOR_EXACT} members what is split goes at each time to "
            "the scarcer side. No group is better off alone, but this is not the split nearest to "
            "demand.",
        )
    if settlement.social_eur > _TOLERANCE_EUR:
        yield Notice(
            "surplus_to_social_ends",
            f"{settlement.social_eur:,.0f} € a year of the premium is CACER's surplus, which no "
            "business may have. Every consumer is one, so it goes to social ends and is in no NPV.",
        )


def _connection_order(priced: PricedPlan) -> Iterator[Notice]:
    community = priced.valuation.community
    classes = {
        community.scheme.export_class([new_plant(meter, offer, count)])
        for meter, units in zip(community.meters, priced.sizing.plan.units, strict=True)
        for offer, count in meter.new_plants(units)
    }
    if len(classes - {community.scheme.export_class([Plant(0, True, earns_premium=False)])}) > 1:
        yield Notice(
            "connection_order_assumed",
            "The new plants earn different premiums, by size or by grant, and shared energy goes "
            "to plants in the order of their connection. The best-paid new plants are taken as "
            "connected first; in another order the incentive may be lower.",
        )


def _old_plants(priced: PricedPlan) -> Iterator[Notice]:
    """CACER's limit on them, which only a finished plan can break or keep."""
    community, plan = priced.valuation.community, priced.sizing.plan
    existing = [meter.existing for meter in community.meters if meter.existing]
    old_kw = sum(p.kw or 0 for p in existing if p.started_on and p.started_on < OLD_BEFORE)
    if not (old_kw and isinstance(community.scheme, CacerIncentive)):
        return
    all_kw = sum(plant.kw or 0 for plant in existing) + sum(
        count * offer.unit_kw
        for meter, units in zip(community.meters, plan.units, strict=True)
        for offer, count in meter.new_plants(units)
    )
    if round(old_kw / all_kw, 9) > MOST_OLD_SHARE:
        yield Notice(
            "old_plants_above_limit",
            f"Plants from before {OLD_BEFORE} are {old_kw:,.4g} of the community's {all_kw:,.4g} "
            f"kW, above CACER's limit of {100 * MOST_OLD_SHARE:g} %. The premium is counted all "
            "the same, but would be lost: leave an old plant out, or build more.",
            figures={"old_share": old_kw / all_kw},
        )


def _common_budget(priced: PricedPlan) -> Iterator[Notice]:
    budget_eur = priced.valuation.community.terms.budget_eur
    outlay_eur = priced.settlement.outlay_eur
    if budget_eur is not None and outlay_eur.sum() > budget_eur + _TOLERANCE_EUR:
        yield Notice(
            "community_budget_exceeded",
            f"The pinned sizes cost {outlay_eur.sum():,.0f} € in cash, more than the community's "
            f"budget of {budget_eur:,.0f} €. They are priced all the same, and nothing else is "
            "bought.",
        )


def _members(priced: PricedPlan, limits: Limits) -> Iterator[Notice]:
    settlement = priced.as_sized
    buys = limits.buys(priced.sizing.plan.units)
    limited_eur, outlays_eur = npv_before_common_costs_eur(settlement), settlement.outlay_eur
    for index, party in enumerate(priced.valuation.community.parties):
        has_pins, limit = limits.has_pins[index], party.max_payback_years
        year, outlay_eur = payback_year(limited_eur[index]), outlays_eur[index]
        if (has_pins or buys[index]) and limit is not None and (year is None or year > limit):
            outcome = "never pay back" if year is None else f"pay back in year {year}"
            if priced.valuation.common_costs_eur.any():
                outcome += ", community costs aside"
            cause = "Pinned sizes are priced all the same"
            if not has_pins:
                cause = "No plan was found that keeps every limit, and this is the nearest"
            elif buys[index]:
                cause += ", and what is bought beside them pays for itself within the limit"
            yield Notice(
                "payback_missed",
                f"The sizes of {party.id} {outcome}, which misses its payback limit of "
                f"{in_years(limit)}. {cause}.",
                party.id,
            )
        if party.budget_eur is not None and outlay_eur > party.budget_eur + _TOLERANCE_EUR:
            yield Notice(
                "budget_exceeded",
                f"The pinned sizes cost {outlay_eur:,.0f} € in cash, more than the member's budget "
                f"of {party.budget_eur:,.0f} €. They are priced all the same.",
                party.id,
            )


def _worse_than_alone(priced: PricedPlan, limits: Limits) -> Iterator[Notice]:
    """Where the community does not pay, its one warning speaks for all whom only its costs hurt."""
    if priced.standalone_npv_eur is None:
        return
    settlement, is_said = priced.as_sized, does_not_pay(priced)
    costs_eur = -settlement.npv_of("community_costs")[:, -1]
    for index, party in enumerate(priced.valuation.community.parties):
        npv_eur, alone_eur = settlement.npv_by_year_eur[index, -1], priced.standalone_npv_eur[index]
        loss_eur = alone_eur - npv_eur - ALONE_TOLERANCE_EUR
        if loss_eur <= (costs_eur[index] if is_said else 0.0):
            continue
        cure = _cure_for_loss(priced, party, limits.has_pins[index])
        if loss_eur <= costs_eur[index]:
            cure = (
                f"The cause is its {costs_eur[index]:,.0f} € of the community's costs, which "
                "finance.no_worse_than_alone does not count: try another allocation."
            )
        figures = {"npv_eur": float(npv_eur), "alone_eur": float(alone_eur)}
        if priced.cautious:
            figures["given_prices_npv_eur"] = float(priced.settlement.npv_by_year_eur[index, -1])
        yield Notice(
            "worse_than_alone",
            f"The member gains {npv_eur:,.2f} € in this plan, and could gain {alone_eur:,.2f} € "
            f"alone{at_which_prices(priced)}. {cure}",
            party.id,
            figures,
        )


def _cure_for_loss(priced: PricedPlan, party: Party, has_pins: bool) -> str:
    if has_pins:
        return "Its pinned sizes are exempt from finance.no_worse_than_alone."
    cure = "another allocation"
    if priced.valuation.community.terms.budget_eur is not None:
        cure = f"a larger finance.budget_eur, which does not bind it alone, or {cure}"
    if party.min_npv_eur is None:
        return f"Set finance.no_worse_than_alone, or try {cure}."
    return f"No plan was found that meets finance.no_worse_than_alone for it: try {cure}."
