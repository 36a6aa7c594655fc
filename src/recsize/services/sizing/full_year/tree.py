"""The bound on all plans, split by one number: the largest pool that any chosen cell needs."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.inputs import Market
from recsize.services.sizing.full_year.master import Master
from recsize.services.sizing.full_year.pricing import Cut
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation, relax

_MOST_CUTS = 120
_MOST_ENTRIES = 50_000_000  # in all cuts together: 400 MB


@dataclass(eq=False)
class Node:
    """The plans whose neediest cell needs from `least_eur` up to, but not, `below_eur`."""

    least_eur: float
    below_eur: float
    bound_eur: float
    is_whole: bool = False  # fractions have no more to show, so whole choices are enumerated
    is_spent: bool = False  # nor have those
    relaxation: Relaxation | None = None  # None when a new cut has outdated it


class Tree:
    def __init__(self, problem: Problem, crew: Crew) -> None:
        self._problem, self._crew = problem, crew
        self.cuts: list[Cut] = []
        self._last_use: dict[Cut, int] = {}
        self._clock = 0
        self.restart()

    @property
    def bound_eur(self) -> float:
        return max(node.bound_eur for node in self.nodes)

    def restart(self) -> None:
        """Forget the branches and keep the cuts."""
        self.nodes = [Node(0.0, self._problem.impossible_pool_eur, np.inf)]

    def master(self) -> Master:
        return Master.of(self._problem, self.cuts)

    def add(self, cut: Cut) -> None:
        self._clock += 1
        self._last_use[cut] = self._clock
        self.cuts.append(cut)
        if len(self.cuts) > min(_MOST_ENTRIES // len(cut.cells_eur), _MOST_CUTS):
            with_npv = [cut for cut in self.cuts if cut.market.own_weight == cut.pool_weight]
            unused = min(
                (c for c in self.cuts if c is not with_npv[-1]), key=self._last_use.__getitem__
            )
            self.cuts.remove(unused)
            del self._last_use[unused]
        for node in self.nodes:
            node.relaxation = None

    def best_node(
        self, need_eur: Floats, enough_eur: float, tolerance_eur: float, start: Ints
    ) -> tuple[Node, Relaxation] | None:
        """The unspent node with the highest bound under the present cuts, if above `enough_eur`."""
        while nodes := [n for n in self.nodes if n.bound_eur > enough_eur and not n.is_spent]:
            node = max(nodes, key=lambda node: node.bound_eur)
            if node.relaxation is None:
                self._relax(node, need_eur, tolerance_eur, start)
            elif not self._branch(node, node.relaxation, need_eur, tolerance_eur):
                return node, node.relaxation
        return None

    def best_market(self, tolerance_eur: float) -> tuple[Market, float]:
        """The mix of the cuts' markets with the lowest bound, and the budget's price in it."""
        problem = self._problem
        cuts = [cut for cut in self.cuts if cut.market.own_weight == cut.pool_weight]
        master, start = Master.of(problem, cuts), problem.cheapest
        weights = relax(
            problem, self._crew, master, problem.affordable, 0.0, tolerance_eur, start
        ).weights
        split = np.clip(weights[: len(cuts)] @ [cut.market.split for cut in cuts], 0, problem.rate)
        return Market(1.0, problem.rate, split), float(weights[len(cuts) :].sum())

    def _relax(self, node: Node, need_eur: Floats, tolerance_eur: float, start: Ints) -> None:
        problem = self._problem
        allowed = problem.affordable & (need_eur < node.below_eur)
        if not np.logical_or.reduceat(allowed, problem.cheapest).all():
            node.bound_eur = -np.inf
            return
        relaxation = relax(
            problem, self._crew, self.master(), allowed, node.least_eur, tolerance_eur, start
        )
        for other in self.nodes:
            # Each holds a score for every cell, so only those that may still come first are kept.
            if other.bound_eur < relaxation.bound_eur:
                other.relaxation = None
        node.relaxation, node.bound_eur = relaxation, min(node.bound_eur, relaxation.bound_eur)
        for cut, weight in zip(self.cuts, relaxation.weights, strict=False):
            if weight > 0:
                self._last_use[cut] = self._clock

    def _branch(
        self, node: Node, relaxation: Relaxation, need_eur: Floats, tolerance_eur: float
    ) -> bool:
        """Split the node if its relaxation uses a cell that needs more than the pool holds."""
        most_eur = need_eur[relaxation.cells].max()
        pool_eur = max(relaxation.pool_eur, node.least_eur)
        if most_eur <= pool_eur + tolerance_eur:
            return False
        middle_eur = min((pool_eur + most_eur) / 2, 2 * pool_eur + tolerance_eur)
        at_eur = float(need_eur.min(where=need_eur >= middle_eur, initial=most_eur))
        self.nodes.remove(node)
        self.nodes += [
            Node(node.least_eur, at_eur, node.bound_eur, node.is_whole),
            Node(at_eur, node.below_eur, node.bound_eur, node.is_whole),
        ]
        return True
