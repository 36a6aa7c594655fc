"""From multipliers to a cut: each subproblem's table, tightened where the master will look."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.proof.cuts import (
    Cut,
    Lagrangian,
    PoolRange,
    Table,
    most_eur,
    npv_table,
)
from recsize.services.sizing.full_year.proof.floors import FloorTable, PricedFloor
from recsize.services.sizing.full_year.proof.needs import Needs
from recsize.services.sizing.full_year.threads import Threads


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Any that are not negative give a cut, if those of each pool's sides add up to 1."""

    sides: Floats  # by side and step
    floors: dict[int, PricedFloor]  # by subproblem
    pool: float

    @property
    def are_tilted(self) -> bool:
        return bool(self.pool or any(each.multiplier for each in self.floors.values()))


@dataclass(frozen=True, eq=False)
class Focus:
    """A cut is exact at `tight_at`, and within the tolerance at each top of entries + bias."""

    bias_eur: Floats
    tight_at: Ints
    tolerance_eur: float


def npv_cut(
    needs: Needs, threads: Threads, multipliers: Multipliers, pools_eur: PoolRange, focus: Focus
) -> Cut:
    """It holds for every plan, and is tightest for those whose pool is within `pools_eur`."""
    problem, floors = needs.problem, multipliers.floors
    paid = [(floor.year, floor.share * multiplier) for floor, multiplier in floors.values()]
    rates = needs.rates_through([*paid, (needs.year, multipliers.pool)])
    lagrangian = Lagrangian(problem, multipliers.sides, 1.0, rates)
    firsts = np.searchsorted(focus.tight_at, problem.starts)
    entries_eur = np.empty(problem.starts[-1])
    per_pool, is_solved = np.zeros_like(entries_eur), np.empty(len(entries_eur), bool)

    def price(number: int) -> None:
        own, table = problem.candidates(number), _table(lagrangian, number, floors, pools_eur)
        if problem.subproblems[number].grid.batteries[-1]:
            first = focus.tight_at[firsts[number] : firsts[number + 1]] - own.start
            table.find_top(focus.bias_eur[own], focus.tolerance_eur, first.tolist())
        entries_eur[own], is_solved[own] = table.eur.ravel(), table.is_solved
        if isinstance(table, FloorTable):
            per_pool[own] = table.per_pool.ravel()
            entries_eur[own] -= most_eur(per_pool[own], pools_eur)

    threads.map(price, range(len(problem.subproblems)))
    return Cut(
        1.0,
        multipliers.pool,
        entries_eur,
        lagrangian.constant_eur,
        multipliers.sides,
        per_pool if floors and per_pool.any() else None,
        is_solved,
    )


def pool_cut(needs: Needs, threads: Threads, sides: Floats) -> Cut:
    problem = needs.problem
    lagrangian = Lagrangian(problem, sides, 0.0, needs.pool_rates)
    tables_eur = threads.map(lambda n: npv_table(lagrangian, n).eur, range(len(problem.meters)))
    return Cut(0.0, 1.0, problem.join(tables_eur), lagrangian.constant_eur, sides)


def _table(
    lagrangian: Lagrangian, number: int, floors: dict[int, PricedFloor], pools_eur: PoolRange
) -> Table:
    if number in floors:
        return FloorTable(lagrangian, number, floors[number], pools_eur)
    return npv_table(lagrangian, number)
