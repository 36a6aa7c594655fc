"""What the user should know about a priced plan."""

from collections.abc import Iterator

from recsize.services.community import Member
from recsize.services.errors import Notice
from recsize.services.finance.allocation import MOST_MEMBERS_FOR_EXACT
from recsize.services.finance.returns import payback_year
from recsize.services.results.priced import PricedPlan
from recsize.services.schema.hints import in_years
from recsize.services.schema.spec import Solver

_FULL_YEAR_TOLERANCE = 0.05
_TOLERANCE_EUR = 0.015  # no_worse_than_alone itself gives a cent away


def plan_warnings(
    priced: PricedPlan, solver: Solver, *, comparisons_cut_short: bool
) -> Iterator[Notice]:
    yield from _trust(priced, solver)
    if comparisons_cut_short:
        yield Notice(
            "comparisons_cut_short",
            "The time limit ended the search for the standalone plans or for the batteries' use in "
            "a risk scenario, so those NPVs may be too low. Raise solver.time_limit_s.",
        )
    yield from _shares(priced)
    budget_eur, outlay_eur = priced.community.terms.budget_eur, priced.settlement.investment_eur
    if budget_eur is not None and outlay_eur.sum() > budget_eur + _TOLERANCE_EUR:
        yield Notice(
            "community_budget_exceeded",
            f"The pinned sizes cost {outlay_eur.sum():,.0f} €, more than the community's budget of "
            f"{budget_eur:,.0f} €. They are priced all the same, and nothing else is bought.",
        )
    for index in range(len(priced.community.members)):
        yield from _member(priced, index)


def _trust(priced: PricedPlan, solver: Solver) -> Iterator[Notice]:
    npv_eur, earned_eur = priced.settlement.npv_eur, priced.full_year_npv_eur
    if priced.sizing.status != "optimal":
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
            f"With more than {MOST_MEMBERS_FOR_EXACT} members each hour's incentive goes to that "
            "hour's scarcer side. No group is better off alone, but this is not the split nearest "
            "to demand.",
        )
    if settlement.social_eur > _TOLERANCE_EUR:
        yield Notice(
            "surplus_to_social_ends",
            f"{settlement.social_eur:,.0f} € a year of the premium is CACER's surplus, which no "
            "business may have. Every consumer is one, so it goes to social ends and is in no NPV.",
        )


def _member(priced: PricedPlan, index: int) -> Iterator[Notice]:
    member = priced.community.members[index]
    npv_by_year_eur = priced.settlement.npv_by_year_eur[index]
    year, limit = payback_year(npv_by_year_eur), member.max_payback_years
    if member.has_decided and limit is not None and (year is None or year > limit):
        outcome = "never pay back" if year is None else f"pay back in year {year}"
        yield Notice(
            "payback_missed",
            f"The pinned sizes of {member.id} {outcome}, which misses its payback limit of "
            f"{in_years(limit)}. They are priced all the same.",
            member.id,
        )
    outlay_eur = priced.settlement.investment_eur[index]
    if member.budget_eur is not None and outlay_eur > member.budget_eur + _TOLERANCE_EUR:
        yield Notice(
            "budget_exceeded",
            f"The pinned sizes cost {outlay_eur:,.0f} €, more than the member's budget of "
            f"{member.budget_eur:,.0f} €. They are priced all the same.",
            member.id,
        )
    alone_eur = priced.standalone_npv_eur[index]
    if npv_by_year_eur[-1] < alone_eur - _TOLERANCE_EUR:
        yield Notice(
            "worse_than_alone",
            f"The member gains {npv_by_year_eur[-1]:,.2f} € in this plan, and could gain "
            f"{alone_eur:,.2f} € alone. {_cure_for_loss(priced, member)}",
            member.id,
        )


def _cure_for_loss(priced: PricedPlan, member: Member) -> str:
    if member.has_decided:
        return "Its pinned sizes exempt it from finance.no_worse_than_alone."
    cure = "another allocation"
    if priced.community.terms.budget_eur is not None:
        cure = f"a larger finance.budget_eur, which does not bind it alone, or {cure}"
    if member.min_npv_eur is None:
        return f"Set finance.no_worse_than_alone, or try {cure}."
    return f"No plan was found that meets finance.no_worse_than_alone for it: try {cure}."
