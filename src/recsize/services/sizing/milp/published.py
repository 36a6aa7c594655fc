"""The paper's accounting: its meter equations, and the branching that they need with batteries.

There losses pay, so the relaxation charges and discharges at once. It can do so only as far as the
largest size on offer exceeds the size chosen, and HiGHS does not rewrite those rows as it
branches. So the model is built anew for ever smaller boxes of sizes, the most promising first.
"""

import heapq
import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.model.plan import relative_gap
from recsize.services.sizing.milp.highs import Effort
from recsize.services.sizing.milp.meter import Operation, each, series, up_to, where
from recsize.services.sizing.milp.problem import Problem, ranges

if TYPE_CHECKING:
    from recsize.services.sizing.milp.solving import Search

_NARROW = 0.3  # a range of a plant's units within this share of its upper end is left to HiGHS
_WIDEST_GAP, _NARROWEST_GAP = 0.005, 1e-4  # of a search that is not yet the last
_MORE_NODES = 20  # times as many, in each search of a box
_ROUNDING_UNITS = 1e-6
# The branching ends once this many simplex iterations have not cut the gap to this share.
_PATIENCE_ITERATIONS, _GAINING = 40_000, 0.8
_ITERATIONS_A_NODE = 50  # roughly; HiGHS can limit only its nodes


def self_consumption(op: Operation) -> None:
    """self ≤ g;  self ≤ d + c − e;  surplus = g − self;  import = d + c − e − self.

    What is bought is d − self. To tighten the relaxation, self + e is at most d while discharging
    and g while charging.
    """
    block, used = op.block, op.demand + op.charge - op.discharge
    block.generation_steps = steps = where(op.most_generation > 0)
    block.kept = kept = up_to(op.most_generation, steps)
    block.kept_of_generation = each(steps, lambda t: kept[t] <= op.generation[t])
    block.kept_of_use = each(steps, lambda t: kept[t] <= used[t])
    if op.most_batteries:
        z, d, e, least = block.is_charging, op.demand, op.discharge, op.least_generation
        block.kept_within_most = each(
            block.one_way_steps,
            lambda t: kept[t] + e[t] <= d[t] * (1 - z[t]) + op.most_generation[t] * z[t],
        )
        block.kept_within_generation = each(
            [t for t in block.one_way_steps if least[t]],
            lambda t: kept[t] + e[t] <= op.generation[t] + (d[t] - least[t]) * (1 - z[t]),
        )
    own = series(kept, op.nothing)
    op.imported, op.bought, op.surplus = used - own, op.demand - own, op.generation - own
    op.most_import, op.most_surplus = op.meter.demand_kwh + op.most_charge, op.most_generation


def days_start_alike(op: Operation) -> None:
    """S at the start of each day = S at the start of the first."""
    block, timeline = op.block, op.community.timeline
    day = timeline.cycle_steps or timeline.steps
    block.same_start = each(
        range(day, timeline.steps, day), lambda t: block.stored[t] == block.stored[0]
    )


@dataclass(order=True)
class _Box:
    priority: float  # minus the bound
    problem: Problem = field(compare=False)
    units: dict[int, Floats] = field(compare=False)  # the relaxation's, by chooser
    nodes: int = field(default=1, compare=False)  # for its next search
    gap: float = field(default=_WIDEST_GAP, compare=False)
    is_settled: bool = field(default=False, compare=False)


def branch_on_sizes(search: "Search", whole: Problem) -> None:
    """The boxes always cover every plan, so the highest of their bounds is a bound."""
    boxes = [_relax(search, whole, search.bound_eur)]
    marked_eur, marked_at = np.inf, search.iterations
    while not (search.is_done or boxes[0].is_settled):
        left = marked_at + _PATIENCE_ITERATIONS - search.iterations
        if left <= 0:
            return
        box = heapq.heappop(boxes)
        halves = [_relax(search, half, -box.priority) for half in _halves(box)]
        for child in halves or [_search(search, box, left)]:
            heapq.heappush(boxes, child)
        search.tighten(-boxes[0].priority)
        if (open_eur := search.bound_eur - search.incumbent.npv_eur) < _GAINING * marked_eur:
            marked_eur, marked_at = open_eur, search.iterations


def _relax(search: "Search", problem: Problem, parent_bound_eur: float) -> _Box:
    solution = search.solve(problem, Effort(0.0, search.incumbent.deadline, relaxed=True))
    bound_eur = min(solution.bound_eur, parent_bound_eur)
    return _Box(-bound_eur, problem, solution.units, is_settled=solution.plan is None)


def _search(search: "Search", box: _Box, iterations: int) -> _Box:
    """Hands a small box to HiGHS to halve its gap, with more nodes each time."""
    best = search.incumbent
    nodes = min(box.nodes, math.ceil(iterations / _ITERATIONS_A_NODE))
    needed = effort = Effort(best.gap_used, best.deadline, nodes, until_bound=best.proof_eur)
    gap = min(relative_gap(best.npv_eur, -box.priority) / 2, box.gap) if best.best else 0.0
    if gap > max(needed.gap, _NARROWEST_GAP):
        effort = replace(needed, gap=gap, until_bound=best.npv_eur + gap * abs(best.npv_eur))
    solution = search.improve(box.problem, effort)
    if best.best and solution.npv_eur > best.proof_eur:
        needed = effort  # the model overrates this box, so no effort can prove the gap
    return replace(
        box,
        priority=max(box.priority, -solution.bound_eur),
        nodes=box.nodes * _MORE_NODES,
        gap=gap / 2,
        is_settled=needed.is_met_by(solution.npv_eur, solution.bound_eur),
    )


def _halves(box: _Box) -> list[Problem]:
    """Cuts the widest range at a meter that uses batteries: their number first, then a plant's.

    The cut is just above the relaxation's size, and leaves a third of a plant's range each side.
    """
    widest, index, asset = _NARROW, None, 0
    for chooser, units in box.units.items():
        least, most = ranges(box.problem.choosers[chooser])
        widths = (most - least) / np.maximum(most, 1)
        widths[0] = (most[0] > least[0]) * (most[0] - least[0] + 1)
        if units[0] > _ROUNDING_UNITS and widths.max() > widest:
            widest, index, asset = widths.max(), chooser, int(widths.argmax())
    if index is None:
        return []
    least, most = ranges(box.problem.choosers[index])
    fewest = max((most[asset] - least[asset] + 1) // 3, 1) if asset else 1
    below, above = most.copy(), least.copy()
    size = int(box.units[index][asset] + _ROUNDING_UNITS)
    below[asset] = np.clip(size, least[asset] + fewest - 1, most[asset] - fewest)
    above[asset] = below[asset] + 1
    halves = box.problem.narrowed(index, least, below), box.problem.narrowed(index, above, most)
    return [h for h in halves if all(o.is_offered.any() for o in h.choosers[index].offers)]
