"""The search for sizes: the master proposes some, their dispatch yields a plan and a cut."""

from collections.abc import Callable

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.coordination import Coordinator, Finish
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.pricing import make_cut
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation
from recsize.services.sizing.full_year.rounding import round_choice
from recsize.services.sizing.full_year.whole import best_whole_choice
from recsize.services.sizing.full_year.tree import Node, Tree
from recsize.services.sizing.full_year.trials import Trials
import os, time

DEBUG = os.environ.get("FY_DEBUG")

_FEWEST_SWEEPS = 3
# With floors, a cut from a dispatch that favours the pool this much limits what batteries add to it.
_EAGERNESS = 2.0


class Search:
    def __init__(self, problem: Problem, crew: Crew, trials: Trials, gap: float) -> None:
        self._problem, self._crew, self.trials, self._gap = problem, crew, trials, gap
        self.tree = Tree(problem, crew)
        self._coordinator = Coordinator(problem, crew)
        self._eager = Coordinator(problem, crew, _EAGERNESS)
        self._is_proof = True
        self._choice = problem.cheapest
        self._sweeps = _FEWEST_SWEEPS
        self._most_sweeps = 96 if problem.is_convex else 24
        self._reached_eur = 0.0  # the best NPV of any sizes tried, fractions included
        self._scale_eur = 1.0
        self._slack_eur = 0.0  # between the last plan and the bound on its own sizes
        self._t0 = time.time()

    def run(self, market: Market, scale_eur: float, on_bound: Callable[[float], None]) -> None:
        """Start from `market`, and from `scale_eur` as a guess at the NPV."""
        self._scale_eur = scale_eur
        nowhere = np.empty(0, np.int64)
        self._cut(market, 1.0, np.where(self._problem.affordable, 0.0, -np.inf), nowhere)
        self._close_gap(on_bound)
        if self.trials.floors is not None and self.tree.bound_eur > self._enough_eur:
            # What failed plans have taught leads to better ones, but proves nothing.
            bound_eur, self._is_proof = self.tree.bound_eur, False
            self.tree.restart()
            self._close_gap(lambda _: on_bound(bound_eur))

    def _close_gap(self, on_bound: Callable[[float], None]) -> None:
        """Go on until the gap is closed, or has stopped closing."""
        gaps_eur: list[float] = []
        while found := self.tree.best_node(
            self._need_eur, self._enough_eur, 0.3 * self._tolerance_eur, self._choice
        ):
            on_bound(self.tree.bound_eur)
            self._advance(*found)
            gaps_eur.append(self.tree.bound_eur - max(self.trials.kept_eur, 0.0))
            patience = 5 if self._problem.batteries[self._choice].any() else 20
            if len(gaps_eur) > patience and gaps_eur[-1] > 0.9 * gaps_eur[-1 - patience]:
                gaps_eur.clear()
                if not self._try_harder(self.tree.nodes):
                    break
        on_bound(self.tree.bound_eur)

    def _try_harder(self, nodes: list[Node]) -> bool:
        """Turn to whole choices, or else to a finer dispatch; False if neither is left."""
        if not all(node.is_whole for node in nodes):
            for node in nodes:
                node.is_whole = True
            return True
        return self._refine()

    def _refine(self) -> bool:
        if self._sweeps >= self._most_sweeps or self._slack_eur <= self._tolerance_eur:
            return False
        self._sweeps *= 2
        return True

    def _advance(self, node: Node, relaxation: Relaxation) -> None:
        """Dispatch the node's most promising sizes, and cut off what was promised in vain."""
        problem, trials, tolerance_eur = self._problem, self.trials, self._tolerance_eur
        cells, shares = self._propose(node, relaxation)
        if node.bound_eur <= self._enough_eur:
            return
        owners = problem.owners(cells)
        panels = np.bincount(owners, shares * problem.panels[cells])
        batteries = np.bincount(owners, shares * problem.batteries[cells])
        open_share = (node.bound_eur - self._reached_eur) / self._scale_eur
        self._sweeps = max(self._sweeps, 6 if open_share < 0.01 else _FEWEST_SWEEPS)

        market = self._coordinator.balance(panels, batteries, self._sweeps)
        is_plan = len(cells) == len(panels)
        finish = (
            Finish.NONE
            if open_share > 0.01 and not node.is_whole
            else Finish.THOROUGH
            if node.is_whole
            else Finish.QUICK
        )
        operation = self._coordinator.operate(finish if is_plan else Finish.NONE)
        npv_eur = operation.income_eur + shares @ problem.cost_eur[cells]
        need_eur = self._need_eur[cells].max()
        if operation.pool_eur >= need_eur and npv_eur > self._reached_eur:
            self._reached_eur = npv_eur
            self._scale_eur = max(npv_eur, 1.0)

        promised_eur = self._promise_eur(node, cells, shares)
        if is_plan:
            had_floors = trials.floors is not None
            trials.attempt(cells, operation, self._coordinator, relaxation)
            if trials.floors is not None and not had_floors:
                self._reached_eur, node.is_whole = max(trials.kept_eur, 0.0), False
        if self.tree.bound_eur <= self._enough_eur:
            return

        bias_eur = np.where(np.isfinite(relaxation.loss_eur), 0.0, -np.inf)
        if np.isfinite(problem.budget_eur):
            bias_eur -= relaxation.weights[-1] * problem.outlay_eur
        self._cut(market, 1.0, bias_eur, cells)
        if trials.floors is not None:
            trials.floors.tighten(cells)
            self._cut(market._replace(own_weight=0.0), 1.0, bias_eur, cells)
            if batteries.any() and self._need_eur[cells].max() > operation.pool_eur:
                self._cut(
                    self._eager.balance(panels, batteries, self._sweeps),
                    _EAGERNESS,
                    bias_eur,
                    cells,
                )

        left_eur = self._promise_eur(node, cells, shares)
        self._slack_eur = left_eur - npv_eur if is_plan else self._slack_eur
        if DEBUG:
            print(
                f"{time.time() - self._t0:6.2f} n{len(self.tree.nodes)} [{node.least_eur:.0f},{min(node.below_eur, 1e7):.0f}) proof={self._is_proof:d} whole={node.is_whole:d} plan={is_plan:d} bound {self.tree.bound_eur:.1f} before {promised_eur:.1f} after {left_eur:.1f} value {npv_eur:.1f} kept {trials.kept_eur:.1f} pool {operation.pool_eur:.0f} need {self._need_eur[cells].max():.0f} P {panels.sum():.1f} B {batteries.sum():.1f} sweeps {self._sweeps}"
            )
        if self._need_eur[cells].max() > max(need_eur, operation.pool_eur):
            return
        is_coarse = left_eur - npv_eur > max(0.5 * (promised_eur - npv_eur), 3 * tolerance_eur)
        if is_coarse and is_plan and self._refine():
            return
        if promised_eur - left_eur <= tolerance_eur:
            node.is_spent = not self._try_harder([node])

    def _propose(self, node: Node, relaxation: Relaxation) -> tuple[Ints, Floats]:
        """Cells and their shares: a whole choice, unless rounding would lose too much."""
        problem, master = self._problem, self.tree.master()
        self._choice, promised_eur = round_choice(problem, master, relaxation, node.least_eur)
        whole = np.ones(len(self._choice))
        if node.is_whole:
            known_eur = self._promise_eur(node, self._choice, whole)
            better, bound_eur = best_whole_choice(
                problem,
                self._crew,
                master,
                relaxation,
                self._need_eur,
                node.least_eur,
                max(known_eur, self.trials.kept_eur + 0.5 * self._target_eur),
                self._tolerance_eur,
            )
            node.bound_eur = min(node.bound_eur, bound_eur)
            self._choice = self._choice if better is None else better
        elif relaxation.bound_eur - promised_eur > 10 * self._tolerance_eur:
            return relaxation.cells, relaxation.shares
        return self._choice, whole

    def _promise_eur(self, node: Node, cells: Ints, shares: Floats) -> float:
        """The NPV that the cuts allow these sizes."""
        master, least_eur = self.tree.master(), node.least_eur
        if node.is_whole:
            least_eur = max(least_eur, self._need_eur[cells].max())
        return float(master.npv_eur(master.room_eur(least_eur) + master.at(cells) @ shares))

    def _cut(self, market: Market, pool_weight: float, bias_eur: Floats, cells: Ints) -> None:
        tolerance_eur = 5 * self._tolerance_eur / len(self._problem.sites)
        self.tree.add(
            make_cut(self._problem, self._crew, market, pool_weight, bias_eur, cells, tolerance_eur)
        )

    @property
    def _need_eur(self) -> Floats:
        floors = self.trials.floors
        if floors is None:
            return np.zeros(len(self._problem.panels))
        return floors.need_eur if self._is_proof else floors.likely_need_eur

    @property
    def _target_eur(self) -> float:
        kept_eur = self.trials.kept_eur
        return self._gap * max(abs(kept_eur) if np.isfinite(kept_eur) else 0.0, 1.0)

    @property
    def _enough_eur(self) -> float:
        """A bound at or below this closes the gap, with room for rounding."""
        return self.trials.kept_eur + 0.999 * self._target_eur

    @property
    def _tolerance_eur(self) -> float:
        """Errors of this size do not matter yet."""
        open_eur = self.tree.bound_eur - max(self.trials.kept_eur, self._reached_eur)
        return max(0.1 * self._target_eur, min(0.02 * open_eur, 0.01 * self._scale_eur), 1e-6)
