"""Depth-first search over whole choices, pruned by every row of the master."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels.compiling import kernel


@kernel
def enumerate_choices(
    starts: Ints,
    loss_eur: Floats,
    need_eur: Floats,
    room_eur: Floats,
    npv_weight: Floats,
    pool_weight: Floats,
    least_pool_eur: float,
    above_eur: float,
    step_eur: float,
    most_steps: int,
) -> tuple[Ints, float, int]:
    """The best choice above `above_eur`, to within `step_eur`; its NPV; and the steps left.

    Site n has the cells `starts[n]:starts[n + 1]`. `loss_eur[cell, row]` is what a cell takes from
    the row's room, against the site's best cell for that row. Row 0 must have the NPV and no pool,
    and each site's cells must rise in its loss. The NPV is −inf if no choice was found; the search
    was complete if steps are left.
    """
    sites, rows = len(starts) - 1, len(room_eur)
    left_eur, pool_eur = np.empty((sites + 1, rows)), np.empty(sites + 1)
    left_eur[0], pool_eur[0] = room_eur, least_pool_eur
    trying, best, best_eur = starts[:-1].copy(), starts[:-1].copy(), -np.inf
    site = 0
    while site >= 0 and most_steps > 0:
        cell = trying[site]
        if cell == starts[site + 1] or left_eur[site, 0] - loss_eur[cell, 0] <= above_eur:
            trying[site] = starts[site]
            site -= 1
            trying[max(site, 0)] += 1
            continue

        most_steps -= 1
        pool = pool_eur[site + 1] = max(pool_eur[site], need_eur[cell])
        npv_eur = np.inf
        for row in range(rows):
            left_eur[site + 1, row] = left_eur[site, row] - loss_eur[cell, row]
            spare_eur = left_eur[site + 1, row] - pool_weight[row] * pool
            if npv_weight[row]:
                npv_eur = min(npv_eur, spare_eur)
            elif spare_eur < -1e-7:
                npv_eur = -np.inf
            if npv_eur <= above_eur:
                break

        if npv_eur > above_eur and site + 1 < sites:
            site += 1
            continue
        if npv_eur > above_eur:
            best[:], best_eur, above_eur = trying, npv_eur, npv_eur + step_eur
        trying[site] += 1
    return best, best_eur, most_steps
