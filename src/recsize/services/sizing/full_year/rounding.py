"""Whole choices near a relaxation: by local search, and by a MILP on its most promising cells."""

from dataclasses import dataclass

import highspy
import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.master import Master, add_columns
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation

_CORE_CELLS = 1500
_MOST_MOVES = 200
_MOST_NODES = 300


@dataclass(frozen=True, eq=False)
class Core:
    """Cells in rising order. No plan that uses another can earn more than `outside_eur`."""

    cells: Ints
    outside_eur: float


def core_of(problem: Problem, relaxation: Relaxation, worth_having_eur: float) -> Core:
    """The cells that cost the bound least, and every count of panels of a site left undecided."""
    score_eur = relaxation.score_eur
    top_eur = score_eur[best_cells(score_eur, problem.starts)]
    loss_eur = np.repeat(top_eur, np.diff(problem.starts)) - score_eur
    promising = relaxation.bound_eur - loss_eur > worth_having_eur
    chosen = promising.copy()
    if promising.sum() > _CORE_CELLS + len(top_eur):
        chosen[:] = False
        chosen[
            np.argpartition(loss_eur, _CORE_CELLS + len(top_eur))[: _CORE_CELLS + len(top_eur)]
        ] = True
        undecided = relaxation.cells[relaxation.shares < 1 - 1e-6][: _CORE_CELLS // 30]
        for cell, number in zip(undecided, problem.owners(undecided), strict=True):
            width = problem.sites[number].menu.shape[1]
            first = cell - (cell - problem.starts[number]) % width
            chosen[first : first + width] |= promising[first : first + width]
    chosen[relaxation.cells] = True
    outside_eur = relaxation.bound_eur - loss_eur.min(where=~chosen, initial=np.inf)
    return Core(np.flatnonzero(chosen), outside_eur)


def round_choice(
    problem: Problem, master: Master, relaxation: Relaxation, core: Core, least_pool_eur: float
) -> tuple[Ints, float]:
    """Each site's main cell, improved by one change at a time; and its NPV by the master."""
    shares = np.zeros(len(core.cells))
    shares[np.searchsorted(core.cells, relaxation.cells)] = relaxation.shares
    picked = best_cells(shares, np.searchsorted(core.cells, problem.starts))
    owners, entries_eur = problem.owners(core.cells), master.at(core.cells)
    for _ in range(_MOST_MOVES):
        room_eur = master.room_eur(least_pool_eur) + entries_eur[:, picked].sum(axis=1)
        after_eur = master.npv_eur(room_eur[:, None] + entries_eur - entries_eur[:, picked[owners]])
        move = int(after_eur.argmax())
        if after_eur[move] <= after_eur[picked[0]] + 1e-6:
            break
        picked[owners[move]] = move
    return core.cells[picked], float(after_eur[move])


def solve_core(
    problem: Problem,
    crew: Crew,
    master: Master,
    core: Core,
    need_eur: Floats,
    least_pool_eur: float,
    start: Ints,
    tolerance_eur: float,
) -> tuple[Ints, float]:
    """The master's best choice within the core, and a bound on every plan, inside it or not."""
    owners, origin_eur = problem.owners(core.cells), master.at(start)
    room_eur = master.constant_eur + origin_eur.sum(axis=1)
    model, rows = master.start_model(room_eur, len(problem.sites)), len(room_eur)
    pool_column = model.getNumCol()
    model.addCol(
        0.0, least_pool_eur, np.inf, rows, np.arange(rows, dtype=np.int32), master.pool_weight
    )
    add_columns(model, master.at(core.cells) - origin_eur[:, owners], owners)
    columns = pool_column + 1 + np.arange(len(core.cells), dtype=np.int32)
    model.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    needs_eur = np.maximum(need_eur[core.cells], least_pool_eur)
    for number in np.unique(owners[needs_eur > least_pool_eur]):
        own = owners == number
        index, value = np.append(columns[own], pool_column), np.append(needs_eur[own], -1.0)
        model.addRow(-np.inf, 0.0, len(index), index.astype(np.int32), value)

    model.setSolution(len(columns), columns, np.isin(core.cells, start).astype(float))
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": tolerance_eur,
        "mip_max_nodes": _MOST_NODES,
        "time_limit": max(crew.seconds_left, 0.0),
    }
    for name, value in options.items():
        model.setOptionValue(name, value)
    model.cbMipInterrupt.subscribe(
        lambda event: event.interrupt(crew.monitor.stop.is_set() or crew.seconds_left <= 0)
    )
    model.run()
    crew.check()

    info = model.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return start, np.inf
    taken = np.array(model.getSolution().col_value)[columns]
    choice = core.cells[best_cells(taken, np.searchsorted(core.cells, problem.starts))]
    return choice, max(info.mip_dual_bound, core.outside_eur)
