"""Compiling the kernels ahead of the first job."""

import numpy as np

from recsize.services.sizing.full_year.kernels.ceiling import ceiling
from recsize.services.sizing.full_year.kernels.choosing import add_scaled, best_cells
from recsize.services.sizing.full_year.kernels.enumeration import enumerate_choices
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market, Meter, Unit
from recsize.services.sizing.full_year.kernels.metering import (
    add_flows,
    add_reach,
    earnings_without_battery,
)
from recsize.services.sizing.full_year.kernels.response import RELAXED, respond


def warm_up() -> None:
    """Calls no solver: HiGHS would hang in any process forked afterwards."""
    zeros, counts = np.zeros(2), np.arange(2)
    meter = Meter(zeros, zeros, zeros, zeros, zeros, zeros)
    unit, market = Unit(1.0, 1.0, 1.0, 1.0, 1.0, False, 2), Market(1.0, zeros, zeros)
    _, worth = respond(meter, unit, market, Feedback(zeros, zeros, zeros, 0.0), 1.0, 1.0, RELAXED)
    ceiling(meter, unit, market, worth, counts, counts, 1, 1)
    earnings_without_battery(meter, market, counts)
    add_flows(meter, 0.0, zeros, zeros, zeros)
    add_reach(meter, unit, 0.0, 0.0, zeros, np.zeros((3, 2)))
    add_scaled(zeros, 0.0, zeros)
    best_cells(zeros, counts)
    enumerate_choices(counts, np.zeros((1, 2)), zeros, zeros, zeros, zeros, 0.0, 0.0, 0.0, 0)
