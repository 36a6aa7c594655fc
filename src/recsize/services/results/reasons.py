"""Warnings that say why a member, or everybody, buys nothing."""

from collections.abc import Iterator

import numpy as np

from recsize.services.community import Member
from recsize.services.errors import Notice
from recsize.services.finance.returns import payback_year
from recsize.services.flows import FlowTable
from recsize.services.monitor import Monitor
from recsize.services.results.priced import PricedPlan
from recsize.services.results.trials import Trial, Trials
from recsize.services.schema.hints import in_years


def why_nothing(priced: PricedPlan, totals: FlowTable, monitor: Monitor) -> Iterator[Notice]:
    plan = priced.sizing.plan
    idle = np.flatnonzero(plan.panels + plan.batteries == 0).tolist()
    nobody_buys = len(idle) == len(plan.panels)
    trials, best, blocked = Trials(priced, totals), [], False
    for index in idle:
        monitor.check()
        member = priced.community.members[index]
        tried = trials.of(index)
        if not tried:
            continue
        best.append(max(tried, key=lambda trial: trial.community_gain_eur))
        npv_eur = priced.settlement.npv_by_year_eur[index, -1]
        if obstacle := _obstacle(member, tried, npv_eur):
            blocked = True
            yield obstacle
    if nobody_buys:
        yield Notice("nothing_bought", "Nothing is bought. " + _reason(priced, best, blocked))


def _obstacle(member: Member, tried: list[Trial], npv_eur: float) -> Notice | None:
    """The member's own limit that rules out every plant worth buying, if there is one."""
    worthwhile = [
        trial
        for trial in tried
        if trial.community_gain_eur > 0 or trial.npv_by_year_eur[-1] > npv_eur
    ]
    if not worthwhile:
        return None
    budget_eur, limit = member.budget_eur, member.max_payback_years
    if budget_eur is not None and worthwhile[0].outlay_eur > budget_eur:
        affordable = [trial for trial in tried if trial.outlay_eur <= budget_eur]
        cheapest = "smallest plant worth buying" if affordable else "smallest plant"
        outlay_eur = (worthwhile if affordable else tried)[0].outlay_eur
        detail = (
            f"The member buys nothing: its {cheapest} costs about {outlay_eur:,.0f} €, and its "
            f"budget is {budget_eur:,.0f} €."
        )
        return Notice("budget_too_small", detail, member.id)
    years = [payback_year(trial.npv_by_year_eur) for trial in worthwhile]
    quickest = min((year for year in years if year is not None), default=None)
    if limit is None or (quickest is not None and quickest <= limit):
        return None
    cure = (
        "The community would gain from its panels, but its own share of the incentive would never "
        "repay them: try another allocation."
        if quickest is None
        else f"The quickest takes about {quickest} years: raise max_payback_years to allow it."
    )
    cause = f"The member buys nothing: no plant meets its payback limit of {in_years(limit)}."
    return Notice("payback_unreachable", f"{cause} {cure}", member.id)


def _reason(priced: PricedPlan, best: list[Trial], blocked: bool) -> str:
    community = priced.community
    if not best:
        return (
            "No member has room for panels: give roof_area_m2, which is 0 by default, to those "
            "that do, and leave panels unpinned."
        )
    trial = max(best, key=lambda trial: trial.community_gain_eur)
    if trial.community_gain_eur <= 0:
        return (
            f"PV is too dear to pay at these prices: the best plant, of "
            f"{trial.panels * community.panel_kw:.4g} kW, would lose about "
            f"{-trial.community_gain_eur:,.0f} € over {in_years(community.terms.horizon_years)}. "
            "Check the PV costs, the tariff and the weather."
        )
    budget_eur = community.terms.budget_eur
    if budget_eur is not None and trial.outlay_eur > budget_eur:
        return f"PV would pay, but not within the community's budget of {budget_eur:,.0f} €."
    if blocked or priced.sizing.status == "optimal":
        return "PV would pay, but not within the members' payback limits or budgets."
    return "PV may pay, but the search ended before it found a plan within the members' limits."
