"""Spatial branch and bound for steps in which sharing loses money.

With all imports M and all exports X, such a step loses a rate times min(M, X) = X − max(X − M, 0).
No multipliers bound that. But while the net export X − M stays within a range, the secant of
max(·, 0) over the range does, and it is linear in each meter's flows. The range follows from two
*totals* of a plan, its yearly generation and its batteries, so the search branches on those.

Only `Secants` proves. The constants, and the choice of branches, steer the effort.
"""

import heapq
import itertools
from collections.abc import Callable

import numpy as np

from recsize.services.arrays import Floats, ratio
from recsize.services.model.flows import flows_today
from recsize.services.sizing.full_year.benders import Benders
from recsize.services.sizing.full_year.coordination import Coordinator, Polish
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Cut
from recsize.services.sizing.full_year.threads import Threads
from recsize.services.sizing.incumbent import Incumbent

Box = Floats  # by total: the least and the most
GENERATION, BATTERIES = range(2)

_MOST_BRANCHES = 24
_PROGRESS, _PATIENCE = 0.9, 8  # the gap must fall to this share in so many branches
_NEAR_PART = 0.25  # of a range, the part beside the best plan that a branch sets apart
_WORTH_BRANCHING = 0.25  # of the open gap, the least error that a branch must be able to remove
_SWEEPS = 6
_ROW_EUR = (1.0, 1000.0)  # what a unit of each total counts for in the master's rows


class Secants:
    """Bounds on the losses of the pool on all shared energy, for the plans in a box of totals."""

    def __init__(self, problem: Problem) -> None:
        self._problem, community, zeros = problem, problem.community, problem.zeros
        self._loss_eur = np.maximum(-problem.rates[0], 0.0)  # on a shared kWh
        self._ages = problem.steps // community.timeline.steps
        today_kwh = np.zeros((2, community.timeline.steps))
        for meter in community.meters:
            flows = flows_today(community, meter)
            today_kwh += flows.import_kwh, flows.export_kwh
        self._today_kwh = np.tile(today_kwh, self._ages)

        # The net export with the smallest plants and idle batteries, and what could move it.
        imports, exports = problem.pools.membership[:2] @ problem.other_kwh
        self._net_kwh = exports - imports
        self._most_curtailed_kwh, self._most_discharge_kwh, self._least_kwh = np.tile(zeros, (3, 1))
        spare: dict[int, tuple[Floats, Floats]] = {}  # outputs, and the units that may be added
        tables_kwh = []
        for each, (batteries, *axes) in zip(problem.subproblems, problem.axes, strict=True):
            series, (least, most) = each.series, np.array([units[[0, -1]] for units in axes]).T
            added_kwh = (each.grid.columns - least) @ series.unit_kwh.sum(axis=1)
            tables_kwh.append(np.broadcast_to(added_kwh, each.shape))
            least_kwh = series.existing_kwh + least @ series.unit_kwh
            self._net_kwh += least_kwh - series.demand_kwh
            self._least_kwh += least_kwh
            discharge_kwh = np.minimum(
                batteries[-1] * problem.storage.discharge_kwh,
                series.demand_kwh + series.battery_export_kwh,
            )
            self._most_discharge_kwh += discharge_kwh
            over_kwh = series.existing_kwh + most @ series.unit_kwh + discharge_kwh
            over_kwh -= series.demand_kwh + series.export_limit_kwh
            self._most_curtailed_kwh += np.maximum(over_kwh, 0.0)
            _, known = spare.get(id(series.unit_kwh), (zeros, 0))
            spare[id(series.unit_kwh)] = series.unit_kwh, known + most - least
        self._plants = [
            count * unit_kwh
            for outputs, counts in spare.values()
            for unit_kwh, count in zip(outputs, counts, strict=True)
            if count and unit_kwh.any()
        ]
        self.totals = np.array([problem.join(tables_kwh), problem.batteries])  # by candidate
        batteries = np.sum([axes[0][[0, -1]] for axes in problem.axes], axis=0)
        self.whole: Box = np.array([[0.0, sum(map(np.sum, self._plants))], batteries])

    def relaxed(self, box: Box, near_kwh: Floats | None = None) -> Problem:
        """A problem with no losing steps, in which each plan in the box earns at least its NPV.

        A step is charged its secant where that is exact, or comes nearer than no charge at all to
        the loss on `near_kwh`, which are imports and exports.
        """
        low_kwh, high_kwh = self.net_range_kwh(box)
        slope, height_kwh = _secant(low_kwh, high_kwh)
        is_charged = height_kwh == 0
        if near_kwh is not None:
            imports, exports = np.tile(near_kwh, self._ages)
            net_kwh = np.clip(exports - imports, low_kwh, high_kwh)
            error_kwh = slope * net_kwh + height_kwh - np.maximum(net_kwh, 0.0)
            is_charged |= error_kwh < np.minimum(imports, exports)
        loss_eur = self._loss_eur * is_charged
        charges_eur = loss_eur * np.array([slope, 1.0 - slope])
        today_eur = float(np.sum(charges_eur * self._today_kwh) - loss_eur @ height_kwh)
        return self._problem.with_losses_as(charges_eur[0], charges_eur[1], today_eur)

    def rows(self, box: Box) -> list[Cut]:
        """They hold the master to the box."""
        return [
            Cut(
                0.0, 0.0, sign * _ROW_EUR[total] * self.totals[total], -sign * _ROW_EUR[total] * end
            )
            for total in (GENERATION, BATTERIES)
            for sign, end, own in zip((1, -1), box[total], self.whole[total], strict=True)
            if end != own
        ]

    def worst_error_eur(self, box: Box) -> float:
        return float(self._loss_eur @ _secant(*self.net_range_kwh(box))[1])

    def net_range_kwh(self, box: Box) -> tuple[Floats, Floats]:
        """By step, the least and the most net export of any plan in the box."""
        problem, (least_kwh, most_kwh) = self._problem, self._added_range_kwh(*box[GENERATION])
        batteries, storage = box[BATTERIES, 1], problem.storage
        low_kwh = np.maximum(least_kwh - batteries * storage.charge_kwh, -self._least_kwh)
        discharge_kwh = np.minimum(batteries * storage.discharge_kwh, self._most_discharge_kwh)
        ends_kwh = np.array([low_kwh - self._most_curtailed_kwh, most_kwh + discharge_kwh])
        low_kwh, high_kwh = problem.community.period_mean(self._net_kwh + ends_kwh)
        return low_kwh, high_kwh

    def _added_range_kwh(self, least_kwh: float, most_kwh: float) -> tuple[Floats, Floats]:
        """By step, what plants add whose sum over all steps lies within these ends.

        A plant's *shape* is its output over that sum. Any mix lies between the shapes, and strays
        from their mean by no more than all those above it, or below it, would.
        """
        zeros = self._problem.zeros
        all_kwh = sum(self._plants, zeros)
        mean = ratio(all_kwh, all_kwh.sum())
        lowest, highest, stray_kwh = mean, mean, zeros
        for plant_kwh in self._plants:
            shape = plant_kwh / plant_kwh.sum()
            lowest, highest = np.minimum(lowest, shape), np.maximum(highest, shape)
            stray_kwh = stray_kwh + np.maximum(shape - mean, 0.0) * plant_kwh.sum()
        return (
            np.maximum(lowest * least_kwh, mean * least_kwh - stray_kwh),
            np.minimum.reduce([highest * most_kwh, mean * most_kwh + stray_kwh, all_kwh]),
        )


