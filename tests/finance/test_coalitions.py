from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from recsize.services.finance import coalitions


def random_game(seed, count, rows=12):
    """Returns the game, and the worth of a group worked out from its definition."""
    rng = np.random.default_rng(seed)
    net = rng.normal(rng.normal(0, 0.7, (count, 1)), 1, (count, rows))
    net[:2, 0] = 1, -1

    def worth(group):
        own = net[list(group)]
        return np.minimum(np.maximum(own, 0).sum(axis=0), np.maximum(-own, 0).sum(axis=0)).sum()

    return coalitions.Game(np.abs(net).sum(axis=1), net), worth


def groups(count):
    return [[n for n in range(count) if bits >> n & 1] for bits in range(2**count)]


@pytest.mark.parametrize("count", [2, 3, 6])
def test_every_group_s_worth(count):
    game, worth = random_game(count, count)
    assert coalitions.group_worths(game) == pytest.approx(list(map(worth, groups(count))), abs=1e-9)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_shapley_against_every_order_of_joining(count):
    game, worth = random_game(count, count)
    orders, expected = list(permutations(range(count))), np.zeros(count)
    for order in orders:
        for place, joiner in enumerate(order):
            expected[joiner] += (worth(order[: place + 1]) - worth(order[:place])) / len(orders)
    assert coalitions.exact_shapley(coalitions.group_worths(game)) == pytest.approx(expected)


def test_the_sampled_error_is_as_stated():
    misses = []
    for seed in range(5):
        game, worth = random_game(seed, 13)
        values, errors = coalitions.sampled_shapley(game)
        assert values.sum() == pytest.approx(worth(range(13)))
        assert (errors < 0.02 * values).all()
        misses += list((values - coalitions.exact_shapley(coalitions.group_worths(game))) / errors)
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.5
    assert np.abs(misses).max() < 4


def test_sampling_repeats():
    game, _ = random_game(0, 30)
    assert np.array_equal(coalitions.sampled_shapley(game), coalitions.sampled_shapley(game))


@pytest.mark.parametrize(
    ("seed", "count", "rows"),
    [(seed, 2 + seed % 6, 1 + seed % 7) for seed in range(42)] + [(0, 12, 1)],
)
def test_the_core_split_suits_every_group_and_is_the_nearest(seed, count, rows):
    game, worth = random_game(seed, count, rows)
    target = np.random.default_rng(seed).dirichlet(np.ones(count))
    shares = coalitions.nearest_in_core(coalitions.group_worths(game), target)
    inside = np.array([np.isin(range(count), group) for group in groups(count)], dtype=float)
    needs = np.array(list(map(worth, groups(count)))) / worth(range(count))
    assert shares.sum() == pytest.approx(1)
    assert (inside @ shares >= needs - 1e-9).all()
    # It is the nearest exactly if no split of the core lies further toward the target.
    away = shares - target
    assert linprog(away, -inside, -needs, np.ones((1, count)), 1).fun >= away @ shares - 1e-7
