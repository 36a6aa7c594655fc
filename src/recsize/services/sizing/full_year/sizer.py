"""One run of the full-year method, from the first safe plan to the last bound."""

import math
import time

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.community import CacerIncentive, Community
from recsize.services.errors import RecsizeError
from recsize.services.plan import Plan, Sizing, SolverOptions, Status, relative_gap
from recsize.services.sizing.full_year.alone import best_plan_alone
from recsize.services.sizing.full_year.climbing import climb
from recsize.services.sizing.full_year.coordination import dispatch_selfishly
from recsize.services.sizing.full_year.crew import Crew, OutOfTimeError
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.opening import first_market, guessed_market, modest_choice
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.search import Search
from recsize.services.sizing.full_year.trials import Trials
from recsize.services.sizing.full_year.variants import Variant, variants
from recsize.services.sizing.full_year.wide_bound import wide_bound_eur

_WORTH_CLIMBING = 0.005  # below this gap there is too little left to find


class Sizer:
    def __init__(self, community: Community, options: SolverOptions, crew: Crew) -> None:
        self._deadline = time.monotonic() + options.time_limit_s
        self._options, self._crew = options, crew
        self._problem, self._incumbent = Problem(community), Incumbent(community)
        self._bound_eur, self._fraction = np.inf, 0.0
        self._alone: Plan | None = None
        if any(member.min_npv_eur is not None for member in community.members):
            self._alone = best_plan_alone(community, crew)

    def run(self) -> Sizing:
        """A plan and a bound come before the clock starts, so that there always is an answer."""
        problem, crew = self._problem, self._crew
        self._offer(self._refuge(problem))
        status: Status = "stalled"
        rough_eur = self._incumbent.npv_eur
        if problem.sites:
            market, _ = guessed_market(problem, crew)
            self._bound_eur = rough_eur = wide_bound_eur(problem, crew, market, None)
            crew.deadline = self._deadline
            try:
                self._search_all()
            except OutOfTimeError:
                status = "time_limit"
            crew.deadline = np.inf
            if self._gap > 1:
                self._offer(modest_choice(problem, crew))

        if self._incumbent.best is None:
            raise _no_plan(problem.community, status)
        npv_eur = self._incumbent.npv_eur
        if not npv_eur - 1e-7 * abs(npv_eur) - 0.01 <= self._bound_eur <= rough_eur:
            self._bound_eur = rough_eur  # a bound below a real plan has proved nothing
        if self._gap <= self._options.gap + 1e-12:
            status = "optimal"
        return Sizing(
            self._incumbent.best.plan, max(self._bound_eur, self._incumbent.npv_eur), status
        )

    @property
    def _gap(self) -> float:
        if self._incumbent.best is None:
            return np.inf
        return relative_gap(self._incumbent.npv_eur, self._bound_eur)

    def _search_all(self) -> None:
        problem = self._problem
        search = self._search(Variant(problem, np.inf if problem.is_thinned else 0.0))
        if problem.is_thinned:
            tolerance_eur = 0.1 * self._options.gap * max(self._incumbent.npv_eur, 1.0)
            market, budget_price = search.tree.best_market(tolerance_eur)
            self._report(wide_bound_eur(problem, self._crew, market, tolerance_eur, budget_price))
        has_floors = search.trials.floors is not None
        del search  # its cuts may be large
        others = variants(problem, self._incumbent, has_floors=has_floors)
        while self._gap > self._options.gap and (variant := next(others, None)):
            if variant.problem.sites:
                self._search(variant)
        if self._gap > max(self._options.gap, _WORTH_CLIMBING):
            climb(problem, self._crew, self._incumbent)

    def _search(self, variant: Variant) -> Search:
        problem = variant.problem
        trials = Trials(problem, self._crew, self._incumbent, self._refuge(problem))
        if problem is self._problem:
            trials.kept_eur = self._incumbent.npv_eur

        def report(bound_eur: float) -> None:
            self._report(np.inf if np.isinf(variant.offset_eur) else bound_eur + variant.offset_eur)

        search = Search(problem, self._crew, trials, self._options.gap)
        search.run(*first_market(problem, self._crew), report)
        return search

    def _refuge(self, problem: Problem) -> Ints:
        if self._alone is None:
            return problem.cheapest
        return problem.nearest_choice(self._alone.panels, self._alone.batteries)

    def _offer(self, choice: Ints) -> None:
        operation = dispatch_selfishly(self._problem, self._crew, choice)
        self._incumbent.offer(self._problem, choice, operation.charge_kwh)

    def _report(self, bound_eur: float) -> None:
        """The gap falls about geometrically, so its logarithm measures progress."""
        self._bound_eur = min(self._bound_eur, bound_eur)
        gap = self._gap
        closed = math.log(min(max(gap, 1e-9), 1.0)) / math.log(
            min(max(self._options.gap, 1e-9), 0.5)
        )
        self._fraction = max(self._fraction, min(closed, 1.0))
        self._crew.monitor.report("sizing", self._fraction, gap if np.isfinite(gap) else None)


def _no_plan(community: Community, status: Status) -> RecsizeError:
    """Buying nothing meets every other limit, so only `no_worse_than_alone` can leave no plan."""
    causes = {
        "The community's budget may be less than the members would spend alone: raise "
        "finance.budget_eur.": community.terms.budget_eur is not None,
        "A plant owner's share of the incentive may not cover GSE's yearly fee, which it would not "
        "pay alone: try the split allocation.": isinstance(community.incentive, CacerIncentive),
        "The search ran out of time: raise solver.time_limit_s.": status == "time_limit",
    }
    sentences = [
        "No plan was found that leaves every member as well off as alone.",
        *(cause for cause, applies in causes.items() if applies),
        "Without finance.no_worse_than_alone, the result names the members that lose.",
    ]
    return RecsizeError(" ".join(sentences), code="no_plan")