def _secant(low_kwh: Floats, high_kwh: Floats) -> tuple[Floats, Floats]:
    """The slope, and the height at 0, of a line that is at least max(x, 0) over each range."""
    below_kwh, above_kwh = np.maximum(-low_kwh, 0.0), np.maximum(high_kwh, 0.0)
    slope = ratio(above_kwh, below_kwh + above_kwh)
    return slope, slope * below_kwh


def branch_on_totals(
    problem: Problem,
    secants: Secants,
    threads: Threads,
    incumbent: Incumbent,
    bound_eur: float,
    on_bound: Callable[[float], None],
) -> None:
    """Lowers `bound_eur`, a bound on the whole box. The highest bound of its parts is a bound."""
    order, dispatched = itertools.count(), np.empty(0, np.int64)
    boxes, gaps_eur = [(-bound_eur, next(order), secants.whole)], list[float]()
    while incumbent.best and not incumbent.is_done and len(gaps_eur) < _MOST_BRANCHES:
        sizes = problem.sizes(incumbent.best.plan.units)
        if sizes[:, 0].any() and not np.array_equal(sizes, dispatched):
            dispatched = sizes  # so far its batteries have run at the secants' prices
            incumbent.offer(Coordinator(problem, threads).plan(sizes, _SWEEPS, Polish.THOROUGH))
        lowered_eur, _, box = heapq.heappop(boxes)
        gap_eur = -lowered_eur - incumbent.npv_eur
        best = secants.totals[:, problem.nearest_choice(incumbent.best.plan.units)].sum(axis=1)
        nearest = np.clip(best, *box.T)
        removable_eur = secants.worst_error_eur(box) - secants.worst_error_eur(_at(box, nearest))
        if gaps_eur and removable_eur <= _WORTH_BRANCHING * gap_eur:
            return
        if len(gaps_eur) >= _PATIENCE and gap_eur > _PROGRESS * gaps_eur[-_PATIENCE]:
            return
        gaps_eur.append(gap_eur)
        earnings = incumbent.best.settlement.earnings
        near_kwh = np.array([earnings.import_kwh, earnings.export_kwh])
        for part in _halves(secants, box, nearest):
            benders = Benders(secants.relaxed(part, near_kwh), threads, incumbent)
            benders.needs.restrict(secants.rows(part))
            benders.prove(lambda _: incumbent.report())
            heapq.heappush(boxes, (max(-benders.tree.bound_eur, lowered_eur), next(order), part))
        on_bound(-boxes[0][0])


def _halves(secants: Secants, box: Box, nearest: Floats) -> list[Box]:
    """Cuts the total whose range causes the most error. A box of one point stays whole."""
    wide = [total for total in (GENERATION, BATTERIES) if box[total, 0] < box[total, 1]]
    if not wide:
        return [box]
    total = min(wide, key=lambda each: secants.worst_error_eur(_at(box, nearest, each)))
    farthest = box[total, np.abs(box[total] - nearest[total]).argmax()]
    at = nearest[total] + _NEAR_PART * (farthest - nearest[total])
    below, above = box.copy(), box.copy()
    below[total, 1], above[total, 0] = (at // 1, at // 1 + 1) if total == BATTERIES else (at, at)
    return [below, above]


def _at(box: Box, point: Floats, totals: int | slice = slice(None)) -> Box:
    """With these totals held at the point's."""
    narrowed = box.copy()
    narrowed[totals] = point[totals, None]
    return narrowed
