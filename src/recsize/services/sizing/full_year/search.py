"""The search for sizes: cuts from dispatched plans, a master that proposes the next, and a tree.

The tree branches on one number, the largest pool that any chosen cell needs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.coordination import Coordinator, Operation
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.floors import Floors
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.master import Master
from recsize.services.sizing.full_year.pricing import Cut, make_cut
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation, relax
from recsize.services.sizing.full_year.rounding import core_of, round_choice, solve_core
import os, time

DEBUG = os.environ.get("FY_DEBUG")

_PATIENCE = 8
_MOST_REPAIRS = 12
_MOST_ENTRIES = 60_000_000


@dataclass(eq=False)
class _Node:
    """The plans whose neediest cell needs a pool from `least_eur` up to, not including, `below_eur`."""

    least_eur: float
    below_eur: float
    bound_eur: float
    relaxation: Relaxation | None = None  # None once new cuts have outdated it
    is_whole: bool = False  # the relaxation has no more to gain, so the MILP takes over
    is_spent: bool = False


class Search:
    def __init__(
        self,
        problem: Problem,
        crew: Crew,
        incumbent: Incumbent,
        gap: float,
        on_round: Callable[[], None],
    ) -> None:
        self._problem, self._crew, self._incumbent = problem, crew, incumbent
        self._gap, self._on_round = gap, on_round
        self._coordinator = Coordinator(problem, crew)
        self._eager = Coordinator(problem, crew, 2.0)
        self.cuts: list[Cut] = []
        self._last_use: dict[Cut, int] = {}
        self.floors: Floors | None = None
        self._is_proof = True
        self._nodes = [_Node(0.0, np.inf, np.inf)]
        self._choice = problem.cheapest
        self._tried: dict[bytes, int] = {}
        self._round = 0
        self._reached_eur = 0.0
        self.refuge = problem.cheapest
        self._t0 = time.time()

    @property
    def bound_eur(self) -> float:
        return max(node.bound_eur for node in self._nodes)

    def run(self) -> None:
        """Search until the gap is closed, or has stopped closing."""
        if not self.cuts:
            self._first_cut()
        gaps: list[float] = []
        while not self._is_closed(self.bound_eur):
            node = self._next_node()
            if node is None:
                break
            self._advance(node)
            self._on_round()
            gaps.append(self.bound_eur - self._incumbent.npv_eur)
            if len(gaps) > _PATIENCE and gaps[-1] >= 0.95 * gaps[-1 - _PATIENCE]:
                if node.is_whole:
                    break
                gaps.clear()
                for other in self._nodes:
                    other.is_whole = True

    def run_on_likely_needs(self) -> None:
        """Search again with what failed plans have taught. Its bound proves nothing."""
        self._is_proof = False
        self._nodes = [_Node(0.0, np.inf, np.inf)]
        self.run()

    @property
    def _need_eur(self) -> Floats:
        if self.floors is None:
            return np.zeros(len(self._problem.panels))
        return self.floors.need_eur if self._is_proof else self.floors.likely_need_eur

    @property
    def _target_eur(self) -> float:
        return self._gap * max(
            abs(
                max(
                    self._incumbent.npv_eur, self._reached_eur if self._incumbent.npv_eur < 0 else 0
                )
            ),
            1.0,
        )

    @property
    def _tolerance_eur(self) -> float:
        """Errors of this size do not matter yet."""
        open_eur = self.bound_eur - max(self._incumbent.npv_eur, self._reached_eur)
        return max(
            0.1 * self._target_eur, min(0.02 * open_eur, 0.01 * abs(self._reached_eur)), 1e-6
        )

    def _is_closed(self, bound_eur: float) -> bool:
        npv_eur = self._incumbent.npv_eur
        return (
            npv_eur > -np.inf and bound_eur - npv_eur <= self._gap * max(abs(npv_eur), 1.0) + 1e-9
        )

    def _first_cut(self) -> None:
        """Start from panels that would yield about half of what the community uses."""
        problem = self._problem
        most = np.array([site.menu.panel_counts[-1] for site in problem.sites], dtype=float)
        yield_kwh = most @ [site.meter.panel_kwh.sum() for site in problem.sites]
        demand_kwh = problem.other_import_kwh.sum() + sum(
            s.meter.demand_kwh.sum() for s in problem.sites
        )
        panels = most * min(0.5 * demand_kwh / max(yield_kwh, 1e-9), 1.0)
        market = self._coordinator.balance(panels, np.zeros(len(most)), 1)
        operation = self._coordinator.operate(thorough=False)
        self._reached_eur = 0.3 * operation.savings_eur
        bias_eur = np.where(problem.affordable, 0.0, -np.inf)
        self._add_cut(market, 1.0, bias_eur, np.empty(0, np.int64))
        self._reached_eur = 0.0

    def _next_node(self) -> _Node | None:
        """The node with the highest bound under the present cuts, branching as needed."""
        while True:
            nodes = [n for n in self._nodes if not (n.is_spent or self._is_closed(n.bound_eur))]
            if not nodes:
                return None
            node = max(nodes, key=lambda node: node.bound_eur)
            if node.relaxation is None:
                self._relax(node)
            elif not self._branch(node, node.relaxation):
                return node

    def _relax(self, node: _Node) -> None:
        problem = self._problem
        allowed = problem.affordable & (self._need_eur < node.below_eur)
        if not np.logical_or.reduceat(allowed, problem.cheapest).all():
            node.bound_eur, node.is_spent = -np.inf, True
            return
        master = Master.of(problem, self.cuts)
        node.relaxation = relax(
            problem,
            self._crew,
            master,
            allowed,
            node.least_eur,
            0.3 * self._tolerance_eur,
            self._choice,
        )
        node.bound_eur = min(node.bound_eur, node.relaxation.bound_eur)
        for cut, weight in zip(self.cuts, node.relaxation.weights, strict=False):
            if weight > 0:
                self._last_use[cut] = self._round

    def _branch(self, node: _Node, relaxation: Relaxation) -> bool:
        """Split the node if its relaxation uses a cell that needs more than the pool holds."""
        need_eur = self._need_eur[relaxation.cells].max()
        pool_eur = max(relaxation.pool_eur, node.least_eur)
        if need_eur >= node.below_eur:
            node.relaxation = None
            return True
        if need_eur <= pool_eur + self._tolerance_eur:
            return False
        needs_eur = self._need_eur
        middle_eur = min((pool_eur + need_eur) / 2, 2 * pool_eur + self._tolerance_eur)
        at_eur = float(needs_eur.min(where=needs_eur >= middle_eur, initial=need_eur))
        self._nodes.remove(node)
        self._nodes += [
            _Node(node.least_eur, at_eur, node.bound_eur, is_whole=node.is_whole),
            _Node(at_eur, node.below_eur, node.bound_eur, is_whole=node.is_whole),
        ]
        return True

    def _advance(self, node: _Node) -> None:
        """Dispatch the node's most promising sizes, and cut off what was promised in vain."""
        problem, relaxation = self._problem, node.relaxation
        assert relaxation is not None
        self._round += 1
        master, tolerance_eur = Master.of(problem, self.cuts), self._tolerance_eur
        core = core_of(problem, relaxation, self._incumbent.npv_eur + 0.5 * self._target_eur)
        choice, promised_eur = round_choice(problem, master, relaxation, core, node.least_eur)
        if node.is_whole:
            choice, bound_eur = solve_core(
                problem,
                self._crew,
                master,
                core,
                self._need_eur,
                node.least_eur,
                choice,
                3 * tolerance_eur,
            )
            node.bound_eur = min(node.bound_eur, bound_eur)
            if self._is_closed(node.bound_eur):
                return
        is_near = node.is_whole or relaxation.bound_eur - promised_eur <= 10 * tolerance_eur
        cells, shares = (
            (choice, np.ones(len(choice))) if is_near else (relaxation.cells, relaxation.shares)
        )

        owners = problem.owners(cells)
        panels = np.bincount(owners, shares * problem.panels[cells])
        batteries = np.bincount(owners, shares * problem.batteries[cells])
        visits = self._tried[cells.tobytes()] = self._tried.get(cells.tobytes(), 0) + 1
        sweeps = self._sweeps() * (visits if is_near else 1)
        market = self._coordinator.balance(panels, batteries, sweeps)
        operation = self._coordinator.operate(thorough=is_near)
        value_eur = operation.savings_eur + operation.pool_eur + shares @ problem.cost_eur[cells]
        had_floors = self.floors is not None
        if self.floors is None or operation.pool_eur >= node.least_eur:
            self._reached_eur = max(self._reached_eur, value_eur)

        bias_eur = np.where(np.isfinite(relaxation.score_eur), 0.0, -np.inf)
        if np.isfinite(problem.budget_eur):
            bias_eur -= relaxation.weights[-1] * problem.outlay_eur
        self._choice = choice
        if is_near and value_eur > self._incumbent.npv_eur:
            self._try_plan(choice, operation, relaxation.score_eur)
        if self._is_closed(self.bound_eur):
            return
        self._add_cut(market, 1.0, bias_eur, cells)
        needs_rose = False
        if self.floors is not None:
            needs_rose = (
                self.floors.tighten(cells) and self._need_eur[cells].max() > operation.pool_eur
            )
            self._add_cut(market._replace(own_weight=0.0), 1.0, bias_eur, cells)
            if batteries.any() and self._need_eur[cells].max() > operation.pool_eur:
                eager = self._eager.balance(panels, batteries, sweeps)
                self._add_cut(eager, 2.0, bias_eur, cells)

        least_eur = (
            max(node.least_eur, self._need_eur[cells].max()) if node.is_whole else node.least_eur
        )
        after = Master.of(problem, self.cuts)
        before_eur = master.npv_eur(master.room_eur(least_eur) + master.at(cells) @ shares)
        after_eur = after.npv_eur(after.room_eur(least_eur) + after.at(cells) @ shares)
        if DEBUG:
            print(
                f"{time.time() - self._t0:6.2f} r{self._round} n{len(self._nodes)} [{node.least_eur:.0f},{min(node.below_eur, 1e9):.0f}) whole={node.is_whole:d} near={is_near:d} bound {self.bound_eur:.1f} before {before_eur:.1f} after {after_eur:.1f} value {value_eur:.1f} inc {self._incumbent.npv_eur:.1f} pool {operation.pool_eur:.0f} P {panels.sum():.1f} B {batteries.sum():.1f} core {len(core.cells)} sweeps {sweeps}"
            )
        if (
            before_eur - after_eur <= tolerance_eur
            and not needs_rose
            and had_floors == (self.floors is not None)
        ):
            node.is_spent = node.is_whole and visits > 2
            node.is_whole = True
        for other in self._nodes:
            other.relaxation = None

    def _sweeps(self) -> int:
        open_eur = self.bound_eur - self._reached_eur
        closeness = open_eur / max(abs(self._reached_eur), 1.0)
        return SW[0] if closeness > 0.1 else SW[1] if closeness > 0.01 else SW[2]

    def _add_cut(self, market: Market, pool_weight: float, bias_eur: Floats, cells: Ints) -> None:
        problem = self._problem
        tolerance_eur = 3 * self._tolerance_eur / len(problem.sites)
        cut = make_cut(problem, self._crew, market, pool_weight, bias_eur, cells, tolerance_eur)
        self.cuts.append(cut)
        self._last_use[cut] = self._round
        if len(self.cuts) > min(_MOST_ENTRIES // len(cut.cells_eur), 120):
            unused = min(self.cuts, key=self._last_use.__getitem__)
            self.cuts.remove(unused)
            del self._last_use[unused]

    def _try_plan(self, choice: Ints, operation: Operation, score_eur: Floats) -> None:
        """Offer the plan; while members miss their floors, move them to cells that need less."""
        problem = self._problem
        selfish: frozenset[int] = frozenset()
        for attempt in range(_MOST_REPAIRS):
            settlement, short = self._incumbent.offer(problem, choice, operation.charge_kwh)
            if not len(short):
                return
            if self.floors is None:
                self.floors = Floors(problem, self._crew)
                self._reached_eur = max(self._incumbent.npv_eur, 0.0)
                self._nodes[0].is_whole = False
            self.floors.learn(choice, settlement, operation.pool_eur)
            # Smaller plants shrink the pool in turn, so each attempt leaves more room for that.
            safe = self.floors.likely_need_eur <= operation.pool_eur * (1 - 1e-4 * 2.0**attempt)
            safe_eur = np.where(safe & problem.affordable, np.maximum(score_eur, -1e18), -np.inf)
            safe_eur[choice[short]] = -np.inf
            moved = best_cells(safe_eur, problem.starts)[short]
            is_cornered = np.isinf(safe_eur[moved])
            choice = choice.copy()
            choice[short] = np.where(is_cornered, self.refuge[short], moved)
            selfish |= frozenset(short[is_cornered].tolist())
            self._coordinator.balance(
                problem.panels[choice], problem.batteries[choice], self._sweeps(), selfish
            )
            operation = self._coordinator.operate(thorough=True)
            value_eur = operation.savings_eur + operation.pool_eur + problem.cost_eur[choice].sum()
            if value_eur <= self._incumbent.npv_eur:
                return


SW = [3, 5, 8]
