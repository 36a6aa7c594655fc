"""A whole choice near a relaxation, by local search."""

import numpy as np

from recsize.services.arrays import Ints
from recsize.services.sizing.full_year.kernels.choosing import best_cells
from recsize.services.sizing.full_year.master import Master
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation

_SPARE_CELLS = 1500
_MOST_UNDECIDED = 50
_MOST_MOVES = 200


def round_choice(
    problem: Problem, master: Master, relaxation: Relaxation, least_pool_eur: float
) -> tuple[Ints, float]:
    """Each site's main cell, improved by one change at a time; and its NPV by the master."""
    cells = _candidates(problem, relaxation)
    shares = np.zeros(len(cells))
    shares[np.searchsorted(cells, relaxation.cells)] = relaxation.shares
    picked = best_cells(shares, np.searchsorted(cells, problem.starts))
    owners, entries_eur = problem.owners(cells), master.at(cells)
    for _ in range(_MOST_MOVES):
        room_eur = master.room_eur(least_pool_eur) + entries_eur[:, picked].sum(axis=1)
        after_eur = master.npv_eur(room_eur[:, None] + entries_eur - entries_eur[:, picked[owners]])
        move = int(after_eur.argmax())
        if after_eur[move] <= after_eur[picked[0]] + 1e-6:
            break
        picked[owners[move]] = move
    return cells[picked], float(after_eur[move])


def _candidates(problem: Problem, relaxation: Relaxation) -> Ints:
    """The cells that cost the bound least, and every count of panels of a site left undecided."""
    loss_eur = relaxation.loss_eur
    count = min(_SPARE_CELLS + len(problem.sites), len(loss_eur) - 1)
    chosen = np.zeros(len(loss_eur), dtype=bool)
    chosen[np.argpartition(loss_eur, count)[: count + 1]] = True
    undecided = relaxation.cells[relaxation.shares < 1 - 1e-6][:_MOST_UNDECIDED]
    for cell, number in zip(undecided, problem.owners(undecided), strict=True):
        width = problem.sites[number].menu.shape[1]
        first = cell - (cell - problem.starts[number]) % width
        chosen[first : first + width] = True
    chosen[relaxation.cells] = True
    return np.flatnonzero(chosen & np.isfinite(loss_eur))
