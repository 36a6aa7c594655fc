"""The search for sizes: the master proposes some, and their dispatch yields a plan and a cut."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.coordination import Coordinator, Finish
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.pricing import make_cut
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation
from recsize.services.sizing.full_year.rounding import round_choice
from recsize.services.sizing.full_year.tree import Node, Tree
from recsize.services.sizing.full_year.trials import Trials
from recsize.services.sizing.full_year.whole import best_whole_choice

# A cut from a dispatch that favours the pool this much limits what batteries can add to it.
_EAGERNESS = 2.0
_NEAR = 0.01  # below this gap the dispatch gets more care
_FIRST_SWEEPS, _NEAR_SWEEPS = 3, 6
# Where costs are not convex, more sweeps cannot close what is left between plan and bound.
_MOST_SWEEPS, _MOST_NONCONVEX_SWEEPS = 96, 24
# Rounds in which the gap must fall by a tenth. Those without batteries cost next to nothing.
_PATIENCE, _PANELS_ONLY_PATIENCE = 6, 20


@dataclass(frozen=True, eq=False)
class _Proposal:
    """Cells in rising order, each with a share of its site; and the mean sizes by site."""

    cells: Ints
    shares: Floats
    panels: Floats
    batteries: Floats

    @classmethod
    def of(cls, problem: Problem, cells: Ints, shares: Floats) -> "_Proposal":
        firsts = np.searchsorted(cells, problem.cheapest)
        panels = np.add.reduceat(shares * problem.panels[cells], firsts)
        return cls(
            cells, shares, panels, np.add.reduceat(shares * problem.batteries[cells], firsts)
        )

    @property
    def is_plan(self) -> bool:
        return len(self.cells) == len(self.panels)


class Search:
    def __init__(self, problem: Problem, crew: Crew, trials: Trials, gap: float) -> None:
        self._problem, self._crew, self._gap = problem, crew, gap
        self.trials, self.tree = trials, Tree(problem, crew)
        self._coordinator = Coordinator(problem, crew)
        self._eager = Coordinator(problem, crew, _EAGERNESS)
        self._is_proof = True
        self._choice = problem.cheapest
        self._sweeps = _FIRST_SWEEPS
        self._hopeless_eur = _least_npv_eur(problem)
        self._reached_eur = trials.kept_eur  # the best NPV of any sizes tried, fractions included
        self._first_error_eur = 0.0
        self._slack_eur = 0.0  # between the last plan and the bound on its own sizes

    def run(self, market: Market, error_eur: float, on_bound: Callable[[float], None]) -> None:
        """Start from `market`, whose bound may be about `error_eur` too high."""
        self._first_error_eur = error_eur
        bias_eur = np.where(self._problem.affordable, 0.0, -np.inf)
        self._cut(market, 1.0, bias_eur, np.empty(0, np.int64))
        self._close_gap(on_bound)
        if self.trials.floors is not None and self.tree.bound_eur > self._enough_eur:
            # What failed plans have taught leads to better ones, but proves nothing.
            bound_eur, self._is_proof = self.tree.bound_eur, False
            self.tree.restart()
            self._close_gap(lambda _: on_bound(bound_eur))

    def _close_gap(self, on_bound: Callable[[float], None]) -> None:
        """Go on until the gap is closed, or has stopped closing."""
        tree, gaps_eur = self.tree, []
        while found := tree.best_node(
            self._need_eur, self._enough_eur, 0.3 * self._tolerance_eur, self._choice
        ):
            on_bound(tree.bound_eur)
            node, relaxation = found
            proposal = self._propose(node, relaxation)
            if node.bound_eur > self._enough_eur:
                self._try(node, relaxation, proposal)

            gaps_eur.append(tree.bound_eur - _finite(self.trials.kept_eur))
            patience = _PATIENCE if proposal.batteries.any() else _PANELS_ONLY_PATIENCE
            if len(gaps_eur) > patience and not 0 < gaps_eur[-1] < 0.9 * gaps_eur[-1 - patience]:
                gaps_eur.clear()
                if not self._try_harder(tree.nodes):
                    break
        on_bound(tree.bound_eur)

    def _propose(self, node: Node, relaxation: Relaxation) -> _Proposal:
        """A whole choice, unless rounding would lose too much."""
        problem, master = self._problem, self.tree.master()
        self._choice, promised_eur = round_choice(problem, master, relaxation, node.least_eur)
        ones = np.ones(len(self._choice))
        if node.is_whole:
            known_eur = max(
                self._promise_eur(node, _Proposal.of(problem, self._choice, ones)),
                self.trials.kept_eur + 0.5 * self._target_eur,
            )
            better, bound_eur = best_whole_choice(
                problem,
                self._crew,
                master,
                relaxation,
                self._need_eur,
                node.least_eur,
                known_eur,
                self._tolerance_eur,
            )
            node.bound_eur = min(node.bound_eur, bound_eur)
            self._choice = self._choice if better is None else better
        elif relaxation.bound_eur - promised_eur > 10 * self._tolerance_eur:
            return _Proposal.of(problem, relaxation.cells, relaxation.shares)
        return _Proposal.of(problem, self._choice, ones)

    def _try(self, node: Node, relaxation: Relaxation, proposal: _Proposal) -> None:
        """Dispatch the proposal, and cut off what the master promised for it in vain."""
        tolerance_eur, promised_eur = self._tolerance_eur, self._promise_eur(node, proposal)
        need_eur = self._need_eur[proposal.cells].max()
        market, npv_eur, pool_eur = self._dispatch(node, relaxation, proposal)
        if self.tree.bound_eur <= self._enough_eur:
            return
        self._add_cuts(relaxation, proposal, market, pool_eur)

        left_eur = self._promise_eur(node, proposal)
        if proposal.is_plan:
            self._slack_eur = left_eur - npv_eur
        if self._need_eur[proposal.cells].max() > max(need_eur, pool_eur):
            return  # the floors have moved, so the node has more to show
        is_coarse = self._slack_eur > max(0.5 * (promised_eur - npv_eur), 3 * tolerance_eur)
        if proposal.is_plan and is_coarse and self._refine():
            return
        if promised_eur - left_eur <= tolerance_eur:
            node.is_spent = not self._try_harder([node])

    def _dispatch(
        self, node: Node, relaxation: Relaxation, proposal: _Proposal
    ) -> tuple[Market, float, float]:
        """The proposal's market, NPV and pool. A whole choice is offered as a plan."""
        finish = Finish.NONE
        if node.is_whole or node.bound_eur - self._reached_eur < _NEAR * abs(
            _finite(self._reached_eur)
        ):
            self._sweeps = max(self._sweeps, _NEAR_SWEEPS)
            if proposal.is_plan:
                finish = Finish.THOROUGH if node.is_whole else Finish.QUICK
        market = self._coordinator.balance(proposal.panels, proposal.batteries, self._sweeps)
        operation = self._coordinator.operate(finish)
        cost_eur = float(proposal.shares @ self._problem.cost_eur[proposal.cells])
        npv_eur = operation.income_eur + cost_eur
        if (
            npv_eur > self._reached_eur
            and operation.pool_eur >= self._need_eur[proposal.cells].max()
        ):
            self._reached_eur = npv_eur

        if proposal.is_plan:
            had_floors = self.trials.floors is not None
            self.trials.attempt(proposal.cells, operation, self._coordinator, relaxation)
            if self.trials.floors is not None and not had_floors:
                self._reached_eur, node.is_whole = self.trials.kept_eur, False
        return market, npv_eur, operation.pool_eur

    def _add_cuts(
        self, relaxation: Relaxation, proposal: _Proposal, market: Market, pool_eur: float
    ) -> None:
        """One on the NPV; and where floors matter, one or two on the pool."""
        cells, floors = proposal.cells, self.trials.floors
        bias_eur = np.where(np.isfinite(relaxation.loss_eur), 0.0, -np.inf)
        if np.isfinite(self._problem.budget_eur):
            bias_eur -= relaxation.weights[-1] * self._problem.outlay_eur
        self._cut(market, 1.0, bias_eur, cells)
        if floors is not None:
            floors.tighten(cells)
            self._cut(market._replace(own_weight=0.0), 1.0, bias_eur, cells)
            if proposal.batteries.any() and self._need_eur[cells].max() > pool_eur:
                eager = self._eager.balance(proposal.panels, proposal.batteries, self._sweeps)
                self._cut(eager, _EAGERNESS, bias_eur, cells)

    def _cut(self, market: Market, pool_weight: float, bias_eur: Floats, cells: Ints) -> None:
        problem = self._problem
        tolerance_eur = 5 * self._tolerance_eur / len(problem.sites)
        cut = make_cut(problem, self._crew, market, pool_weight, bias_eur, cells, tolerance_eur)
        self.tree.add(cut)

    def _promise_eur(self, node: Node, proposal: _Proposal) -> float:
        """The NPV that the cuts allow the proposal."""
        master, least_eur = self.tree.master(), node.least_eur
        if node.is_whole:
            least_eur = max(least_eur, self._need_eur[proposal.cells].max())
        totals_eur = master.at(proposal.cells) @ proposal.shares
        return float(master.npv_eur(master.room_eur(least_eur) + totals_eur))

    def _try_harder(self, nodes: list[Node]) -> bool:
        """Turn to whole choices, or else to a finer dispatch; False if neither is left."""
        if all(node.is_whole for node in nodes):
            return self._refine()
        for node in nodes:
            node.is_whole = True
        return True

    def _refine(self) -> bool:
        most = _MOST_SWEEPS if self._problem.is_convex else _MOST_NONCONVEX_SWEEPS
        if self._sweeps >= most or self._slack_eur <= self._tolerance_eur:
            return False
        self._sweeps *= 2
        return True

    @property
    def _need_eur(self) -> Floats:
        floors = self.trials.floors
        if floors is None:
            return np.broadcast_to(0.0, len(self._problem.panels))
        return floors.need_eur if self._is_proof else floors.likely_need_eur

    @property
    def _target_eur(self) -> float:
        return self._gap * max(abs(_finite(self.trials.kept_eur)), 1.0)

    @property
    def _enough_eur(self) -> float:
        """A bound at or below this closes the gap, or shows that there is no plan."""
        return max(self.trials.kept_eur + 0.999 * self._target_eur, self._hopeless_eur)

    @property
    def _tolerance_eur(self) -> float:
        """Errors of this size do not matter yet. Each step of a round gets a multiple of it,
        tuned for speed: none of them bears on the bound's truth."""
        open_eur = self.tree.bound_eur - max(self.trials.kept_eur, self._reached_eur)
        open_eur = min(open_eur, 0.5 * abs(_finite(self._reached_eur)) or self._first_error_eur)
        return max(0.1 * self._target_eur, 0.02 * open_eur, 1e-6)


def _least_npv_eur(problem: Problem) -> float:
    """Just below what the members' NPV floors add up to; −inf unless all are held to one."""
    members = problem.community.members
    floors_eur = [
        -np.inf if m.min_npv_eur is None or m.has_decided else m.min_npv_eur for m in members
    ]
    return sum(floors_eur) - 1.0


def _finite(npv_eur: float) -> float:
    """Zero while there is no plan."""
    return npv_eur if np.isfinite(npv_eur) else 0.0
