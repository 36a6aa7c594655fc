"""The master with fractional choices, by column generation over groups of sites."""

from dataclasses import dataclass

import highspy
import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.choosing import add_scaled, best_cells
from recsize.services.sizing.full_year.master import PENALTY, Master
from recsize.services.sizing.full_year.problem import Problem

_GROUPS = 32
_MOST_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class Relaxation:
    """`bound_eur` is summed from the tables under `weights`; it does not rest on the LP solver."""

    bound_eur: float
    weights: Floats  # of the master's rows
    loss_eur: Floats  # by cell: what choosing it takes off the bound; inf if it is not allowed
    cells: Ints  # those in use, in rising order
    shares: Floats  # of its site, for each cell in use
    pool_eur: float


def relax(
    problem: Problem,
    crew: Crew,
    master: Master,
    allowed: Bools,
    least_pool_eur: float,
    tolerance_eur: float,
    start: Ints,
) -> Relaxation:
    """Bound every plan of allowed cells whose pool is at least `least_pool_eur`.

    Each site must have an allowed cell. Where it is allowed, `start` gives the first column.
    """
    sites = len(problem.sites)
    firsts = np.linspace(0, sites, min(_GROUPS, sites), endpoint=False).astype(np.int64)
    blocked_eur = np.where(allowed, 0.0, -np.inf)
    choice = np.where(allowed[start], start, best_cells(blocked_eur, problem.starts))

    # Columns hold differences from the first, which keeps the solver's numbers small.
    origin_eur = np.add.reduceat(master.at(choice), firsts, axis=1)
    room_eur = master.room_eur(least_pool_eur)
    model = _start_model(master, room_eur + origin_eur.sum(axis=1), len(firsts))
    first_column = model.getNumCol()
    choices = []
    bound_eur, weights, score_eur = np.inf, master.npv_weight, blocked_eur

    for _ in range(_MOST_ROUNDS):
        crew.check()
        choices.append(choice)
        _add_columns(model, np.add.reduceat(master.at(choice), firsts, axis=1) - origin_eur)
        model.run()
        duals = np.maximum(model.getSolution().row_dual[: len(room_eur)], 0.0)
        if not duals @ master.npv_weight > 0:
            duals = master.npv_weight  # any weights give a bound, should the solver have failed
        duals = duals / (duals @ master.npv_weight)

        mixed_eur = blocked_eur.copy()
        for row in np.flatnonzero(duals):
            add_scaled(mixed_eur, duals[row], master.cells_eur[row])
        choice = best_cells(mixed_eur, problem.starts)
        total_eur = float(mixed_eur[choice].sum() + duals @ room_eur)
        if total_eur < bound_eur:
            bound_eur, weights, score_eur = total_eur, duals, mixed_eur
        if bound_eur - model.getObjectiveValue() <= tolerance_eur:
            break

    values = np.array(model.getSolution().col_value)
    by_group = values[first_column:].reshape(len(choices), len(firsts))
    by_site = np.repeat(by_group, np.diff(firsts, append=sites), axis=1)
    used = by_site > 1e-7
    cells, position = np.unique(np.array(choices)[used], return_inverse=True)
    shares = np.bincount(position, by_site[used]).astype(np.float64)
    pool_eur = master.pool_eur(master.at(cells) @ shares, values[0])
    tops_eur = score_eur[best_cells(score_eur, problem.starts)]
    loss_eur = np.repeat(tops_eur, np.diff(problem.starts)) - score_eur
    return Relaxation(bound_eur, weights, loss_eur, cells, shares, pool_eur)


def _start_model(master: Master, room_eur: Floats, groups: int) -> highspy.Highs:
    """Maximise the NPV (column 0) within the rows. Each group's columns must add up to one."""
    model, rows = highspy.Highs(), len(room_eur)
    model.silent()
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    lower = np.concatenate([np.full(rows, -np.inf), np.ones(groups)])
    upper = np.concatenate([room_eur, np.ones(groups)])
    nothing = np.empty(0, np.int32)
    model.addRows(len(lower), lower, upper, 0, nothing, nothing, np.empty(0))
    model.addCol(1.0, -np.inf, np.inf, rows, np.arange(rows, dtype=np.int32), master.npv_weight)
    for row in np.flatnonzero(master.npv_weight == 0):
        model.addCol(-PENALTY, 0.0, np.inf, 1, np.array([row], np.int32), np.array([-1.0]))
    return model


def _add_columns(model: highspy.Highs, entries_eur: Floats) -> None:
    """A column for each group; `entries_eur` is by row of the master and by group."""
    rows, groups = entries_eur.shape
    index = np.vstack([np.tile(np.arange(rows)[:, None], groups), rows + np.arange(groups)])
    value = np.vstack([-entries_eur, np.ones(groups)])
    model.addCols(
        groups,
        np.zeros(groups),
        np.zeros(groups),
        np.full(groups, np.inf),
        value.size,
        np.arange(groups, dtype=np.int32) * (rows + 1),
        index.T.ravel().astype(np.int32),
        value.T.ravel(),
    )
