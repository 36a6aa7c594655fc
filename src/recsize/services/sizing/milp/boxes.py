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
from recsize.services.sizing.seasonal.problem import Chooser, Problem
from recsize.services.sizing.seasonal.repair import adopt

_NARROW = 0.3  # a range of panels within this share of its upper end is left to HiGHS
_WIDEST_GAP, _NARROWEST_GAP = 0.005, 1e-4  # of a search that is not yet the last
_MORE_NODES, _MOST_NODES = 20, 10**9
_SETTLED = 0


@dataclass(order=True)
class _Box:
    priority: float  # minus the bound
    problem: Problem = field(compare=False)
    sizes: list[tuple[float, float]] = field(compare=False)  # the relaxation's panels and batteries
    nodes: int = field(compare=False)  # for its next search
    gap: float = field(default=_WIDEST_GAP, compare=False)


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
    """Hands a small box to HiGHS to halve its gap, with more nodes each time."""
    needed = effort = Effort(best.gap_used, best.deadline, box.nodes)
    gap = min(relative_gap(best.npv_eur, -box.priority) / 2, box.gap)
    if best.is_feasible:
        needed = effort = replace(needed, until_bound=best.proof_eur)
        if gap > max(needed.gap, _NARROWEST_GAP):
            effort = replace(needed, gap=gap, until_bound=best.npv_eur + gap * abs(best.npv_eur))
    solution = best.solve(box.problem, effort)
    adopt(best, box.problem, solution, effort)
    if best.is_feasible and solution.npv_eur > best.proof_eur:
        needed = effort  # the model overrates this box, so no effort can prove the gap
    is_settled = needed.is_met_by(solution.npv_eur, solution.bound_eur) or (
        effort is needed and box.nodes == _MOST_NODES
    )
    return replace(
        box,
        priority=max(box.priority, -solution.bound_eur),
        nodes=_SETTLED if is_settled else min(box.nodes * _MORE_NODES, _MOST_NODES),
        gap=gap / 2,
    )


def _split(box: _Box) -> list[Problem]:
    """Halves the widest range of a member that uses batteries: their count first, then panels."""
    choosers = box.problem.choosers
    widths = [
        _width(chooser) if batteries > 1e-6 else 0.0
        for chooser, (_, batteries) in zip(choosers, box.sizes, strict=True)
    ]
    place = int(np.argmax(widths))
    if widths[place] <= _NARROW:
        return []
    chooser, (panels, batteries) = choosers[place], box.sizes[place]
    if len(chooser.batteries) > 1:
        halves = [
            replace(chooser, batteries=half) for half in _cut(chooser.batteries, batteries, 1)
        ]
    else:
        least = max(len(chooser.panels) // 3, 1)
        halves = [replace(chooser, panels=half) for half in _cut(chooser.panels, panels, least)]
    return [
        replace(box.problem, choosers=(*choosers[:place], half, *choosers[place + 1 :]))
        for half in halves
    ]


def _width(chooser: Chooser) -> float:
    if len(chooser.batteries) > 1:
        return len(chooser.batteries)
    return (len(chooser.panels) - 1) / max(chooser.panels[-1], 1)


def _cut(counts: range, size: float, least: int) -> tuple[range, range]:
    """Cuts just above the relaxation's size, leaving at least `least` counts on each side."""
    cut = min(max(int(size + 1e-6) - counts[0] + 1, least), len(counts) - least)
    return counts[:cut], counts[cut:]
