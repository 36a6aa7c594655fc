"""What the kernels take. Prices are present values: euros of NPV per kWh in that hour of the year.

Hourly arrays hold one year for each age of the panels, end to end.
"""

from typing import NamedTuple

from recsize.services.arrays import Floats


class Meter(NamedTuple):
    demand_kwh: Floats
    existing_kwh: Floats
    panel_kwh: Floats
    buy: Floats
    sell: Floats
    community_kwh: Floats  # the demand of all members


class Unit(NamedTuple):
    """One battery. It is empty at the start of every `year_hours` hours."""

    usable_kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    may_export: bool
    year_hours: int


class Market(NamedTuple):
    """Prices under which members are independent of one another.

    A member's own money counts `own_weight` times. Of each hour's incentive `rate`, every exported
    kWh earns `split` and every imported kWh the rest, whether or not it is shared.
    """

    own_weight: float
    rate: Floats
    split: Floats


class Feedback(NamedTuple):
    """How the split answers a member's battery: clip(level + slope × (charge − last), 0, rate).

    `resolution` is the share of the rate between the finest steps of that ramp.
    """

    level: Floats
    slope: Floats
    last_kwh: Floats
    resolution: float
