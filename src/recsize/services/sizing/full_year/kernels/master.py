"""The master's inner loops: pricing candidates, and enumerating whole choices."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels import kernel

_TOLERANCE_EUR = 1e-7


@kernel
def add_scaled(total: Floats, weight: float, values: Floats) -> None:
    for candidate in range(len(total)):
        total[candidate] += weight * values[candidate]


@kernel
def best_candidates(score_eur: Floats, starts: Ints) -> Ints:
    """The first of the highest between each two `starts`."""
    best = starts[:-1].copy()
    for meter in range(len(best)):
        top_eur = -np.inf
        for candidate in range(starts[meter], starts[meter + 1]):
            if score_eur[candidate] > top_eur:
                best[meter], top_eur = candidate, score_eur[candidate]
    return best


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
    """By depth-first search, the best choice above `above_eur`, to within `step_eur`; its
    NPV; and the steps left.

    Meter n has the candidates `starts[n]:starts[n + 1]`. `loss_eur[candidate, row]` is what one
    takes from the row's room, against the meter's best for that row. Row 0 must have the NPV and no
    pool, and each meter's candidates must rise in its loss. Rows that ask for a pool come last.
    The NPV is −inf if no choice was found; the search was complete if steps are left.
    """
    meters, rows = len(starts) - 1, len(room_eur)
    left_eur, pool_eur = np.empty((meters + 1, rows)), np.empty(meters + 1)
    left_eur[0], pool_eur[0] = room_eur, least_pool_eur
    trying, best, best_eur = starts[:-1].copy(), starts[:-1].copy(), -np.inf
    meter = 0
    while meter >= 0 and most_steps > 0:
        candidate = trying[meter]
        if (
            candidate == starts[meter + 1]
            or left_eur[meter, 0] - loss_eur[candidate, 0] <= above_eur
        ):
            trying[meter] = starts[meter]
            meter -= 1
            trying[max(meter, 0)] += 1
            continue

        most_steps -= 1
        pool = pool_eur[meter + 1] = max(pool_eur[meter], need_eur[candidate])
        for row in range(rows - 1, 0, -1):
            if pool_weight[row] >= 0:
                break
            spare_eur = left_eur[meter, row] - loss_eur[candidate, row]
            pool = max(pool, (spare_eur + _TOLERANCE_EUR / 2) / pool_weight[row])
        npv_eur = np.inf
        for row in range(rows):
            left_eur[meter + 1, row] = left_eur[meter, row] - loss_eur[candidate, row]
            spare_eur = left_eur[meter + 1, row] - pool_weight[row] * pool
            if npv_weight[row]:
                npv_eur = min(npv_eur, spare_eur)
            elif spare_eur < -_TOLERANCE_EUR:
                npv_eur = -np.inf
            if npv_eur <= above_eur:
                break

        if npv_eur > above_eur and meter + 1 < meters:
            meter += 1
            continue
        if npv_eur > above_eur:
            best[:], best_eur, above_eur = trying, npv_eur, npv_eur + step_eur
        trying[meter] += 1
    return best, best_eur, most_steps
