"""A member's best dispatch at fixed sizes."""

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.sizing.full_year.kernels.coarse import coarse_dispatch
from recsize.services.sizing.full_year.kernels.compiling import kernel
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market, Meter, Unit
from recsize.services.sizing.full_year.kernels.pieces import (
    convex_above,
    convex_below,
    hourly_pieces,
)
from recsize.services.sizing.full_year.kernels.storage import run_store

# What stands in for an hour's cost where that is not convex. The dispatch is always physical.
# These are plain integers because numba is slow to unbox an enum.
RELAXED = 0  # its convex hull, as in the bound
CAUTIOUS = 1  # a convex function above it that touches at the last dispatch, so never worse
BOLD = 2  # likewise, but touching at the answer of a coarse search


@kernel
def respond(
    meter: Meter,
    unit: Unit,
    market: Market,
    feedback: Feedback,
    panels: float,
    batteries: float,
    manner: int,
) -> tuple[Floats, Floats]:
    """The net charge of each hour, and the worth of a stored kWh."""
    hours, capacity_kwh = len(meter.demand_kwh), batteries * unit.usable_kwh
    net_kwh, low_kwh, high_kwh = np.empty(hours), np.empty(hours), np.empty(hours)
    for t in range(hours):
        generation = meter.existing_kwh[t] + panels * meter.panel_kwh[t]
        net_kwh[t] = meter.demand_kwh[t] - generation
        low_kwh[t], high_kwh[t] = charge_range(meter.demand_kwh[t], generation, unit, batteries)
    into, out_of = unit.charge_efficiency, 1 / unit.discharge_efficiency
    change_kwh, worth = low_kwh * out_of, np.empty(hours)

    starts, prices, lengths_kwh = hourly_pieces(
        meter, unit, market, feedback, net_kwh, low_kwh, high_kwh, manner == RELAXED
    )
    if manner == RELAXED:
        convex_below(starts, prices, lengths_kwh)
    elif manner == CAUTIOUS:
        last_kwh = np.minimum(feedback.last_kwh * into, feedback.last_kwh * out_of)
        convex_above(starts, prices, lengths_kwh, last_kwh - change_kwh)
    for first in range(0, hours, unit.year_hours):
        rows, own = slice(first, first + unit.year_hours), starts[first:]
        if manner == BOLD:
            touch_kwh = coarse_dispatch(own, prices, lengths_kwh, capacity_kwh, change_kwh[rows])
            convex_above(own, prices, lengths_kwh, touch_kwh)
        run_store(own, prices, lengths_kwh, capacity_kwh, change_kwh[rows], worth[rows])

    per_kwh_in, per_kwh_out = 1 / into, unit.discharge_efficiency
    for t in range(hours):
        charge = max(change_kwh[t] * per_kwh_in, change_kwh[t] * per_kwh_out)
        change_kwh[t] = 0.0 if abs(charge) < 1e-11 else min(max(charge, low_kwh[t]), high_kwh[t])
    return change_kwh, worth


@kernel
def charge_range(
    demand_kwh: float, generation_kwh: float, unit: Unit, batteries: float
) -> tuple[float, float]:
    """The fullest discharge (negative) and the fullest charge that an hour allows."""
    discharge_kwh = batteries * unit.discharge_kw
    if not unit.may_export:
        discharge_kwh = min(discharge_kwh, demand_kwh)
    return -discharge_kwh, min(batteries * unit.charge_kw, generation_kwh)
