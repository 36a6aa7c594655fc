"""Sums over a member's hours that need no optimisation."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels.compiling import kernel, summing_kernel
from recsize.services.sizing.full_year.kernels.inputs import Market, Meter, Unit
from recsize.services.sizing.full_year.kernels.response import charge_range


@summing_kernel
def add_flows(
    meter: Meter, panels: float, charge_kwh: Floats, import_kwh: Floats, export_kwh: Floats
) -> float:
    """Add the member's imports and exports to the community's; returns its bill."""
    bill_eur = 0.0
    for t in range(len(charge_kwh)):
        generation = meter.existing_kwh[t] + panels * meter.panel_kwh[t]
        net = meter.demand_kwh[t] + charge_kwh[t] - generation
        imported, exported = max(net, 0.0), max(-net, 0.0)
        import_kwh[t] += imported
        export_kwh[t] += exported
        bill_eur += meter.buy[t] * imported - meter.sell[t] * exported
    return bill_eur


@kernel
def add_reach(
    meter: Meter,
    unit: Unit,
    panels: float,
    batteries: float,
    charge_kwh: Floats,
    totals_kwh: Floats,
) -> None:
    """Clip `charge_kwh` to what these sizes allow, and add to the three rows of `totals_kwh` the
    member's lowest possible net flow, its present one and its highest."""
    for t in range(len(charge_kwh)):
        generation = meter.existing_kwh[t] + panels * meter.panel_kwh[t]
        net = meter.demand_kwh[t] - generation
        low, high = charge_range(meter.demand_kwh[t], generation, unit, batteries)
        charge_kwh[t] = min(max(charge_kwh[t], low), high)
        totals_kwh[0, t] += net + low
        totals_kwh[1, t] += net + charge_kwh[t]
        totals_kwh[2, t] += net + high


@kernel
def earnings_without_battery(meter: Meter, market: Market, panel_counts: Ints) -> Floats:
    """What the market pays for the member's flows, for each of the rising `panel_counts`.

    An hour imports until some count of panels covers it, so hours are binned by that count.
    """
    most = panel_counts[-1]
    constant, per_panel = np.zeros(most + 2), np.zeros(most + 2)
    always = always_per_panel = 0.0
    for t in range(len(meter.demand_kwh)):
        net, panel = meter.demand_kwh[t] - meter.existing_kwh[t], meter.panel_kwh[t]
        export_price = market.own_weight * meter.sell[t] + market.split[t]
        markup = market.own_weight * (meter.buy[t] - meter.sell[t]) - market.rate[t]
        always -= export_price * net
        always_per_panel += export_price * panel
        if net > most * panel:
            always -= markup * net
            always_per_panel += markup * panel
        elif net > 0:
            covered_at = int(np.ceil(net / panel))
            constant[covered_at] -= markup * net
            per_panel[covered_at] += markup * panel

    earnings_eur = np.empty(most + 1)
    for count in range(most, -1, -1):
        always += constant[count + 1]
        always_per_panel += per_panel[count + 1]
        earnings_eur[count] = always + count * always_per_panel
    return earnings_eur[panel_counts]
