"""The rows that tie the sites together, given the cuts so far."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.pricing import Cut
from recsize.services.sizing.full_year.problem import Problem

# Rows without the NPV may be broken at this price a euro, so that a master always has an answer.
PENALTY = 1000.0


@dataclass(frozen=True, eq=False)
class Master:
    """For every plan, row by row: npv_weight × NPV + pool_weight × pool ≤ Σ cells + constant."""

    npv_weight: Floats
    pool_weight: Floats
    cells_eur: list[Floats]
    constant_eur: Floats

    @classmethod
    def of(cls, problem: Problem, cuts: list[Cut]) -> "Master":
        """One row a cut, then the community's budget if it has one."""
        rows = [
            (
                cut.market.own_weight,
                cut.pool_weight - cut.market.own_weight,
                cut.cells_eur,
                cut.constant_eur,
            )
            for cut in cuts
        ]
        if np.isfinite(problem.budget_eur):
            rows.append((0.0, 0.0, -problem.outlay_eur, problem.budget_eur))
        npv_weight, pool_weight, cells_eur, constant_eur = zip(*rows, strict=True)
        return cls(
            np.array(npv_weight), np.array(pool_weight), list(cells_eur), np.array(constant_eur)
        )

    def at(self, cells: Ints) -> Floats:
        """The cells' entries, a row for each row of the master."""
        return np.array([row_eur[cells] for row_eur in self.cells_eur])

    def room_eur(self, pool_eur: float) -> Floats:
        """Each row's constant, once the pool must be at least `pool_eur`."""
        return self.constant_eur - self.pool_weight * pool_eur

    def npv_eur(self, room_eur: Floats) -> Floats:
        """The highest NPV that the rows allow, less penalties; `room_eur` has a column a plan."""
        has_npv = self.npv_weight > 0
        broken_eur = np.minimum(room_eur[~has_npv], 0).sum(axis=0)
        return room_eur[has_npv].min(axis=0) + PENALTY * broken_eur

    def pool_eur(self, totals_eur: Floats, npv_eur: float) -> float:
        """The largest pool that the rows allow beside this NPV, given each row's sum of cells."""
        has_pool = self.pool_weight > 0
        room_eur = totals_eur + self.constant_eur - self.npv_weight * npv_eur
        return float(np.min(room_eur[has_pool] / self.pool_weight[has_pool], initial=np.inf))
