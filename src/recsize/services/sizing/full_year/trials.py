"""Turning a choice into an allowed plan."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.coordination import Coordinator, Operation
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.floors import Floors
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.problem import Problem

_MOST_REPAIRS = 12


class Trials:
    """`kept_eur` is the NPV, at the problem's rates, of the best allowed plan tried here.

    `floors` stays None until a plan misses one, so limits that never bind cost nothing. `refuge`
    is a choice in which everyone meets their floors by a selfish dispatch.
    """

    def __init__(self, problem: Problem, crew: Crew, incumbent: Incumbent, refuge: Ints) -> None:
        self._problem, self._crew, self._incumbent, self._refuge = problem, crew, incumbent, refuge
        self.floors: Floors | None = None
        self.kept_eur = -np.inf

    def attempt(
        self,
        choice: Ints,
        operation: Operation,
        coordinator: Coordinator,
        score_eur: Floats,
        sweeps: int,
    ) -> None:
        """Offer the plan; while members miss their floors, move them to cells that need less."""
        problem = self._problem
        selfish: frozenset[int] = frozenset()
        for attempt in range(_MOST_REPAIRS):
            npv_eur = operation.income_eur + problem.cost_eur[choice].sum()
            if npv_eur <= self.kept_eur:
                return
            verdict = self._incumbent.offer(problem, choice, operation.charge_kwh)
            if verdict.is_allowed:
                self.kept_eur = npv_eur
            short = verdict.short
            if not len(short):
                return
            self.floors = self.floors or Floors(problem, self._crew)
            self.floors.learn(choice, verdict.settlement, operation.pool_eur)

            # Smaller plants shrink the pool in turn, so each attempt leaves more room for that.
            safe = self.floors.likely_need_eur <= operation.pool_eur * (1 - 1e-4 * 2.0**attempt)
            safe_eur = np.where(safe & problem.affordable, np.maximum(score_eur, -1e18), -np.inf)
            safe_eur[choice[short]] = -np.inf
            moved = best_cells(safe_eur, problem.starts)[short]
            is_cornered = np.isinf(safe_eur[moved])
            choice = choice.copy()
            choice[short] = np.where(is_cornered, self._refuge[short], moved)
            selfish |= frozenset(short[is_cornered].tolist())
            coordinator.balance(problem.panels[choice], problem.batteries[choice], sweeps, selfish)
            operation = coordinator.operate(operation.finish)
