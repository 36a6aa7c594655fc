"""A bound on every size on offer, one meter at a time, for grids too large to hold at once."""

import heapq
import itertools
from dataclasses import replace

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.finance.valuation import Account
from recsize.services.sizing.full_year import grid as grids
from recsize.services.sizing.full_year.problem import Subproblem
from recsize.services.sizing.full_year.proof.cuts import Lagrangian, Table
from recsize.services.sizing.full_year.threads import Threads

_DENSE_EFFORT = 12_000  # a box of sizes up to this is priced whole
_MOST_BOXES, _FEWEST_BOXES = 6000, 12  # to split in all, and for each meter at least
_LEAST_BATTERIES = 0.01  # a store of no size has no duals


def bound_eur(
    lagrangian: Lagrangian, threads: Threads, budget_price: float, tolerance_eur: float
) -> float:
    """Floors are left out, and the common budget is charged at its price."""
    problem = lagrangian.problem
    count = len(problem.subproblems)
    boxes = max(_MOST_BOXES // count, _FEWEST_BOXES) if np.isfinite(tolerance_eur) else 0

    def best_eur(subproblem: Subproblem) -> float:
        return _BoxSearch(lagrangian, subproblem, budget_price, tolerance_eur / count).run(
            boxes, threads
        )

    budget_eur = (
        budget_price * problem.limits.common_budget_eur if budget_price and problem.limits else 0.0
    )
    return sum(threads.map(best_eur, problem.subproblems)) + lagrangian.constant_eur + budget_eur


class _BoxSearch:
    """Best-first branch and bound on boxes of one meter's sizes."""

    def __init__(
        self,
        lagrangian: Lagrangian,
        subproblem: Subproblem,
        budget_price: float,
        tolerance_eur: float,
    ) -> None:
        self._lagrangian, self._subproblem, self._tolerance_eur = (
            lagrangian,
            subproblem,
            tolerance_eur,
        )
        valuation = lagrangian.problem.valuation
        outlay = valuation.outlay()
        priced = Account(budget_price * outlay.weights, parts=outlay.parts)
        self._cash = valuation.asset_cash(subproblem.index, valuation.npv())
        for cash_eur, charge_eur in zip(
            self._cash.by_offer_eur,
            valuation.asset_cash(subproblem.index, priced).by_offer_eur,
            strict=True,
        ):
            cash_eur -= charge_eur
        self._found_eur, self._order = -np.inf, itertools.count()

    def run(self, boxes: int, threads: Threads) -> float:
        heap: list[tuple[float, int, grids.Axes]] = []
        self._push(heap, grids.whole_axes(self._subproblem.meter), np.inf)
        for _ in range(boxes):
            if not heap or -heap[0][0] <= self._found_eur + self._tolerance_eur:
                break
            threads.check()
            priority, _, axes = heapq.heappop(heap)
            axis = int(
                np.argmax(
                    np.multiply([len(counts) - 1 for counts in axes], [4] + [1] * (len(axes) - 1))
                )
            )
            for half in np.array_split(axes[axis], 2):
                self._push(heap, [*axes[:axis], half, *axes[axis + 1 :]], -priority)
        return max(self._found_eur, -heap[0][0] if heap else -np.inf)

    def _push(
        self, heap: list[tuple[float, int, grids.Axes]], axes: grids.Axes, parent_eur: float
    ) -> None:
        if grids.effort(list(map(len, axes))) > _DENSE_EFFORT:
            heapq.heappush(
                heap, (-min(self._corner_bound_eur(axes), parent_eur), next(self._order), axes)
            )
            return
        box = replace(self._subproblem, grid=grids.grid_of(axes, self._subproblem.meter))
        if len(box.grid.columns):
            table = Table(
                self._lagrangian, box, self._cash.at(grids.offer_counts(box.meter, box.grid))
            )
            bias_eur = np.where(self._lagrangian.problem.can_afford(box), 0.0, -np.inf)
            top_eur = table.find_top(bias_eur.ravel(), self._tolerance_eur)
            self._found_eur = max(self._found_eur, min(top_eur, parent_eur))

    def _corner_bound_eur(self, axes: grids.Axes) -> float:
        """A convex bound on the earnings, less any linear term, peaks at a corner. With that term
        each offer's cash is a plain list, and the term is chosen to leave the rest nearly flat."""
        subproblem, meter = self._subproblem, self._subproblem.meter
        low, high = (np.array([counts[end] for counts in axes]) for end in (0, -1))
        corners = grids.grid_of([np.unique(ends) for ends in zip(low, high, strict=True)])
        centre, prices = (low + high) / 2, self._lagrangian.prices(subproblem)
        earnings_eur = self._lagrangian.convex_bound_eur(
            subproblem.series, prices, corners, max(centre[0], _LEAST_BATTERIES), centre[1:]
        )
        total_eur, at_corners = subproblem.bill_today_eur, grids.offer_counts(meter, corners)
        ranges = list(zip(meter.counts(low).tolist(), meter.counts(high).tolist(), strict=True))
        for offer, cash_eur, counts, (first, last) in zip(
            meter.offers, self._linear_cash_eur(ranges), at_corners, ranges, strict=True
        ):
            counts = np.broadcast_to(counts, earnings_eur.shape)
            rise_eur = earnings_eur[counts == last].mean() - earnings_eur[counts == first].mean()
            slope_eur = rise_eur / max(last - first, 1)
            earnings_eur = earnings_eur - slope_eur * counts
            by_count_eur = np.where(
                offer.is_offered, cash_eur + slope_eur * np.arange(len(cash_eur)), -np.inf
            )
            total_eur += by_count_eur[first : last + 1].max(initial=-np.inf)
        return float(total_eur + earnings_eur.max())

    def _linear_cash_eur(self, ranges: list[tuple[int, int]]) -> list[Floats]:
        """By offer. Either side of a cap bounds it; this takes the one that binds mid-box."""
        by_offer_eur = list(self._cash.by_offer_eur)
        for weight, payments in self._cash.capped:
            middle_eur = sum(
                p.eur[min(sum(ranges[p.offer]) // 2, len(p.eur) - 1)] for p in payments
            )
            if middle_eur > payments[0].cap_eur:
                by_offer_eur[0] = by_offer_eur[0] + weight * payments[0].cap_eur
                continue
            for payment in payments:
                by_offer_eur[payment.offer] = by_offer_eur[payment.offer] + weight * payment.eur
        return by_offer_eur
