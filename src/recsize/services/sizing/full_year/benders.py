"""The Benders loop: the master proposes sizes, and their dispatch yields a plan and a cut.

The constants steer the effort. None of them bears on the truth of a bound.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.coordination import Coordinator, Polish
from recsize.services.sizing.full_year.favours import Favours
from recsize.services.sizing.full_year.heuristics import Repair, round_choice
from recsize.services.sizing.full_year.newton import newton_choice
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Cut
from recsize.services.sizing.full_year.proof.cutting import Focus, Multipliers, npv_cut, pool_cut
from recsize.services.sizing.full_year.proof.master import LpSolution, Master
from recsize.services.sizing.full_year.proof.needs import Needs
from recsize.services.sizing.full_year.proof.tree import Node, Tree
from recsize.services.sizing.full_year.threads import Threads
from recsize.services.sizing.incumbent import Incumbent

_FIRST_COVER = 0.6  # the first cut is made at plants that yield this share of the demand,
_FIRST_ERROR = 0.15  # and its bound is taken to be off by this share of their income
# The tolerance is a share of the gap asked for or, if more, of the gap still open.
_OF_TARGET, _OF_OPEN, _MOST_OPEN = 0.1, 0.005, 0.5
_OF_OPEN_WITH_FLOORS = 0.02  # they make a tight cut dear
# Each step's own error, in tolerances.
_LP_ERROR, _CUT_ERROR, _ROUNDING_ERROR, _DISPATCH_ERROR = 0.3, 5.0, 10.0, 3.0
_NEWTON_PROMISE = 0.2  # of the open gap: the cuts must allow Newton's proposal to close this much
_MOST_MISSES = 5  # cuts that cut nothing off, at one node
_NEAR = 0.01  # below this gap the dispatch gets more care
_FAR = 0.04  # above this one it gets less, where floors are priced
_TILTED_SLACK = 0.02  # of the NPV: a cut that prices floors and is this loose gets a plain twin
_FIRST_SWEEPS, _NEAR_SWEEPS = 3, 6
# Where costs are not convex, more sweeps cannot close what is left between plan and bound.
_MOST_SWEEPS, _MOST_NONCONVEX_SWEEPS = 96, 24
_MOST_SWEEPS_WITH_FLOORS = 12  # there the time is better spent on more nodes
# The gap must fall to this share in so many rounds. Those without batteries cost next to nothing.
_PROGRESS, _PATIENCE, _PATIENCE_WITHOUT_BATTERIES = 0.9, 6, 20
_NEAR_PROGRESS = 0.75  # where floors make rounds dear, and there is little left to gain


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Candidates in rising order, each with a fraction of its meter; and the mean sizes."""

    candidates: Ints
    fractions: Floats
    sizes: Floats

    @classmethod
    def of(cls, problem: Problem, candidates: Ints, fractions: Floats | None = None) -> "_Proposal":
        fractions = np.ones(len(candidates)) if fractions is None else fractions
        firsts = np.searchsorted(candidates, problem.smallest)
        return cls(
            candidates,
            fractions,
            np.add.reduceat(fractions[:, None] * problem.units(candidates), firsts),
        )

    @property
    def is_whole(self) -> bool:
        return len(self.candidates) == len(self.sizes)

    @property
    def has_batteries(self) -> bool:
        return bool(self.sizes[:, 0].any())

    def totals_eur(self, master: Master) -> Floats:
        return master.at(self.candidates) @ self.fractions[:, None]


