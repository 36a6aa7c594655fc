"""The best plan so far. Only plans that finance has priced and found within every limit count."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.community import Community
from recsize.services.finance.limits import falls_short, keeps_limits
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.plan import Plan
from recsize.services.sizing.full_year.problem import Problem


class Incumbent:
    def __init__(self, community: Community) -> None:
        self._community = community
        self.plan: Plan | None = None
        self.settlement: Settlement | None = None
        self.npv_eur = -np.inf

    def offer(
        self, problem: Problem, choice: Ints, charge_kwh: dict[int, Floats]
    ) -> tuple[Settlement, Ints]:
        """Keep the plan if it is allowed and better. Returns the sites that miss a floor."""
        plan = problem.plan(choice, charge_kwh)
        settlement = settle(self._community, plan)
        if settlement.npv_eur > self.npv_eur and keeps_limits(self._community, settlement):
            self.plan, self.settlement, self.npv_eur = plan, settlement, settlement.npv_eur
        short = falls_short(self._community, settlement)
        return settlement, np.flatnonzero(short[[site.index for site in problem.sites]])
