"""Each meter's best plan where no money joins the meters: the top of its own table."""

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.finance.limits import Limits
from recsize.services.finance.settlement import settle
from recsize.services.model.plan import Plan
from recsize.services.sizing.full_year.coordination import SELFISH, Coordinator, Polish
from recsize.services.sizing.full_year.kernels.master import best_candidates
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Lagrangian, npv_table
from recsize.services.sizing.full_year.proof.needs import Needs
from recsize.services.sizing.full_year.threads import Threads

_TOLERANCE_EUR = 0.01
_MOST_ROUNDS = 30
_EXPLORING_ROUNDS = 3  # after these, a meter whose table misleads keeps to what has been tried


class Alone:
    def __init__(self, problem: Problem, threads: Threads, limits: Limits) -> None:
        self._problem, self._threads, self._limits = problem, threads, limits
        self._needs, selfish = Needs(problem, threads, limits), Lagrangian(problem)
        self._tables = threads.map(lambda n: npv_table(selfish, n), range(len(problem.meters)))
        self._bias_eur = np.where(problem.affordable, 0.0, -np.inf)
        self._choice = problem.smallest.copy()

    def best_plan(self) -> Plan:
        problem, choice, bias_eur = self._problem, self._choice, self._bias_eur
        is_exact, moving = problem.batteries == 0, np.arange(len(choice))
        for round_number in range(_MOST_ROUNDS):
            self._choose(moving)
            plan = selfish_plan(problem, self._threads, choice)
            settlement = settle(problem.valuation, plan)
            short = np.flatnonzero(
                self._limits.shortfalls_eur(plan.units, settlement)[problem.meters]
            )
            # Where costs are not convex a table may promise more than the dispatch earns.
            excess_eur = self._scores_eur()[choice] - settlement.npv_by_year_eur[problem.meters, -1]
            misled = np.flatnonzero((excess_eur > _TOLERANCE_EUR) & ~is_exact[choice])
            if not len(moving := np.union1d(short, misled)):
                return plan
            bias_eur[choice[misled]] -= excess_eur[misled]
            is_exact[choice] = True
            if round_number >= _EXPLORING_ROUNDS:
                for own in map(problem.candidates, misled.tolist()):
                    bias_eur[own][~is_exact[own]] = -np.inf
            bias_eur[choice[short]] = -np.inf
            if len(short) and not self._needs.is_active:
                self._needs.activate(0)
        choice[short] = problem.smallest[short]
        return selfish_plan(problem, self._threads, choice)

    def _choose(self, numbers: Ints) -> None:
        """Moves these meters to their best candidates that need nothing of a pool."""
        problem, choice, needs = self._problem, self._choice, self._needs

        def find_top(number: int) -> None:
            self._tables[number].find_top(
                self._bias_eur[problem.candidates(number)], _TOLERANCE_EUR
            )

        while len(numbers):
            self._bias_eur[needs.need_eur > 0] = -np.inf
            self._threads.map(find_top, numbers.tolist())
            choice[numbers] = best_candidates(self._scores_eur(), problem.starts)[numbers]
            needs.tighten(choice[numbers])
            numbers = np.flatnonzero((needs.need_eur[choice] > 0) & (choice != problem.smallest))

    def _scores_eur(self) -> np.ndarray:
        return self._problem.join([table.eur for table in self._tables]) + self._bias_eur


def selfish_plan(problem: Problem, threads: Threads, choice: Ints) -> Plan:
    """Every meter minds its own bill alone."""
    return Coordinator(problem, threads).plan(problem.units(choice), 1, Polish.THOROUGH, SELFISH)


def modest_choice(problem: Problem, threads: Threads) -> Ints:
    """The plants that pay best with no sharing, and no battery beyond those pinned."""
    selfish = Lagrangian(problem)
    score_eur = problem.join(
        threads.map(lambda n: npv_table(selfish, n).eur, range(len(problem.meters)))
    )
    fewest = np.repeat(problem.batteries[problem.smallest], np.diff(problem.starts))
    allowed = problem.affordable & (problem.batteries == fewest)
    return best_candidates(np.where(allowed, score_eur, -np.inf), problem.starts)
