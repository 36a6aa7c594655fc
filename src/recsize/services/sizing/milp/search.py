"""The order in which solves are tried, for a small community and for a large one."""

import math
from dataclasses import replace

from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.incentives import rates_depend_on_plan
from recsize.services.plan import Plan
from recsize.services.sizing.seasonal.best import Best
from recsize.services.sizing.seasonal.bounds import priced_bound_eur
from recsize.services.sizing.seasonal.boxes import branch_on_sizes
from recsize.services.sizing.seasonal.highs import Effort
from recsize.services.sizing.seasonal.neighbours import climb
from recsize.services.sizing.seasonal.problem import Chooser, members_with_a_choice
from recsize.services.sizing.seasonal.repair import adopt

MOST_IN_ONE_MODEL = 60  # members with something to choose
_GROUP_MEMBERS = 6
_GROUP_NODES = 200
_FEW_BATTERY_OWNERS = 3
# Where losses pay, HiGHS spends long on the last per cent, so first solves stop at these gaps.
_ROUGH_GAP, _SIZES_GAP, _DISPATCH_GAP = 0.05, 0.02, 0.004


def search(best: Best) -> None:
    """Improves plan and bound until the gap is proven, time is up, or nothing more helps."""
    members = members_with_a_choice(best.community)
    best.tick()
    if len(members) > MOST_IN_ONE_MODEL:
        _search_in_groups(best, members)
        return
    _search_whole(best, members)
    if not best.is_feasible:
        best.lower_floors()
        _search_whole(best, members)


def search_briefly(best: Best) -> None:
    """A good plan for a bounded effort, with no proof."""
    _sweep(best, members_with_a_choice(best.community), best.deadline)


def dispatch_roughly(best: Best) -> None:
    """Puts idle batteries of fixed sizes to use by the relaxation, whatever the clock says."""
    members = _storers(best, members_with_a_choice(best.community))
    idle = [index for index in members if not best.plan.net_charge_kwh[:, index].any()]
    for group in _groups(idle, _GROUP_MEMBERS):
        plan = best.solve(best.problem(group), Effort(0.0, math.inf, relaxed=True)).plan
        if plan is not None:
            best.offer(plan)


def _search_whole(best: Best, members: list[int]) -> None:
    is_inexact = shares_depend_on_plan(best.community) or rates_depend_on_plan(best.community)
    if len(_storers(best, members)) > 2 * _GROUP_MEMBERS and best.is_feasible:
        _sweep(best, members, best.after(0.3))  # HiGHS may be long in finding a first plan
    whole = best.problem(members)
    effort = Effort(best.gap_used, best.after(0.8) if is_inexact else best.deadline)
    if _losses_pay(best, members):
        effort = replace(effort, gap=max(effort.gap, _ROUGH_GAP), nodes=1)
    if best.is_feasible:
        effort = replace(effort, until_bound=best.proof_eur)
    adopt(best, whole, best.solve(whole, effort, is_whole=True), effort)
    if _losses_pay(best, members) and not best.is_done:
        if best.plan.batteries[members].astype(bool).sum() > _FEW_BATTERY_OWNERS:
            _sweep(best, members, best.deadline)
        else:
            _improve_dispatch(best, members, best.deadline)
        branch_on_sizes(best, whole)
    if is_inexact:
        climb(best, members)


def _search_in_groups(best: Best, members: list[int]) -> None:
    if not best.is_feasible:
        best.lower_floors()
    _sweep(best, members, best.after(0.6))
    relaxed = Effort(0.0, best.deadline, relaxed=True)
    best.tighten(priced_bound_eur(best, _groups(members, _GROUP_MEMBERS), relaxed))
    worthwhile_eur = -math.inf
    while not best.is_done and best.npv_eur > worthwhile_eur:
        worthwhile_eur = best.proof_eur + 0.01
        _sweep(best, members, best.deadline)
    whole_units = Effort(best.gap_used / 2, best.deadline, _GROUP_NODES)
    best.tighten(priced_bound_eur(best, _groups(members, 1), whole_units))


def _sweep(best: Best, members: list[int], deadline: float) -> None:
    """A few members at a time choose again, while all the others keep their plan."""
    losses_pay = _losses_pay(best, members)
    for group in _groups(members, 1 if losses_pay else _GROUP_MEMBERS):
        part = len(group) / len(members)  # gaps are measured on the whole community's NPV
        effort = Effort(part * best.gap_used, deadline, _GROUP_NODES)
        if _losses_pay(best, group):
            member = best.community.members[group[0]]
            if member.panels.pinned and member.batteries.pinned:
                continue
            effort = Effort(part * _SIZES_GAP, deadline, nodes=1)
        if best.is_proven or not best.has_time_for(effort):
            return
        best.tick()
        problem = best.problem(group)
        adopt(best, problem, best.solve(problem, effort), effort)
    if losses_pay:
        _improve_dispatch(best, members, deadline)


def _improve_dispatch(best: Best, members: list[int], deadline: float) -> None:
    """With the sizes fixed the relaxation is tight, and a better dispatch is soon found."""
    owners = [index for index in members if best.plan.batteries[index]]
    for group in _groups(owners, _FEW_BATTERY_OWNERS):
        effort = Effort(_DISPATCH_GAP * len(group) / len(owners), deadline, nodes=1)
        if best.is_proven or not best.has_time_for(effort):
            return
        problem = best.problem(group)
        problem = replace(problem, choosers=tuple(_fixed(c, best.plan) for c in problem.choosers))
        adopt(best, problem, best.solve(problem, effort), effort)


def _fixed(chooser: Chooser, plan: Plan) -> Chooser:
    panels, batteries = int(plan.panels[chooser.index]), int(plan.batteries[chooser.index])
    return replace(
        chooser, panels=range(panels, panels + 1), batteries=range(batteries, batteries + 1)
    )


def _groups(members: list[int], size: int) -> list[list[int]]:
    """Each group is drawn from all over the list, which is often sorted by kind or size."""
    count = math.ceil(len(members) / size)
    return [members[first::count] for first in range(count)]


def _storers(best: Best, members: list[int]) -> list[int]:
    return [index for index in members if best.community.members[index].batteries.most]


def _losses_pay(best: Best, members: list[int]) -> bool:
    return best.community.accounting == "published" and bool(_storers(best, members))
