"""The master's best whole choice, and a bound on whole choices below that on fractions."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.crew import Crew
from recsize.services.sizing.full_year.kernels.enumeration import enumerate_choices
from recsize.services.sizing.full_year.master import Master
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.relaxation import Relaxation

# Limits on work rather than on time, so that runs repeat.
_MOST_STEPS = 10_000_000
_MOST_CELLS = 100_000
_DEEPEST_EUR = 1e12  # reached only where no plan is known and none exists


def best_whole_choice(
    problem: Problem,
    crew: Crew,
    master: Master,
    relaxation: Relaxation,
    need_eur: Floats,
    least_pool_eur: float,
    known_eur: float,
    tolerance_eur: float,
) -> tuple[Ints | None, float]:
    """A choice that the master puts above `known_eur`, if one is found; and a bound on all.

    The search looks ever further below the relaxation's bound, so whatever it completes is proved.
    """
    bound_eur, depth_eur, steps = relaxation.bound_eur, tolerance_eur, _MOST_STEPS
    while bound_eur > known_eur:
        crew.check()
        above_eur = max(relaxation.bound_eur - depth_eur, known_eur)
        cells = np.flatnonzero(relaxation.loss_eur <= relaxation.bound_eur - above_eur)
        if len(cells) > _MOST_CELLS:
            break
        cells, starts = _search_order(problem, cells, relaxation.loss_eur)
        entries_eur = master.at(cells)
        tops_eur = np.maximum.reduceat(entries_eur, starts[:-1], axis=1)
        losses_eur = np.repeat(tops_eur, np.diff(starts), axis=1) - entries_eur
        picked, npv_eur, steps = enumerate_choices(
            starts,
            np.vstack([relaxation.loss_eur[cells], losses_eur]).T.copy(),
            need_eur[cells],
            np.append(relaxation.bound_eur, master.constant_eur + tops_eur.sum(axis=1)),
            np.append(1.0, master.npv_weight),
            np.append(0.0, master.pool_weight),
            least_pool_eur,
            above_eur,
            0.5 * tolerance_eur,
            steps,
        )
        if steps > 0:
            bound_eur = min(max(above_eur, npv_eur + 0.5 * tolerance_eur), bound_eur)
        if np.isfinite(npv_eur):
            return np.sort(cells[picked]), bound_eur
        if steps == 0 or depth_eur > _DEEPEST_EUR:
            break
        depth_eur *= 1.5
    return None, bound_eur


def _search_order(problem: Problem, cells: Ints, loss_eur: Floats) -> tuple[Ints, Ints]:
    """The cells by site and rising loss, and where each site starts.

    Sites with no choice come first, then those whose choice moves the most panels: once they are
    settled, the rows prune well.
    """
    firsts = np.searchsorted(cells, problem.cheapest)
    counts, panels = np.diff(firsts, append=len(cells)), problem.panels[cells]
    spread = np.maximum.reduceat(panels, firsts) - np.minimum.reduceat(panels, firsts)
    order = np.lexsort((-spread, counts > 1))
    rank = np.argsort(order)[problem.owners(cells)]
    return cells[np.lexsort((loss_eur[cells], rank))], np.append(0, np.cumsum(counts[order]))
