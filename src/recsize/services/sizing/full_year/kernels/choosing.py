"""Each site's best cell under a weighted sum of cuts."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels.compiling import kernel


@kernel
def add_scaled(total: Floats, weight: float, values: Floats) -> None:
    for cell in range(len(total)):
        total[cell] += weight * values[cell]


@kernel
def best_cells(score_eur: Floats, starts: Ints) -> Ints:
    """The first of the highest cells between each two `starts`."""
    best = np.empty(len(starts) - 1, np.int64)
    for site in range(len(best)):
        top, top_eur = starts[site], -np.inf
        for cell in range(starts[site], starts[site + 1]):
            if score_eur[cell] > top_eur:
                top, top_eur = cell, score_eur[cell]
        best[site] = top
    return best
