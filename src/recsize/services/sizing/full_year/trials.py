"""Turning a choice into an allowed plan."""

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.sizing.full_year.coordination import SELFISH, Coordinator, Operation
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.floors import Floors
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation

_MOST_REPAIRS = 16
# How much more a member's own NPV counts in the dispatch, each time it misses a floor.
_FAVOURS = np.array([0.0, 0.5, 2.0, 8.0, 40.0])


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
        self, choice: Ints, operation: Operation, coordinator: Coordinator, relaxation: Relaxation
    ) -> None:
        """Offer the plan, and mend it while members miss their floors.

        The dispatch first favours such a member; if that is not enough, it buys less.
        """
        problem = self._problem
        misses, cornered = np.zeros(len(choice), np.int64), np.zeros(len(choice), bool)
        for attempt in range(_MOST_REPAIRS):
            npv_eur = operation.income_eur + problem.cost_eur[choice].sum()
            if npv_eur <= self.kept_eur:
                return
            verdict = self._incumbent.offer(problem, choice, operation.charge_kwh)
            if verdict.is_allowed:
                self.kept_eur = npv_eur
            if not len(verdict.short):
                return

            short, floors = verdict.short, self._floors()
            floors.tighten(choice)
            has_hope = floors.likely_need_eur[choice[short]] <= max(
                relaxation.pool_eur, operation.pool_eur
            )
            has_hope &= (misses[short] < len(_FAVOURS) - 1) & bool(operation.charge_kwh)
            misses[short[has_hope]] += 1
            moving = short[~has_hope]
            misses[moving] = np.minimum(misses[moving], 1)
            floors.learn(choice, verdict.settlement, operation.pool_eur, moving)

            # Smaller plants shrink the pool in turn, so each attempt leaves more room for that.
            safe = floors.likely_need_eur <= operation.pool_eur * (1 - 1e-4 * 2.0**attempt)
            score_eur = np.where(
                safe & problem.affordable, -np.minimum(relaxation.loss_eur, 1e18), -np.inf
            )
            score_eur[choice[moving]] = -np.inf
            moved = best_cells(score_eur, problem.starts)[moving]
            is_cornered = np.isinf(score_eur[moved])
            choice = choice.copy()
            choice[moving] = np.where(is_cornered, self._refuge[moving], moved)
            cornered[moving[is_cornered]] = True

            favour = _FAVOURS[misses]
            shares = verdict.settlement.distribution_factor[[site.index for site in problem.sites]]
            own_weight = np.where(cornered, SELFISH, (1 + favour) / (1 + favour @ shares))
            coordinator.balance(problem.panels[choice], problem.batteries[choice], 3, own_weight)
            operation = coordinator.operate(operation.finish)

    def _floors(self) -> Floors:
        self.floors = self.floors or Floors(self._problem, self._crew)
        return self.floors
