"""Turning a choice into an allowed plan."""

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.sizing.full_year.coordination import SELFISH, Coordinator, Operation
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.floors import Floors
from recsize.services.sizing.full_year.incumbent import Incumbent, Verdict
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation

_MOST_REPAIRS = 16
_REPAIR_SWEEPS = 3
# How much more a member's own NPV counts in the dispatch, each time it misses a floor. A mild
# favour costs next to nothing; a strong one pays only where few members need it.
_MILD, _STRONG = np.array([0.0, 0.5]), np.array([0.0, 2.0, 8.0, 40.0])
_FEW = 3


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
        """Offer the plan, and mend it if members miss their floors."""
        verdict = self._offer(choice, operation)
        if verdict is None:
            return
        self._mend(choice, operation, verdict, coordinator, relaxation, _MILD)
        if len(verdict.short) <= _FEW and operation.charge_kwh:
            self._mend(choice, operation, verdict, coordinator, relaxation, _STRONG)

    def _offer(self, choice: Ints, operation: Operation) -> Verdict | None:
        """The verdict, if the plan would be the best so far but for members that miss a floor."""
        npv_eur = operation.income_eur + self._problem.cost_eur[choice].sum()
        if npv_eur <= self.kept_eur:
            return None
        verdict = self._incumbent.offer(self._problem, choice, operation.charge_kwh)
        if verdict.is_allowed:
            self.kept_eur = npv_eur
        return verdict if len(verdict.short) else None

    def _mend(
        self,
        choice: Ints,
        operation: Operation,
        verdict: Verdict | None,
        coordinator: Coordinator,
        relaxation: Relaxation,
        favours: Floats,
    ) -> None:
        """The dispatch first favours a member that is short; failing that, it buys less."""
        problem, choice = self._problem, choice.copy()
        floors = self.floors = self.floors or Floors(problem, self._crew)
        misses, cornered = np.zeros(len(choice), np.int64), np.zeros(len(choice), bool)
        for attempt in range(_MOST_REPAIRS):
            if verdict is None:
                return
            short = verdict.short
            floors.tighten(choice)
            has_hope = floors.need_eur[choice[short]] <= max(
                relaxation.pool_eur, operation.pool_eur
            )
            has_hope &= (misses[short] < len(favours) - 1) & bool(operation.charge_kwh)
            misses[short[has_hope]] += 1
            moving = short[~has_hope]
            floors.learn(choice, verdict.settlement, operation.pool_eur, moving)

            # Smaller plants shrink the pool in turn, so each attempt leaves twice the room.
            safe = floors.likely_need_eur <= operation.pool_eur * (1 - 1e-4 * 2.0**attempt)
            safe[choice[moving]] = False
            choice[moving], has_none = self._best_among(safe, relaxation, moving)
            cornered[moving[has_none]] = True

            favour = favours[misses]
            shares = verdict.settlement.distribution_factor[[site.index for site in problem.sites]]
            own_weight = np.where(cornered, SELFISH, (1 + favour) / (1 + favour @ shares))
            panels, batteries = problem.panels[choice], problem.batteries[choice]
            coordinator.balance(panels, batteries, _REPAIR_SWEEPS, own_weight)
            operation = coordinator.operate(operation.finish)
            verdict = self._offer(choice, operation)

    def _best_among(self, safe: Bools, relaxation: Relaxation, sites: Ints) -> tuple[Ints, Bools]:
        """These sites' most promising safe cells; and which have none, and take their refuge."""
        promise_eur = -np.minimum(relaxation.loss_eur, 1e18)
        score_eur = np.where(safe & self._problem.affordable, promise_eur, -np.inf)
        cells = best_cells(score_eur, self._problem.starts)[sites]
        has_none = np.isinf(score_eur[cells])
        return np.where(has_none, self._refuge[sites], cells), has_none
