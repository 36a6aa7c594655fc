"""Branch and bound on one number: the pool on which the floors draw."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Cut, PoolRange
from recsize.services.sizing.full_year.proof.master import LpSolution, Master
from recsize.services.sizing.full_year.threads import Threads

_MOST_CUTS = 120
# A node is halved if its width adds this share of its bound, and of what it has above enough.
_OF_BOUND, _OF_EXCESS = 0.002, 0.5
_MOST_ENTRIES = 50_000_000  # in all cuts together: 400 MB


class Requirements(Protocol):
    """The limits. The tree's bound is a bound only if these hold for every plan, as `Needs` do."""

    @property
    def need_eur(self) -> Floats: ...

    @property
    def rows(self) -> list[Cut]: ...

    @property
    def most_pool_eur(self) -> float: ...


@dataclass(eq=False)
class Node:
    """The plans whose pool is from `least_eur` up to, but not, `below_eur`."""

    least_eur: float
    below_eur: float
    bound_eur: float
    is_whole: bool = False  # fractions have no more to show, so whole choices are enumerated
    is_exhausted: bool = False  # nor have those
    misses: int = 0  # cuts made for it that cut nothing off
    lp: LpSolution | None = None  # None when a new cut has outdated it


class Tree:
    def __init__(
        self, problem: Problem, threads: Threads, limits: Requirements, cuts: Iterable[Cut] = ()
    ) -> None:
        self._problem, self._threads, self.limits = problem, threads, limits
        self.nodes = [Node(0.0, np.inf, np.inf)]
        self._clock = 0
        self._last_use = dict.fromkeys(cuts, 0)

    @property
    def cuts(self) -> list[Cut]:
        return list(self._last_use)

    @property
    def bound_eur(self) -> float:
        return max(node.bound_eur for node in self.nodes)

    def pools_eur(self, node: Node) -> PoolRange:
        return node.least_eur, min(node.below_eur, self.limits.most_pool_eur)

    def master(self, node: Node) -> Master:
        rows = self.cuts + self.limits.rows
        return Master(self._problem, self._threads, rows, self.pools_eur(node))

    def add(self, cut: Cut) -> None:
        """Past the limit, the cut idle longest goes; never the last one on the NPV alone."""
        self._clock += 1
        self._last_use[cut] = self._clock
        if len(self._last_use) > min(_MOST_ENTRIES // len(cut.candidates_eur), _MOST_CUTS):
            kept = [each for each in self._last_use if each.is_on_npv_alone][-1]
            del self._last_use[
                min((c for c in self.cuts if c is not kept), key=self._last_use.__getitem__)
            ]
        self.outdate()

    def outdate(self) -> None:
        """After the cuts or the needs have changed."""
        for node in self.nodes:
            node.lp = None

    def best_node(
        self, enough_eur: float, tolerance_eur: float, start: Ints
    ) -> tuple[Node, LpSolution] | None:
        """The open node with the highest bound under the present cuts, if above `enough_eur`."""
        while nodes := [n for n in self.nodes if n.bound_eur > enough_eur and not n.is_exhausted]:
            node = max(nodes, key=lambda node: node.bound_eur)
            if node.lp is None:
                self._relax(node, tolerance_eur, start)
            elif not self._branch(node, node.lp, tolerance_eur, enough_eur):
                return node, node.lp
        return None

    def _relax(self, node: Node, tolerance_eur: float, start: Ints) -> None:
        allowed = self._problem.affordable & (self.limits.need_eur < node.below_eur)
        if not np.logical_or.reduceat(allowed, self._problem.smallest).all():
            node.bound_eur = -np.inf
            return
        lp = self.master(node).relax(allowed, tolerance_eur, start)
        for other in self.nodes:
            # Each holds a figure for every candidate, so only those that may come first are kept.
            if other.bound_eur < lp.bound_eur:
                other.lp = None
        node.lp, node.bound_eur = lp, min(node.bound_eur, lp.bound_eur)
        self._last_use |= dict.fromkeys(lp.duals.keys() & self._last_use.keys(), self._clock)

    def _branch(self, node: Node, lp: LpSolution, tolerance_eur: float, enough_eur: float) -> bool:
        """Splits the node if its LP uses a candidate that needs more than the pool holds, or owes
        much of its bound to the width of the range."""
        need_eur, (low_eur, high_eur) = self.limits.need_eur, self.pools_eur(node)
        most_eur, pool_eur = need_eur[lp.candidates].max(), max(lp.pool_eur, low_eur)
        owed_eur = (high_eur - low_eur) * sum(
            dual * lp.fractions @ np.abs(cut.per_pool[lp.candidates])
            for cut, dual in lp.duals.items()
            if cut.per_pool is not None
        )
        much_eur = max(_OF_EXCESS * (node.bound_eur - enough_eur), _OF_BOUND * abs(node.bound_eur))
        if most_eur > pool_eur + tolerance_eur:
            middle_eur = min((pool_eur + most_eur) / 2, 2 * pool_eur + tolerance_eur)
            at_eur = float(need_eur.min(where=need_eur >= middle_eur, initial=most_eur))
        elif owed_eur > max(tolerance_eur, much_eur):
            at_eur = (low_eur + high_eur) / 2
        else:
            return False
        self.nodes.remove(node)
        self.nodes += [
            Node(node.least_eur, at_eur, node.bound_eur, node.is_whole),
            Node(at_eur, node.below_eur, node.bound_eur, node.is_whole),
        ]
        return True