class Benders:
    def __init__(self, problem: Problem, threads: Threads, incumbent: Incumbent) -> None:
        self._problem, self._threads, self._incumbent = problem, threads, incumbent
        self.needs = Needs(problem, threads, incumbent.limits)
        self.tree = Tree(problem, threads, self.needs)
        self._coordinator, self._favours = Coordinator(problem, threads), Favours(self.needs)
        self._plain_coordinator = Coordinator(problem, threads)
        self._repair = Repair(self.needs, incumbent, self._coordinator)
        self._choice, self._sweeps = problem.smallest, _FIRST_SWEEPS
        self._reached_eur = self._repair.kept_eur  # the best NPV of any sizes tried, fractions too
        self._slack_eur = 0.0  # between the last plan and the bound on its own sizes
        # Just below what the parties' floors add up to: a lower bound shows that there is no plan.
        floors_eur = np.minimum(incumbent.limits.floors_eur, incumbent.limits.idle_floors_eur)
        self._hopeless_eur = float(floors_eur[:, -1].sum()) - problem.common_costs_eur - 1.0

        self._sizes = _first_sizes(problem)  # those of the multipliers
        self._last_cut: Cut | None = None  # on the NPV
        self.multipliers = Multipliers(self._coordinator.balance(self._sizes, 1), {}, 0.0)
        income_eur = self._coordinator.dispatch(Polish.NONE).income_eur + problem.common_costs_eur
        self._first_error_eur = max(_FIRST_ERROR * income_eur, 1.0)

    def best_multipliers(self, tolerance_eur: float) -> tuple[Floats, float]:
        """The mix of the cuts' that gives the lowest bound without floors, and the price of the
        common budget beside it."""
        problem = self._problem
        budget = [self.needs.common_budget] if self.needs.common_budget else []
        cuts = [cut for cut in self.tree.cuts if cut.is_on_npv_alone]
        master = Master(problem, self._threads, cuts + budget, (0.0, 0.0))
        duals = master.relax(problem.affordable, tolerance_eur, problem.smallest).duals
        mixed = [
            dual * cut.multipliers for cut, dual in duals.items() if cut.multipliers is not None
        ]
        return np.sum(mixed, axis=0), sum(duals.get(row, 0.0) for row in budget)

    def prove(self, on_bound: Callable[[float], None]) -> None:
        """Searches under the proven needs, so that the tree's bound is a bound."""
        bias_eur = np.where(self._problem.affordable, 0.0, -np.inf)
        self._add_npv_cut(self.tree.nodes[0], bias_eur, np.empty(0, np.int64))
        self._close_gap(on_bound)

    def guess(self) -> None:
        """Searches again under the needs that failed plans suggest, for a better plan alone."""
        is_open = self.tree.bound_eur > self._enough_eur and not self._is_within(_NEAR)
        if self.needs.is_active and is_open:
            self.tree = Tree(self._problem, self._threads, self._repair.likely, self.tree.cuts)
            self._close_gap(lambda _: self._incumbent.report())

    def _close_gap(self, on_bound: Callable[[float], None]) -> None:
        """Goes on until the gap is closed, or has stopped closing."""
        tree, gaps_eur = self.tree, []
        while found := tree.best_node(
            self._enough_eur, _LP_ERROR * self._tolerance_eur, self._choice
        ):
            on_bound(tree.bound_eur)
            node, lp = found
            lp, proposal = self._by_newton(node, lp) or (lp, self._propose(node, lp))
            if self._is_ruled_out(node, proposal):
                continue
            if node.bound_eur > self._enough_eur:
                self._try(node, lp, proposal)

            gaps_eur.append(tree.bound_eur - _finite(self._repair.kept_eur))
            patience = _PATIENCE if proposal.has_batteries else _PATIENCE_WITHOUT_BATTERIES
            progress = _NEAR_PROGRESS if self.needs.floors and self._is_within(_NEAR) else _PROGRESS
            if (
                len(gaps_eur) > patience
                and not 0 < gaps_eur[-1] < progress * gaps_eur[-1 - patience]
            ):
                gaps_eur.clear()
                if not self._try_harder(tree.nodes):
                    break
        on_bound(tree.bound_eur)

    def _by_newton(self, node: Node, lp: LpSolution) -> tuple[LpSolution, _Proposal] | None:
        """With the LP at Newton's price of the budget. It knows no other limit."""
        problem, cut, budget = self._problem, self._last_cut, self.needs.common_budget
        if node.is_whole or self.needs.is_active or set(self.needs.rows) - {budget}:
            return None
        assert cut is not None
        assert cut.is_solved is not None
        allowed = cut.is_solved & problem.affordable
        allowed[self._choice] = True
        choice, price = newton_choice(problem, self._threads, cut, self._sizes, allowed, budget)
        proposal, reached_eur = _Proposal.of(problem, choice), _finite(self._reached_eur)
        enough_eur = reached_eur + _NEWTON_PROMISE * (lp.bound_eur - reached_eur)
        if (choice == self._choice).all() or self._promise_eur(node, proposal) < enough_eur:
            return None
        self._choice = choice
        return replace(lp, duals={budget: price} if budget else {}), proposal

    def _propose(self, node: Node, lp: LpSolution) -> _Proposal:
        """A whole choice, unless rounding would lose too much."""
        problem, master = self._problem, self.tree.master(node)
        self._choice, promised_eur = round_choice(problem, master, lp)
        if node.is_whole:
            rounded_eur = self._promise_eur(node, _Proposal.of(problem, self._choice))
            known_eur = max(rounded_eur, self._repair.kept_eur + self._target_eur / 2)
            better, bound_eur = master.best_whole_choice(
                lp, self.tree.limits.need_eur, known_eur, self._tolerance_eur
            )
            node.bound_eur = min(node.bound_eur, bound_eur)
            self._choice = self._choice if better is None else better
        elif lp.bound_eur - promised_eur > _ROUNDING_ERROR * self._tolerance_eur:
            return _Proposal.of(problem, lp.candidates, lp.fractions)
        return _Proposal.of(problem, self._choice)

    def _is_ruled_out(self, node: Node, proposal: _Proposal) -> bool:
        """Solves each party's own dispatch, which is cheap, and may show that it needs too much."""
        before_eur = self._need_eur(proposal)
        self.needs.tighten(proposal.candidates)
        need_eur = self._need_eur(proposal)
        if need_eur < node.below_eur or need_eur <= before_eur:
            return False
        self.tree.outdate()
        return True

    def _try(self, node: Node, lp: LpSolution, proposal: _Proposal) -> None:
        """Dispatches the proposal, and cuts off what the master promised for it in vain."""
        tolerance_eur, promised_eur = self._tolerance_eur, self._promise_eur(node, proposal)
        need_eur = self._need_eur(proposal)
        npv_eur, pool_eur = self._dispatch(node, lp, proposal)
        if self.tree.bound_eur <= self._enough_eur:
            return
        self._add_cuts(node, lp, proposal)

        left_eur = self._promise_eur(node, proposal)
        slack_eur = left_eur - max(npv_eur, self._enough_eur)
        if self.multipliers.are_tilted and slack_eur > _TILTED_SLACK * abs(promised_eur):
            # Floors that ask too much distort the dispatch, and the plain one may say more.
            sides = self._plain_coordinator.balance(proposal.sizes, _NEAR_SWEEPS)
            self.multipliers = Multipliers(sides, {}, 0.0)
            self._add_cuts(node, lp, proposal)
            left_eur = self._promise_eur(node, proposal)
        if proposal.is_whole:
            self._slack_eur = left_eur - npv_eur
        if self._need_eur(proposal) > max(need_eur, pool_eur):
            return  # the needs have moved, so the node has more to show
        is_coarse = self._slack_eur > max(
            (promised_eur - npv_eur) / 2, _DISPATCH_ERROR * tolerance_eur
        )
        if proposal.is_whole and is_coarse and not self._is_far and self._refine():
            return
        if promised_eur - left_eur <= tolerance_eur:
            node.misses += 1  # multipliers of floors may need several tries to settle
            has_hope = self.needs.floors and node.misses < _MOST_MISSES
            node.is_exhausted = not (self._try_harder([node]) or has_hope)

    def _dispatch(self, node: Node, lp: LpSolution, proposal: _Proposal) -> tuple[float, float]:
        """The proposal's NPV and pool. A whole choice is offered as a plan."""
        reached_eur, favours, self._sizes = self._reached_eur, self._favours, proposal.sizes
        is_near = node.is_whole or node.bound_eur - reached_eur < _NEAR * abs(_finite(reached_eur))
        if is_near:
            self._sweeps = max(self._sweeps, _NEAR_SWEEPS)
        master = self.tree.master(node)
        need_eur = master.least_pool_eur(proposal.totals_eur(master), self._need_eur(proposal))
        favours.aim_at(proposal.candidates if proposal.is_whole else None, need_eur.item())
        multipliers = self._coordinator.balance(proposal.sizes, self._sweeps, favours=favours)
        self.multipliers = Multipliers(multipliers, favours.priced, favours.pool_multiplier)

        # Where costs are not convex, the mean of the sweeps' dispatches is a poor one.
        polish = Polish.NONE if self._problem.is_convex else Polish.QUICK
        if is_near and proposal.is_whole:
            polish = Polish.THOROUGH if node.is_whole and not self._is_far else Polish.QUICK
        dispatch = self._coordinator.dispatch(polish)
        cash_eur = float(proposal.fractions @ self._problem.cash_eur[proposal.candidates])
        standing = favours.measure(dispatch.charge_kwh, dispatch.pooled_kwh)
        if standing.pool_eur >= need_eur and standing.spare_eur.min() >= 0:
            self._reached_eur = max(reached_eur, dispatch.income_eur + cash_eur)
        if proposal.is_whole:
            was_active = self.needs.is_active
            self._repair.attempt(proposal.candidates, dispatch, favours.copy(), lp)
            if self.needs.is_active and not was_active:
                self._reached_eur, node.is_whole = self._repair.kept_eur, False
        return dispatch.income_eur + cash_eur, self.needs.pool_eur(dispatch.pooled_kwh)

    def _add_cuts(self, node: Node, lp: LpSolution, proposal: _Proposal) -> None:
        """One on the NPV; and where floors matter, one on the pool."""
        bias_eur = np.where(np.isfinite(lp.reduced_cost_eur), 0.0, -np.inf)
        for row, dual in lp.duals.items():
            if row.multipliers is None:  # a limit, whose price the candidates will have to pay
                bias_eur += dual * row.candidates_eur
        self._add_npv_cut(node, bias_eur, proposal.candidates)
        if self.needs.is_active:
            self.tree.add(pool_cut(self.needs, self._threads, self.multipliers.sides))

    def _add_npv_cut(self, node: Node, bias_eur: Floats, tight_at: Ints) -> None:
        focus = Focus(bias_eur, tight_at, _CUT_ERROR * self._tolerance_eur / len(self._choice))
        pools_eur = self.tree.pools_eur(node)
        self._last_cut = npv_cut(self.needs, self._threads, self.multipliers, pools_eur, focus)
        self.tree.add(self._last_cut)

    def _need_eur(self, proposal: _Proposal) -> float:
        return float(self.tree.limits.need_eur[proposal.candidates].max())

    def _promise_eur(self, node: Node, proposal: _Proposal) -> float:
        """The NPV that the cuts allow the proposal."""
        master = self.tree.master(node)
        need_eur = self._need_eur(proposal) if node.is_whole else 0.0
        if np.isinf(need_eur):
            return -np.inf
        return master.npv_eur(proposal.totals_eur(master), need_eur).item()

    def _try_harder(self, nodes: list[Node]) -> bool:
        """Turns to whole choices, or else to a finer dispatch; False if neither is left."""
        if all(node.is_whole for node in nodes):
            return self._refine()
        for node in nodes:
            node.is_whole = True
        return True

    def _refine(self) -> bool:
        most = _MOST_SWEEPS if self._problem.is_convex else _MOST_NONCONVEX_SWEEPS
        most = _MOST_SWEEPS_WITH_FLOORS if self.needs.floors else most
        if self._sweeps >= most or self._slack_eur <= self._tolerance_eur:
            return False
        self._sweeps *= 2
        return True

    def _is_within(self, gap: float) -> bool:
        kept_eur = self._repair.kept_eur
        return self.tree.bound_eur - kept_eur < gap * abs(_finite(kept_eur))

    @property
    def _is_far(self) -> bool:
        """While floors keep the gap this wide, care with one dispatch is wasted."""
        return bool(self.needs.floors) and not self._is_within(_FAR)

    @property
    def _target_eur(self) -> float:
        return self._incumbent.gap_used * max(abs(_finite(self._repair.kept_eur)), 1.0)

    @property
    def _enough_eur(self) -> float:
        """A bound at or below this closes the gap, or shows that there is no plan."""
        return max(self._repair.kept_eur + self._target_eur, self._hopeless_eur)

    @property
    def _tolerance_eur(self) -> float:
        """Errors of this size do not matter yet."""
        open_eur = self.tree.bound_eur - max(self._repair.kept_eur, self._reached_eur)
        gained_eur = abs(self._reached_eur + self._problem.common_costs_eur)
        open_eur = min(open_eur, _MOST_OPEN * _finite(gained_eur) or self._first_error_eur)
        of_open = _OF_OPEN_WITH_FLOORS if self.needs.is_active else _OF_OPEN
        return max(_OF_TARGET * self._target_eur, of_open * open_eur, 1e-6)


def _first_sizes(problem: Problem) -> Floats:
    """The same part of every roof, and no batteries."""
    largest = problem.starts[1:] - 1
    demand_kwh = problem.community_kwh.sum() / problem.community.period_steps
    part = _FIRST_COVER * demand_kwh / max(problem.generation_kwh[largest].sum(), 1e-9)
    sizes: Floats = min(part, 1.0) * problem.units(largest).astype(float)
    sizes[:, 0] = 0.0
    return sizes


def _finite(npv_eur: float) -> float:
    """Zero while there is no plan."""
    return npv_eur if np.isfinite(npv_eur) else 0.0
