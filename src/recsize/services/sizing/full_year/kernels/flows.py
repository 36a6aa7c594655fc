"""What the kernels take, and a meter's flows and their prices in one step.

Series hold one year for each age of the panels, end to end. Prices are present values: euros of
NPV per kWh in that step of every year.
"""

from typing import NamedTuple

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.sizing.full_year.kernels import kernel, summing_kernel

UNLIMITED_KWH = 1e30  # finite, for the kernels that reorder sums


class Series(NamedTuple):
    """One meter."""

    demand_kwh: Floats
    existing_kwh: Floats
    unit_kwh: Floats  # by generating asset and step
    old_export_kwh: Floats  # the first exports, which feed the existing plant's channel
    community_kwh: Floats  # the demand of all meters, in the step's whole period of sharing
    export_limit_kwh: float
    battery_export_kwh: float  # how far a discharge may exceed the demand


class Storage(NamedTuple):
    """One battery. It is empty at the start of every `year_steps` steps."""

    usable_kwh: float
    charge_kwh: float  # in a step
    discharge_kwh: float
    charge_efficiency: float
    discharge_efficiency: float
    year_steps: int


class Prices(NamedTuple):
    """Prices under which a meter is independent of the others.

    Its own money counts `own_weight` times, and each kWh earns the *credit* of its channel,
    whether or not it is shared.
    """

    own_weight: float
    buy: Floats
    sell: Floats
    import_credit: Floats
    old_credit: Floats
    new_credit: Floats


# The marginal cost of a net import is a step function. From the left: curtailed, exported with no
# credit, exported as new, exported as old, imported.
Kinks = tuple[float, float, float, float]
Slopes = tuple[float, float, float, float, float]


@kernel
def marginal_costs(series: Series, prices: Prices) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """By step, the four prices that are not zero, and the export up to which there is a credit.

    No pool pays on more than the other meters use. That is enforced only in steps where sharing
    beats self-consumption; elsewhere it would cost time and tighten next to nothing.
    """
    sell = prices.own_weight * prices.sell
    buy, new = prices.own_weight * prices.buy - prices.import_credit, sell + prices.new_credit
    credited_kwh = series.old_export_kwh + series.community_kwh - series.demand_kwh
    limit_kwh = series.export_limit_kwh
    for t in range(len(buy)):
        credited_kwh[t] = min(credited_kwh[t], limit_kwh) if buy[t] < new[t] else limit_kwh
    return sell, new, sell + prices.old_credit, buy, credited_kwh


@kernel
def charge_ranges(
    series: Series, storage: Storage, generated_kwh: Floats, batteries: float
) -> tuple[Floats, Floats]:
    """The fullest discharge (negative) and the fullest charge that each step allows."""
    most_kwh = series.demand_kwh + series.battery_export_kwh
    low_kwh, high_kwh = np.empty(len(most_kwh)), np.empty(len(most_kwh))
    for t in range(len(most_kwh)):
        low_kwh[t] = -min(batteries * storage.discharge_kwh, most_kwh[t])
        high_kwh[t] = min(batteries * storage.charge_kwh, generated_kwh[t])
    return low_kwh, high_kwh


@kernel
def generation(series: Series, units: Floats) -> Floats:
    total_kwh = series.existing_kwh.copy()
    for asset in range(len(series.unit_kwh)):
        count, unit_kwh = units[asset], series.unit_kwh[asset]
        for t in range(len(total_kwh)):
            total_kwh[t] += count * unit_kwh[t]
    return total_kwh


@summing_kernel
def channel_flows(series: Series, units: Floats, charge_kwh: Floats) -> Floats:
    """By channel and step: imports, old exports and new exports."""
    generated, flows_kwh = generation(series, units), np.empty((3, len(charge_kwh)))
    imported, old, new = flows_kwh[0], flows_kwh[1], flows_kwh[2]
    for t in range(len(charge_kwh)):
        net = series.demand_kwh[t] + charge_kwh[t] - generated[t]
        exported = min(max(-net, 0.0), series.export_limit_kwh)
        imported[t], old[t] = max(net, 0.0), min(exported, series.old_export_kwh[t])
        new[t] = exported - old[t]
    return flows_kwh


@summing_kernel
def bill_eur(buy: Floats, sell: Floats, flows_kwh: Floats) -> float:
    total_eur = 0.0
    for t in range(len(buy)):
        total_eur += buy[t] * flows_kwh[0, t] - sell[t] * (flows_kwh[1, t] + flows_kwh[2, t])
    return total_eur


@kernel
def clip_charge(
    series: Series,
    storage: Storage,
    units: Floats,
    batteries: float,
    charge_kwh: Floats,
    room_kwh: Floats,
) -> None:
    """Clips `charge_kwh` to what these sizes allow, and adds to the two rows of `room_kwh` how far
    it could fall and rise."""
    low_kwh, high_kwh = charge_ranges(series, storage, generation(series, units), batteries)
    for t in range(len(charge_kwh)):
        charge_kwh[t] = min(max(charge_kwh[t], low_kwh[t]), high_kwh[t])
        room_kwh[0, t] += charge_kwh[t] - low_kwh[t]
        room_kwh[1, t] += high_kwh[t] - charge_kwh[t]
