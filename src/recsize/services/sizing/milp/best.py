"""The best plan so far, the lowest bound so far, and the clock."""

import time

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Community
from recsize.services.finance.limits import (
    TOLERANCE_EUR,
    below_floors_eur,
    keeps_budgets,
    npv_floors_eur,
)
from recsize.services.finance.settlement import Settlement, settle
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan, Sizing, SolverOptions, Status, relative_gap
from recsize.services.sizing.seasonal.highs import Effort, Outcome
from recsize.services.sizing.seasonal.problem import Problem, open_problem
from recsize.services.sizing.seasonal.solution import Solution, solve

_GAP_USED = 0.98  # of the gap asked for, so that rounding cannot undo a proof
_ROUNDING = 1e-8  # of the NPV: HiGHS and `settle` agree to this


class Best:
    """Every plan is priced by `settle`, and kept only if it is better and within the limits."""

    def __init__(
        self, community: Community, start: Plan, options: SolverOptions, monitor: Monitor
    ) -> None:
        self.community = community
        self.monitor = monitor
        self.gap, self.gap_used = options.gap, _GAP_USED * options.gap
        self.plan, self.settlement = start, settle(community, start)
        self.bound_eur = np.inf
        self.floors_eur = np.array([npv_floors_eur(community, m) for m in community.members])
        self.floors_eur[[member.has_decided for member in community.members]] = -np.inf
        self._seconds = options.time_limit_s
        self.deadline = time.monotonic() + options.time_limit_s
        self._was_cut_short = False

    @property
    def npv_eur(self) -> float:
        return self.settlement.npv_eur

    @property
    def is_feasible(self) -> bool:
        return not self.shortfalls_eur(self.settlement).any()

    @property
    def proof_eur(self) -> float:
        """A bound this low proves the gap that was asked for."""
        return self.npv_eur + self.gap_used * max(abs(self.npv_eur), 1.0)

    @property
    def is_proven(self) -> bool:
        return self.is_feasible and relative_gap(self.npv_eur, self._rounded_bound()) <= self.gap

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    @property
    def is_done(self) -> bool:
        return self.is_proven or self.is_out_of_time

    def shortfalls_eur(self, settlement: Settlement) -> Floats:
        return below_floors_eur(self.floors_eur, settlement)

    def lower_floors(self) -> None:
        """Asks no member for more than the present plan gives it. Any bound no longer holds."""
        self.floors_eur = np.minimum(self.floors_eur, self.settlement.npv_by_year_eur)
        self.bound_eur = np.inf

    def offer(self, plan: Plan) -> Settlement:
        self.monitor.check()
        settlement = settle(self.community, plan)
        if (
            keeps_budgets(self.community, settlement)
            and not self.shortfalls_eur(settlement).any()
            and (settlement.npv_eur > self.npv_eur or not self.is_feasible)
        ):
            self.plan, self.settlement = plan, settlement
        return settlement

    def tighten(self, bound_eur: float) -> None:
        self.bound_eur = min(self.bound_eur, bound_eur)

    def problem(self, members: list[int]) -> Problem:
        """These members choose again while the others keep the best plan."""
        return open_problem(self.community, self.plan, self.settlement, members, self.floors_eur)

    def after(self, part: float) -> float:
        """The moment at which this part of the remaining time has gone."""
        now = time.monotonic()
        return now + part * (self.deadline - now)

    def has_time_for(self, effort: Effort) -> bool:
        """Remembers a step that the clock has ended, as the answer may then differ between runs."""
        self._was_cut_short |= not effort.seconds_left
        return effort.seconds_left > 0

    def solve(self, problem: Problem, effort: Effort, *, is_whole: bool = False) -> Solution:
        """`is_whole` says that every plan is one of the problem's, so its bound is a bound."""
        solution = solve(problem, effort, self.monitor, self.report if is_whole else self.tick)
        self.has_time_for(effort)
        if is_whole and solution.bound_eur > -np.inf:
            self.tighten(solution.bound_eur)
        return solution

    def tick(self, _: Outcome | None = None) -> None:
        self.report(Outcome())

    def report(self, running: Outcome) -> None:
        bound_eur = min(self.bound_eur, running.bound)
        npv_eur = max(self.npv_eur, running.objective)
        left = max(self.deadline - time.monotonic(), 0.0) / max(self._seconds, 1e-9)
        gap = relative_gap(npv_eur, bound_eur) if np.isfinite(bound_eur) else None
        self.monitor.report("sizing", max(1.0 - left, 0.0), gap)

    def sizing(self) -> Sizing:
        was_cut_short = self._was_cut_short or self.is_out_of_time
        unproven: Status = "time_limit" if was_cut_short else "stalled"
        return Sizing(self.plan, self._rounded_bound(), "optimal" if self.is_proven else unproven)

    def _rounded_bound(self) -> float:
        noise_eur = TOLERANCE_EUR + _ROUNDING * abs(self.npv_eur)
        return self.bound_eur if self.bound_eur > self.npv_eur + noise_eur else self.npv_eur
