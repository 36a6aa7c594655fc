"""The master problem: one candidate for each meter, within every cut so far.

Its LP relaxation is solved by column generation, and its whole choices by enumeration.
"""

from dataclasses import dataclass
from functools import cache

import highspy
import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.sizing.full_year.kernels.master import (
    add_scaled,
    best_candidates,
    enumerate_choices,
)
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Cut, PoolRange
from recsize.services.sizing.full_year.threads import Threads

# Rows without the NPV may be broken at this price a euro, so that a master always has an answer.
_PENALTY = 1000.0
_GROUPS = 32  # of meters, each with columns of its own
# Limits on work rather than on time, so that runs repeat.
_MOST_ROUNDS, _MOST_STEPS, _MOST_ENUMERATED = 100, 10_000_000, 100_000
_DEEPENING = 1.5
_DEEPEST_EUR = 1e12  # reached only where no plan is known and none exists


@dataclass(frozen=True, eq=False)
class LpSolution:
    """`bound_eur` is summed from the tables under `duals`; it does not rest on the LP solver."""

    bound_eur: float
    duals: dict[Cut, float]  # those above zero
    reduced_cost_eur: Floats  # by candidate: what choosing it takes off the bound; inf if barred
    candidates: Ints  # those in use, in rising order
    fractions: Floats  # of its meter, for each candidate in use
    pool_eur: float  # the largest that the rows allow beside it


