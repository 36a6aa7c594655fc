"""The game among members: a group is worth the incentive it would earn alone on the same flows."""

import math
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints

_SAMPLED_CELLS = 1 << 27  # members × rows × pairs of orders: about a second
_FEWEST_PAIRS, _MOST_PAIRS = 16, 1024
_CELLS_IN_CACHE = 1 << 16


@dataclass(frozen=True, eq=False)
class Game:
    """Flows valued at each hour's rate.

    As min(imports, exports) = (imports + exports − |imports − exports|) / 2, a group is worth half
    of its turnover less the absolute hourly sums of its net flows.
    """

    turnover_eur: Floats  # by member: imports plus exports
    net_eur: Floats  # by member and row: imports less exports


def group_worths(game: Game) -> Floats:
    """The worth of every group; bit n of the index says whether member n is in it."""
    count = len(game.turnover_eur)
    low = _subset_sums(game.net_eur[: count // 2])
    high = _subset_sums(game.net_eur[count // 2 :])
    unmatched = np.concatenate([np.abs(low + net).sum(axis=1) for net in high])
    return (_subset_sums(game.turnover_eur) - unmatched) / 2


def exact_shapley(worths: Floats) -> Floats:
    """Each member's mean contribution over all orders of joining."""
    inside = _membership(worths)
    count = inside.shape[1]
    chance = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
    values = np.empty(count)
    for member in range(count):
        without = np.flatnonzero(inside[:, member] == 0)
        gain = worths[without | (1 << member)] - worths[without]
        values[member] = chance[inside[without].sum(axis=1)] @ gain
    return values


def sampled_shapley(game: Game) -> tuple[Floats, Floats]:
    """Shapley values from seeded orders, each paired with its reverse, and their standard errors.

    The contributions along any order add up to the worth of all, so the estimates do too.
    """
    count, rows = game.net_eur.shape
    pairs = min(max(_SAMPLED_CELLS // (count * rows), _FEWEST_PAIRS), _MOST_PAIRS)
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(count), (pairs, 1)), axis=1)
    batches = np.array_split(orders, min(math.ceil(pairs * rows / _CELLS_IN_CACHE), pairs))
    samples = np.concatenate([_paired_contributions(game, batch) for batch in batches])
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / math.sqrt(pairs)


def nearest_in_core(worths: Floats, target_shares: Floats) -> Floats:
    """The shares nearest to the target, in least squares, that give every group its worth.

    A least-distance problem, solved through non-negative least squares (Lawson and Hanson,
    Solving Least Squares Problems, chapter 23).
    """
    inside = _membership(worths)[1:-1]
    # Moves that keep the total are centred, so only the centred part of each group counts.
    groups = inside - inside.mean(axis=1, keepdims=True)
    # The core is often a single point, which rounding alone could empty.
    missing = worths[1:-1] / worths[-1] - inside @ target_shares - 1e-11
    if (missing <= 0).all():
        return target_shares
    from scipy.optimize import nnls  # slow to import, and only `core` needs it

    system = np.vstack([groups.T, missing])
    last = np.eye(len(system))[-1]
    residual = system @ nnls(system, last)[0] - last
    return target_shares - residual[:-1] / residual[-1]


def _paired_contributions(game: Game, orders: Ints) -> Floats:
    """By order and member: the mean of what it adds on joining in that order and in its reverse."""
    total = game.net_eur.sum(axis=0)
    joined = np.zeros((len(orders), len(total)))
    scratch = np.empty_like(joined)
    # The unmatched flow of those who have joined, less that of those who have not.
    balance = np.full((len(orders), orders.shape[1] + 1), -np.abs(total).sum())
    for place, members in enumerate(orders.T, start=1):
        joined += game.net_eur[members]
        balance[:, place] = np.abs(joined, out=scratch).sum(axis=1)
        balance[:, place] -= np.abs(np.subtract(total, joined, out=scratch), out=scratch).sum(
            axis=1
        )
    unmatched = np.empty(orders.shape)
    np.put_along_axis(unmatched, orders, np.diff(balance) / 2, axis=1)
    return (game.turnover_eur - unmatched) / 2


def _subset_sums(values: Floats) -> Floats:
    sums = np.zeros((1, *values.shape[1:]))
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


def _membership(worths: Floats) -> Ints:
    count = len(worths).bit_length() - 1
    return (np.arange(len(worths))[:, None] >> np.arange(count)) & 1
