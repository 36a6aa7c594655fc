"""What an optimiser is asked for and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.model.community import Community

Method = Literal["full_year", "seasonal_days", "published", "milp"]
Status = Literal["optimal", "time_limit", "stalled"]


@dataclass(frozen=True, eq=False)
class Plan:
    """Sizes and dispatch. Series are indexed by age, meter and step.

    Age 0 is the first year. Where panels degrade, age 1 is the same year with worn panels; see
    `finance.years`.
    """

    units: Ints  # by meter and asset, as in `Meter.assets`; zeros past a meter's last
    net_charge_kwh: Floats  # at the meter: charge if positive, discharge if negative
    start_soc_kwh: Floats | None = None  # by age, meter and day; at the minimum if None
    kept_kwh: Floats | None = None  # generation not sold, where the accounting makes it a decision

    @property
    def batteries(self) -> Ints:
        return self.units[:, 0]

    def of_meters(self, meters: Ints | Sequence[int]) -> "Plan":
        chosen, start, kept = np.asarray(meters), self.start_soc_kwh, self.kept_kwh
        return Plan(
            units=self.units[chosen],
            net_charge_kwh=self.net_charge_kwh[:, chosen],
            start_soc_kwh=None if start is None else start[:, chosen],
            kept_kwh=None if kept is None else kept[:, chosen],
        )

    @staticmethod
    def joined(plans: Sequence["Plan"], meters: Sequence[int], community: Community) -> "Plan":
        """One plan from those of parts of a metered community; `meters` lists theirs in turn."""
        width = least_units(community).shape[1]
        units = [np.pad(p.units, ((0, 0), (0, width - p.units.shape[1]))) for p in plans]
        net_charge_kwh = np.concatenate([plan.net_charge_kwh for plan in plans], axis=1)
        start_soc_kwh = np.concatenate([plan.starts_kwh(community) for plan in plans], axis=1)
        return Plan(np.vstack(units), net_charge_kwh, start_soc_kwh).of_meters(np.argsort(meters))

    def starts_kwh(self, community: Community) -> Floats:
        """`start_soc_kwh`, filled in where it is None."""
        if self.start_soc_kwh is not None:
            return self.start_soc_kwh
        ages, meters, steps = self.net_charge_kwh.shape
        days = steps // (community.timeline.cycle_steps or steps)
        empty_kwh = community.battery.min_soc_kwh * self.batteries[:, None]
        return np.broadcast_to(empty_kwh, (ages, meters, days))


def least_units(community: Community) -> Ints:
    """What is pinned, as a plan's `units`."""
    meters = community.meters
    units = np.zeros((len(meters), max(len(meter.assets) for meter in meters)), np.int64)
    for row, meter in zip(units, meters, strict=True):
        row[: len(meter.assets)] = [asset.least for asset in meter.assets]
    return units


@dataclass(frozen=True)
class SolverOptions:
    gap: float = 0.001
    time_limit_s: float = 300.0
    threads: int | None = None  # all cores if None; the answer does not depend on it


@dataclass(frozen=True, eq=False)
class Sizing:
    plan: Plan
    upper_bound_eur: float
    status: Status
    is_refuted: bool = False  # a plan beat the search's bound, so only a crude one is given


def relative_gap(npv_eur: float, upper_bound_eur: float) -> float:
    return max(upper_bound_eur - npv_eur, 0.0) / max(abs(npv_eur), 1.0)
