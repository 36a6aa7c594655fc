"""Sizing on every step of the year by Benders decomposition. docs/bound.md explains the method."""

import numpy as np

from recsize.services.sizing.full_year.kernels import bounds, flows, master, multipliers
from recsize.services.sizing.full_year.kernels.dispatch import HULL, best_response
from recsize.services.sizing.full_year.solver import (
    dispatch,
    dispatcher,
    search,
    size_independently,
)

__all__ = ["dispatch", "dispatcher", "search", "size_independently", "warm_up"]


def warm_up() -> None:
    """Compiles the kernels. It calls no solver: HiGHS would hang in a process forked afterwards."""
    zeros, table, counts = np.zeros(2), np.zeros((2, 2)), np.array([0, 2])
    series = flows.Series(zeros, zeros, np.zeros((1, 2)), zeros, zeros, 1.0, 0.0)
    storage = flows.Storage(1.0, 1.0, 1.0, 1.0, 1.0, 2)
    prices = flows.Prices(1.0, zeros, zeros, zeros, zeros, zeros)
    penalty = multipliers.Penalty(zeros, zeros, zeros, zeros, 0.0)
    grid = bounds.Grid(counts, counts.reshape(2, 1), counts, 0)
    _, duals = best_response(series, storage, prices, penalty, zeros, 1.0, HULL)
    bounds.earnings_bound(series, storage, prices, duals, grid, zeros, 1.0)
    bounds.earnings_without_battery(series, prices, grid)
    flows.bill_eur(zeros, zeros, flows.channel_flows(series, zeros, zeros))
    flows.clip_charge(series, storage, zeros, 1.0, zeros, table)
    is_open = multipliers.reset_multipliers(table, counts, table, table.copy(), False)
    multipliers.step_multipliers(table, counts, is_open, is_open, table)
    master.add_scaled(zeros, 0.0, zeros)
    master.best_candidates(zeros, counts)
    master.enumerate_choices(counts, table, zeros, zeros, zeros, zeros, 0.0, 0.0, 0.0, 0)
