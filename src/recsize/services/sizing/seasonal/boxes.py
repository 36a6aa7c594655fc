"""Branching on ranges of sizes, for the published accounting with batteries.

There losses pay, so the relaxation charges and discharges at once. It can do so only as far as the
largest size on offer exceeds the size chosen, and HiGHS does not rewrite those rows as it
branches. So the model is built anew for ever smaller boxes of sizes, the most promising first.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from recsize.services.plan import relative_gap
from recsize.services.sizing.seasonal.best import Best
from recsize.services.sizing.seasonal.highs import Effort, maximise
from recsize.services.sizing.seasonal.model import build
from recsize.services.sizing.seasonal.problem import Problem
from recsize.services.sizing.seasonal.repair import adopt

_NARROW = 0.3  # a range of panels within this share of its upper end is left to HiGHS
_WIDEST_GAP = 0.005
_MORE_NODES, _MOST_NODES = 20, 10**9
_SETTLED = 0


@dataclass(order=True)
class _Box:
    priority: float  # minus the bound
    problem: Problem = field(compare=False)
    sizes: list[tuple[float, float]] = field(compare=False)  # the relaxation's panels and batteries
    nodes: int = field(compare=False)  # for its next search


def branch_on_sizes(best: Best, whole: Problem) -> None:
    """The boxes always cover every plan, so the highest of their bounds is a bound."""
    boxes = [_relax(best, whole, best.bound_eur)]
    while not best.is_done and boxes[0].nodes != _SETTLED:
        box = heapq.heappop(boxes)
        halves = _split(box)
        for child in [_relax(best, half, -box.priority) for half in halves] or [_search(best, box)]:
            heapq.heappush(boxes, child)
        if boxes[0].priority < np.inf:
            best.tighten(-boxes[0].priority)
        best.tick()


def _relax(best: Best, problem: Problem, parent_bound_eur: float) -> _Box:
    model = build(problem, best.monitor).model
    outcome = maximise(model, Effort(0.0, best.deadline, relaxed=True), best.tick)
    sizes = [(block.panels.value, block.batteries.value) for block in model.member.values()]
    nodes = _SETTLED if outcome.bound == -np.inf else 1
    return _Box(-min(outcome.bound, parent_bound_eur), problem, sizes, nodes)


def _search(best: Best, box: _Box) -> _Box:
    """Hands a small box to HiGHS to halve the present gap, with more nodes each time."""
    needed = Effort(best.gap_used, best.deadline, box.nodes)
    effort = needed
    if best.is_feasible:
        needed = replace(needed, until_bound=best.proof_eur)
        gap = min(relative_gap(best.npv_eur, -box.priority) / 2, _WIDEST_GAP)
        halfway_eur = best.npv_eur + gap * abs(best.npv_eur)
        effort = replace(needed, gap=gap, until_bound=halfway_eur) if gap > needed.gap else needed
    solution = best.solve(box.problem, effort)
    adopt(best, box.problem, solution, effort)
    is_settled = needed.is_met_by(solution.npv_eur, solution.bound_eur)
    nodes = _SETTLED if is_settled else min(box.nodes * _MORE_NODES, _MOST_NODES)
    return _Box(max(box.priority, -solution.bound_eur), box.problem, box.sizes, nodes)


def _split(box: _Box) -> list[Problem]:
    """Splits the widest range at the relaxation's size: batteries first, then their panels."""
    ranges = []
    for place, (chooser, sizes) in enumerate(zip(box.problem.choosers, box.sizes, strict=True)):
        panels, batteries = sizes
        if batteries < 1e-6:  # it wastes nothing
            continue
        if len(chooser.batteries) > 1:
            ranges.append((len(chooser.batteries), place, "batteries", batteries))
        elif (width := (len(chooser.panels) - 1) / max(chooser.panels[-1], 1)) > _NARROW:
            ranges.append((width, place, "panels", panels))
    if not ranges:
        return []
    _, place, asset, size = max(ranges)
    choosers = box.problem.choosers
    counts: range = getattr(choosers[place], asset)
    least = 1 if asset == "batteries" else max(len(counts) // 3, 1)
    cut = min(max(int(size + 1e-6) - counts[0] + 1, least), len(counts) - least)
    halves = (replace(choosers[place], **{asset: half}) for half in (counts[:cut], counts[cut:]))
    return [
        replace(box.problem, choosers=(*choosers[:place], half, *choosers[place + 1 :]))
        for half in halves
    ]
