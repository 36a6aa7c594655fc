"""What an optimiser is asked for and what it returns."""

from dataclasses import dataclass
from typing import Literal

from recsize.services.arrays import Floats, Ints

Status = Literal["optimal", "time_limit", "stalled"]


@dataclass(frozen=True, eq=False)
class Plan:
    """Sizes and dispatch. Hourly arrays are indexed by age, member and row.

    Age 0 is the first year. Where panels degrade, age 1 is the same year with worn panels; see
    `finance.years`.
    """

    panels: Ints
    batteries: Ints
    net_charge_kwh: Floats  # at the meter: charge if positive, discharge if negative
    start_soc_kwh: Floats | None = None  # by age, member and day; a whole year starts empty
    self_consumed_kwh: Floats | None = None  # a decision only in the published accounting

    def of_members(self, members: Ints | list[int]) -> "Plan":
        start, kept = self.start_soc_kwh, self.self_consumed_kwh
        return Plan(
            panels=self.panels[members],
            batteries=self.batteries[members],
            net_charge_kwh=self.net_charge_kwh[:, members],
            start_soc_kwh=None if start is None else start[:, members],
            self_consumed_kwh=None if kept is None else kept[:, members],
        )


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


def relative_gap(npv_eur: float, upper_bound_eur: float) -> float:
    return max(upper_bound_eur - npv_eur, 0.0) / max(abs(npv_eur), 1.0)
