"""Benders cuts, from the Lagrangian relaxation of the pools."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.sizing.full_year.kernels.bounds import (
    Grid,
    earnings_bound,
    earnings_without_battery,
)
from recsize.services.sizing.full_year.kernels.dispatch import HULL, best_response
from recsize.services.sizing.full_year.kernels.flows import UNLIMITED_KWH, Prices, Series
from recsize.services.sizing.full_year.kernels.multipliers import Penalty
from recsize.services.sizing.full_year.problem import Problem, Subproblem

_MOST_VISITS = 40  # dispatches solved for one table
_TRUSTED_SHARE, _TRUSTED_UNITS = 0.2, 2  # of a plant's units, and at least

PoolRange = tuple[float, float]  # the least and the most


@dataclass(frozen=True, eq=False)
class Cut:
    """For every plan: npv_weight × NPV + pool_weight × pool ≤ Σ its candidates + constant.

    The *pool* is what the floors draw on; see `needs`. Budgets and floors are such rows too. Where
    a cut prices floors, each candidate adds `per_pool` times the pool to its entry.
    """

    npv_weight: float
    pool_weight: float
    candidates_eur: Floats
    constant_eur: float
    multipliers: Floats | None = None
    per_pool: Floats | None = None
    is_solved: Bools | None = None  # by candidate: its entry is from its own dispatch

    @property
    def is_on_npv_alone(self) -> bool:
        return not self.pool_weight and self.per_pool is None

    def entries_eur(self, pools_eur: PoolRange, candidates: Ints | slice = slice(None)) -> Floats:
        """For the plans whose pool is in this range."""
        if self.per_pool is None:
            return self.candidates_eur[candidates]
        return self.candidates_eur[candidates] + most_eur(self.per_pool[candidates], pools_eur)


def most_eur(per_pool: Floats | float, pools_eur: PoolRange) -> Floats:
    return np.maximum(per_pool * pools_eur[0], per_pool * pools_eur[1])


class Lagrangian:
    """The problem with each pool paid as a weighted mean of its sides, which is at least their
    minimum. That sets the meters apart. With no `multipliers` the pools pay nothing."""

    def __init__(
        self,
        problem: Problem,
        multipliers: Floats | None = None,
        npv_weight: float = 1.0,
        pool_rates: Floats | float = 0.0,
    ) -> None:
        self.problem, self.npv_weight = problem, npv_weight
        self._credits = np.zeros_like(problem.other_kwh)
        if multipliers is not None:
            rates = npv_weight * np.maximum(problem.rates, 0.0) + pool_rates
            self._credits = problem.credits(rates, multipliers)
        self._no_penalty = Penalty(problem.zeros, problem.zeros, problem.zeros, problem.zeros, 0.0)
        self._gains_eur: dict[tuple[float, ...], float] = {}

    @property
    def constant_eur(self) -> float:
        """What the meters that can build nothing earn, less what every plan loses."""
        problem = self.problem
        earned_eur = float(np.sum(self._credits * problem.other_kwh))
        return earned_eur - self.npv_weight * problem.common_costs_eur

    def prices(self, subproblem: Subproblem) -> Prices:
        credits = (self._credits[channel] for channel in subproblem.channels)
        return Prices(self.npv_weight, subproblem.buy, subproblem.sell, *credits)

    def convex_bound_eur(
        self, series: Series, prices: Prices, grid: Grid, batteries: float, units: Floats
    ) -> Floats:
        """A bound on the earnings of the whole grid, from the best dispatch at these sizes."""
        storage = self.problem.storage
        _, duals = best_response(series, storage, prices, self._no_penalty, units, batteries, HULL)
        return earnings_bound(series, storage, prices, duals, grid, units, batteries)

    def battery_gain_eur(self, subproblem: Subproblem) -> float:
        """What one battery gains at most on these prices, whatever the load and the plants: as if
        it could always charge in daylight at the lowest price, and discharge at the highest."""
        series, prices = subproblem.series, self.prices(subproblem)
        is_limited, may_export = (
            series.export_limit_kwh < UNLIMITED_KWH,
            series.battery_export_kwh > 0,
        )
        key = (id(prices.buy), id(prices.sell), *subproblem.channels, is_limited, may_export)
        if key not in self._gains_eur:
            zeros, lit = self.problem.zeros, self.problem.has_generation
            buy, sell = (
                self.npv_weight * prices.buy - prices.import_credit,
                self.npv_weight * prices.sell,
            )
            costs = [buy, sell + prices.old_credit, sell + prices.new_credit, *[zeros] * is_limited]
            highest = np.where(lit | may_export, np.max(costs, axis=0), buy)
            even_kwh = np.where(lit, self.problem.storage.charge_kwh, 0.0)
            ideal = Series(
                even_kwh,
                even_kwh,
                zeros.reshape(1, -1),
                zeros,
                even_kwh,
                UNLIMITED_KWH,
                UNLIMITED_KWH,
            )
            spread = Prices(1.0, np.min(costs, axis=0), highest, zeros, zeros, zeros)
            one = Grid(np.array([1]), np.array([[0]]), np.array([0, 1]), 0)
            self._gains_eur[key] = self.convex_bound_eur(ideal, spread, one, 1.0, zeros).item()
        return self._gains_eur[key]


class Table:
    """By row and column of a subproblem's grid, upper bounds on its earnings plus `cash_eur`.

    It starts exact without batteries and rough with them. Each dispatch solved lowers it.
    """

    def __init__(
        self, lagrangian: Lagrangian, subproblem: Subproblem, cash_eur: Floats | float
    ) -> None:
        self._lagrangian, self._subproblem, grid = lagrangian, subproblem, subproblem.grid
        self._prices, self._cash_eur = lagrangian.prices(subproblem), cash_eur
        self.eur = np.zeros(subproblem.shape) + self._base_eur()
        self.eur += earnings_without_battery(subproblem.series, self._prices, grid)
        if grid.batteries[-1]:
            self.eur += grid.batteries[:, None] * lagrangian.battery_gain_eur(subproblem)
        self.is_solved = np.repeat(grid.batteries == 0, len(grid.columns))

    def tighten(self, candidate: int) -> None:
        """Solves one candidate's dispatch, which lowers the bound of those around it as well."""
        if not self.is_solved[candidate]:
            self.is_solved[candidate] = True
            self._lower(candidate)

    def find_top(self, bias_eur: Floats, tolerance_eur: float, first: Sequence[int] = ()) -> float:
        """Tightens the `first` candidates, then others until the highest of table + bias is nearly
        exact. Returns that highest value."""
        for candidate in first:
            self.tighten(candidate)
        for _ in range(_MOST_VISITS):
            score_eur = self.eur.ravel() + bias_eur
            solved_eur = np.where(self.is_solved, score_eur, -np.inf)
            top, best = int(score_eur.argmax()), int(solved_eur.argmax())
            if score_eur[top] - tolerance_eur <= solved_eur[best]:
                break
            if np.isfinite(solved_eur[best]):
                top = self._most_telling(score_eur - tolerance_eur - solved_eur[best], best)
            self.tighten(top)
        return float(score_eur.max())

    def _most_telling(self, excess_eur: Floats, best: int) -> int:
        """The centre of gravity of what is still too high, within a trust region around `best`.

        The top itself tends to lie in a far corner, whose dispatch says little of the rest.
        """
        columns = self._subproblem.grid.columns
        row, column = divmod(best, len(columns))
        excess_eur = np.maximum(excess_eur, 0.0).reshape(-1, len(columns))
        by_row_eur = excess_eur.sum(axis=1)
        row = int(by_row_eur[: max(row + 1, int(np.argmax(by_row_eur > 0))) + 1].argmax())
        reach = max(_TRUSTED_SHARE * columns[column].sum(), _TRUSTED_UNITS)
        step = excess_eur[row] @ columns / by_row_eur[row] - columns[column]
        distances = np.abs(columns - columns[column] - step.clip(-reach, reach)).sum(axis=1)
        return row * len(columns) + int(np.where(excess_eur[row], distances, np.inf).argmin())

    def _lower(self, candidate: int) -> None:
        np.minimum(self.eur, self._bound_eur(candidate, self._prices), out=self.eur)

    def _bound_eur(self, candidate: int, prices: Prices) -> Floats:
        series, grid = self._subproblem.series, self._subproblem.grid
        row, column = divmod(int(candidate), len(grid.columns))
        sizes = float(grid.batteries[row]), grid.columns[column].astype(float)
        return self._lagrangian.convex_bound_eur(series, prices, grid, *sizes) + self._base_eur()

    def _base_eur(self) -> Floats | float:
        return self._lagrangian.npv_weight * (self._subproblem.bill_today_eur + self._cash_eur)


def npv_table(lagrangian: Lagrangian, number: int) -> Table:
    """The table of what one subproblem adds to the NPV."""
    problem = lagrangian.problem
    return Table(lagrangian, problem.subproblems[number], problem.table(problem.cash_eur, number))
