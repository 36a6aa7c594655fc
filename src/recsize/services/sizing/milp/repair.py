"""From a plan that the model likes to one that keeps every limit under the exact rules.

The model assumes the highest shares and rates that any plan can have. Where they depend on the
plan, it is solved again with those that its last plan really had.
"""

from dataclasses import replace

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.incentives import rates_depend_on_plan
from recsize.services.finance.settlement import Settlement
from recsize.services.sizing.seasonal.best import Best
from recsize.services.sizing.seasonal.highs import Effort
from recsize.services.sizing.seasonal.problem import Problem
from recsize.services.sizing.seasonal.solution import Solution

_CAUTION = (1.0, 1.0, 0.98, 0.95, 0.9, 0.7, 0.0)  # of its share, for a member still short
_MARGIN_EUR = 1e-3  # covers HiGHS's tolerances
_NODES = 200


def adopt(best: Best, problem: Problem, solution: Solution, effort: Effort) -> None:
    """Offers the solution's plan, then corrected ones until one is what the model took it for."""
    for attempt, caution in enumerate((*_CAUTION, None)):
        if solution.plan is None:
            return
        priced = best.offer(solution.plan)
        short = best.shortfalls_eur(priced) > 0
        overrated = solution.npv_eur > priced.npv_eur + effort.gap * abs(priced.npv_eur) + 0.01
        if caution is None or not (short.any() or (overrated and not attempt)):
            return
        problem = replace(problem, margin_eur=_MARGIN_EUR)
        shares = problem.shares
        if not attempt and shares_depend_on_plan(best.community):
            shares = _real_shares(priced)
        lowered = caution * np.minimum(shares, _real_shares(priced))
        problem = replace(problem, shares=np.where(short, lowered, shares))
        if rates_depend_on_plan(best.community):
            problem = _at_real_rates(problem, priced)
        solution = best.solve(problem, replace(effort, nodes=_NODES, until_bound=-np.inf))


def _real_shares(priced: Settlement) -> Floats:
    """The lower of a member's shares with CACER's surplus and after it has ended."""
    return np.minimum(priced.distribution_factor, priced.shares.factor)


def _at_real_rates(problem: Problem, priced: Settlement) -> Problem:
    """The plan's own rates already allow for plants without a premium."""
    return replace(
        problem,
        premium_eur_per_kwh=priced.rates.premium_eur_per_kwh,
        unpaid_export_kwh=np.zeros_like(problem.unpaid_export_kwh),
    )