class Master:
    def __init__(
        self, problem: Problem, threads: Threads, rows: list[Cut], pools_eur: PoolRange
    ) -> None:
        self._problem, self._threads, self._pools_eur = problem, threads, pools_eur
        self._least_pool_eur, self._most_pool_eur = pools_eur
        self.rows = sorted(rows, key=lambda row: row.pool_weight < 0)
        self._npv_weight, self._pool_weight, self._constant_eur = np.array(
            [(row.npv_weight, row.pool_weight, row.constant_eur) for row in self.rows]
        ).T.copy()

    def at(self, candidates: Ints) -> Floats:
        """The candidates' entries, by row."""
        return np.array([row.entries_eur(self._pools_eur, candidates) for row in self.rows])

    def least_pool_eur(self, totals_eur: Floats, need_eur: float) -> Floats:
        """What the rows ask for; `totals_eur` is by row and plan."""
        asks = self._pool_weight < 0
        asked_eur = (totals_eur + self._constant_eur[:, None])[asks] / self._pool_weight[asks, None]
        return asked_eur.max(axis=0, initial=max(self._least_pool_eur, need_eur))

    def npv_eur(self, totals_eur: Floats, need_eur: float = 0.0) -> Floats:
        """The highest NPV that the rows allow, less penalties; `totals_eur` is by row and plan."""
        room_eur = totals_eur + self._constant_eur[:, None]
        pool_eur = self.least_pool_eur(totals_eur, need_eur)
        room_eur -= np.outer(self._pool_weight, np.minimum(pool_eur, self._most_pool_eur))
        has_npv = self._npv_weight > 0
        return room_eur[has_npv].min(axis=0) + _PENALTY * np.minimum(room_eur[~has_npv], 0).sum(
            axis=0
        )

    def relax(self, allowed: Bools, tolerance_eur: float, start: Ints) -> LpSolution:
        """Bounds every plan of allowed candidates whose pool is in the range.

        Each meter must have an allowed candidate. Where it is allowed, `start` is the first column.
        """
        starts, meters = self._problem.starts, len(self._problem.subproblems)
        firsts = np.linspace(0, meters, min(_GROUPS, meters), endpoint=False).astype(np.int64)
        barred_eur = np.where(allowed, 0.0, -np.inf)
        choice = np.where(allowed[start], start, best_candidates(barred_eur, starts))

        # Columns hold differences from the first, which keeps the solver's numbers small.
        origin_eur = np.add.reduceat(self.at(choice), firsts, axis=1)
        model = self._start_model(self._constant_eur + origin_eur.sum(axis=1), len(firsts))
        first_column, choices = model.getNumCol(), []
        bound_eur, best_duals, score_eur = np.inf, self._npv_weight, barred_eur
        entries_eur = cache(lambda row: self.rows[row].entries_eur(self._pools_eur))
        for _ in range(_MOST_ROUNDS):
            self._threads.check()
            choices.append(choice)
            _add_columns(model, np.add.reduceat(self.at(choice), firsts, axis=1) - origin_eur)
            model.run()
            duals = np.maximum(model.getSolution().row_dual[: len(self.rows)], 0.0)
            if not duals @ self._npv_weight > 0:
                duals = self._npv_weight  # any weights give a bound, should the solver have failed
            duals = duals / (duals @ self._npv_weight)

            mixed_eur = barred_eur.copy()
            for row in np.flatnonzero(duals):
                add_scaled(mixed_eur, duals[row], entries_eur(row))
            choice, pool_price = best_candidates(mixed_eur, starts), duals @ self._pool_weight
            total_eur = float(mixed_eur[choice].sum() + duals @ self._constant_eur)
            total_eur -= pool_price * (
                self._least_pool_eur if pool_price > 0 else self._most_pool_eur
            )
            if total_eur < bound_eur:
                bound_eur, best_duals, score_eur = total_eur, duals, mixed_eur
            if bound_eur - model.getObjectiveValue() <= tolerance_eur:
                break

        values = np.array(model.getSolution().col_value)
        by_group = values[first_column:].reshape(len(choices), len(firsts))
        by_meter = np.repeat(by_group, np.diff(firsts, append=meters), axis=1)
        used = by_meter > 1e-7
        candidates, position = np.unique(np.array(choices)[used], return_inverse=True)
        fractions = np.bincount(position, by_meter[used]).astype(np.float64)
        room_eur = (
            self.at(candidates) @ fractions + self._constant_eur - self._npv_weight * values[0]
        )
        caps = self._pool_weight > 0
        pool_eur = float(np.min(room_eur[caps] / self._pool_weight[caps], initial=np.inf))
        tops_eur = score_eur[best_candidates(score_eur, starts)]
        reduced_cost_eur = np.repeat(tops_eur, np.diff(starts)) - score_eur
        active = {
            row: dual for row, dual in zip(self.rows, best_duals.tolist(), strict=True) if dual
        }
        return LpSolution(bound_eur, active, reduced_cost_eur, candidates, fractions, pool_eur)

    def best_whole_choice(
        self,
        lp: LpSolution,
        need_eur: Floats,
        known_eur: float,
        tolerance_eur: float,
    ) -> tuple[Ints | None, float]:
        """A choice that the rows put above `known_eur`, if one is found; and a bound on all.

        By iterative deepening below the LP's bound, so that whatever is completed is proved.
        """
        bound_eur, depth_eur, steps = lp.bound_eur, tolerance_eur, _MOST_STEPS
        while bound_eur > known_eur:
            self._threads.check()
            above_eur = max(lp.bound_eur - depth_eur, known_eur)
            candidates = np.flatnonzero(lp.reduced_cost_eur <= lp.bound_eur - above_eur)
            if len(candidates) > _MOST_ENUMERATED:
                break
            candidates, starts = self._search_order(candidates, lp.reduced_cost_eur)
            entries_eur = self.at(candidates)
            tops_eur = np.maximum.reduceat(entries_eur, starts[:-1], axis=1)
            losses_eur = np.repeat(tops_eur, np.diff(starts), axis=1) - entries_eur
            picked, npv_eur, steps = enumerate_choices(
                starts,
                np.vstack([lp.reduced_cost_eur[candidates], losses_eur]).T.copy(),
                need_eur[candidates],
                np.append(lp.bound_eur, self._constant_eur + tops_eur.sum(axis=1)),
                np.append(1.0, self._npv_weight),
                np.append(0.0, self._pool_weight),
                self._least_pool_eur,
                above_eur,
                tolerance_eur / 2,
                steps,
            )
            if steps > 0:
                bound_eur = min(max(above_eur, npv_eur + tolerance_eur / 2), bound_eur)
            if np.isfinite(npv_eur):
                return np.sort(candidates[picked]), bound_eur
            if steps == 0 or depth_eur > _DEEPEST_EUR:
                break
            depth_eur *= _DEEPENING
        return None, bound_eur

    def _search_order(self, candidates: Ints, reduced_cost_eur: Floats) -> tuple[Ints, Ints]:
        """The candidates by meter and rising reduced cost, and where each meter starts.

        Meters with no choice come first, then those whose choice moves the most generation: once
        they are settled, the rows prune well.
        """
        problem = self._problem
        firsts = np.searchsorted(candidates, problem.smallest)
        counts, units = (
            np.diff(firsts, append=len(candidates)),
            problem.generating_units[candidates],
        )
        spread = np.maximum.reduceat(units, firsts) - np.minimum.reduceat(units, firsts)
        order = np.lexsort((-spread, counts > 1))
        rank = np.argsort(order)[problem.subproblem_of(candidates)]
        return candidates[np.lexsort((reduced_cost_eur[candidates], rank))], np.append(
            0, np.cumsum(counts[order])
        )

    def _start_model(self, room_eur: Floats, groups: int) -> highspy.Highs:
        """Maximises the NPV (column 0) within the rows. Each group's columns must add up to one."""
        model, rows = highspy.Highs(), np.arange(len(room_eur), dtype=np.int32)
        model.silent()
        model.changeObjectiveSense(highspy.ObjSense.kMaximize)
        lower = np.concatenate([np.full(len(rows), -np.inf), np.ones(groups)])
        upper = np.concatenate([room_eur, np.ones(groups)])
        model.addRows(len(lower), lower, upper, 0, rows[:0], rows[:0], np.empty(0))
        model.addCol(1.0, -np.inf, np.inf, len(rows), rows, self._npv_weight)
        model.addCol(
            0.0, self._least_pool_eur, self._most_pool_eur, len(rows), rows, self._pool_weight
        )
        for row in np.flatnonzero(self._npv_weight == 0):
            model.addCol(-_PENALTY, 0.0, np.inf, 1, rows[row : row + 1], np.array([-1.0]))
        return model


def _add_columns(model: highspy.Highs, entries_eur: Floats) -> None:
    """A column for each group; `entries_eur` is by row of the master and by group."""
    rows, groups = entries_eur.shape
    index = np.vstack([np.tile(np.arange(rows)[:, None], groups), rows + np.arange(groups)])
    value = np.vstack([-entries_eur, np.ones(groups)])
    zeros, starts = np.zeros(groups), np.arange(groups, dtype=np.int32) * (rows + 1)
    model.addCols(
        groups,
        zeros,
        zeros,
        zeros + np.inf,
        value.size,
        starts,
        index.T.ravel().astype(np.int32),
        value.T.ravel(),
    )
