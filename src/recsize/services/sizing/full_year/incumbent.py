"""The best plan so far. Only plans that finance has priced and found within every limit count."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.community import Community
from recsize.services.finance.limits import falls_short, keeps_limits
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.plan import Plan
from recsize.services.sizing.full_year.problem import Problem


@dataclass(frozen=True, eq=False)
class Verdict:
    plan: Plan
    settlement: Settlement
    is_allowed: bool
    short: Ints  # the sites that miss a floor


def judge(
    community: Community, problem: Problem, choice: Ints, charge_kwh: dict[int, Floats]
) -> Verdict:
    plan = problem.plan(choice, charge_kwh)
    settlement = settle(community, plan)
    short = falls_short(community, settlement)[[site.index for site in problem.sites]]
    return Verdict(plan, settlement, keeps_limits(community, settlement), np.flatnonzero(short))


class Incumbent:
    def __init__(self, community: Community) -> None:
        self._community = community
        self.best: Verdict | None = None

    @property
    def npv_eur(self) -> float:
        return self.best.settlement.npv_eur if self.best else -np.inf

    def offer(self, problem: Problem, choice: Ints, charge_kwh: dict[int, Floats]) -> Verdict:
        """Keep the plan if it is allowed and better."""
        verdict = judge(self._community, problem, choice, charge_kwh)
        if verdict.is_allowed and verdict.settlement.npv_eur > self.npv_eur:
            self.best = verdict
        return verdict
