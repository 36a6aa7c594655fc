"""Cuts that price the floors, so that one dispatch must serve both its owner and the pool.

A plan that keeps a floor has something to spare. Adding any multiple of that to its NPV can only
give more, and each candidate may have a multiplier of its own.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.sizing.full_year.problem import Subproblem
from recsize.services.sizing.full_year.proof.cuts import Lagrangian, PoolRange, Table, most_eur

MOST_MULTIPLIER = 100.0
_STRIDES = (1.25, 1.6, 2.5, 6.0)  # of 1 + the multiplier, in the search for a candidate's best


@dataclass(frozen=True, eq=False)
class Floor:
    """One party's floor in one year, at the only subproblem at which it has money.

    What it has to spare is at most `fixed_eur`, less its bill at the prices of `own`, plus its
    share of the pools up to that year.
    """

    party: int
    year: int
    own: Subproblem
    fixed_eur: Floats  # by row and column; infinite where the floor does not hold
    share: float
    pool_ratios: tuple[float, float]  # those pools for each euro of the pool, at least and at most

    def favoured(self, subproblem: Subproblem, multiplier: float) -> Subproblem:
        """With the party's bill added to the prices, `multiplier` times."""
        if not multiplier:
            return subproblem
        return replace(
            subproblem,
            buy=subproblem.buy + multiplier * self.own.buy,
            sell=subproblem.sell + multiplier * self.own.sell,
        )


class PricedFloor(NamedTuple):
    floor: Floor
    multiplier: float


class FloorTable(Table):
    """The table of the NPV plus a multiple of what a floor has to spare.

    The Lagrangian's rates must already pay the party's share of the pools, `multiplier` times. A
    candidate with another multiplier is owed the difference, which is `per_pool`; `eur` includes
    it at the most that it can be within `pools_eur`.
    """

    def __init__(
        self,
        lagrangian: Lagrangian,
        number: int,
        priced: PricedFloor,
        pools_eur: PoolRange,
    ) -> None:
        problem = lagrangian.problem
        cash_eur = problem.table(problem.cash_eur, number)
        super().__init__(lagrangian, problem.subproblems[number], cash_eur)
        (self._floor, self._multiplier), self._pools_eur = priced, pools_eur
        self.per_pool: Floats = np.full(self.eur.shape, self._per_pool(0.0))
        self.eur += most_eur(self.per_pool, pools_eur)

    def _lower(self, candidate: int) -> None:
        """The bound is convex in the multiplier, so this walks downhill from the Lagrangian's."""
        is_free = np.isinf(self._floor.fixed_eur.flat[candidate])
        start = 0.0 if is_free else self._multiplier
        lowest_eur = self._lower_at(candidate, start)
        for direction in () if is_free else (1, -1):
            best = start
            for stride in _STRIDES:
                trial = min(max((1 + best) * stride**direction - 1, 0.0), MOST_MULTIPLIER)
                if trial == best or (eur := self._lower_at(candidate, trial)) >= lowest_eur:
                    break
                best, lowest_eur = trial, eur
            if best != start:
                return

    def _lower_at(self, candidate: int, multiplier: float) -> float:
        floor, per_pool = self._floor, self._per_pool(multiplier)
        prices = self._lagrangian.prices(floor.favoured(self._subproblem, multiplier))
        bound_eur = self._bound_eur(candidate, prices) + most_eur(per_pool, self._pools_eur)
        if multiplier:
            bound_eur += multiplier * floor.fixed_eur
        self.per_pool[bound_eur < self.eur] = per_pool
        np.minimum(self.eur, bound_eur, out=self.eur)
        return float(bound_eur.flat[candidate])

    def _per_pool(self, multiplier: float) -> float:
        more = multiplier - self._multiplier
        return more * self._floor.share * self._floor.pool_ratios[int(more > 0)]
