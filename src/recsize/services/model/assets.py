"""What can stand behind a meter, and what it costs."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from recsize.services.arrays import Bools, Floats

AssetKind = Literal["pv", "battery", "generator"]

_ROUNDING = 1e-9


def units_within(limit: float, unit: float) -> int:
    """The most whole units in `limit`: 6.6 holds three of 2.2, whatever floating point says."""
    return math.floor(limit / unit + _ROUNDING)


@dataclass(frozen=True)
class Battery:
    """One battery unit."""

    capacity_kwh: float
    min_soc_kwh: float
    max_soc_kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    may_export: bool

    @property
    def usable_kwh(self) -> float:
        return self.max_soc_kwh - self.min_soc_kwh


@dataclass(frozen=True, eq=False)
class Asset:
    """Whole units of one thing: the panels of a roof, batteries, or a model of generator.

    A plan has from `least` to `most` of them. A pin sets both.
    """

    id: str
    least: int
    most: int
    unit_kwh: Floats | None = None  # the output of one new unit in each step; None for batteries


@dataclass(frozen=True, eq=False)
class Offer:
    """Assets that are bought as one installation, and priced on the sum of their units.

    That sum is nothing, or from `fewest` to `most`. Money is indexed by it, from 0.
    """

    kind: AssetKind
    assets: tuple[Asset, ...]
    fewest: int
    most: int
    unit_kw: float  # for a battery, its power of discharge
    price_eur: Floats  # installed
    upkeep_eur: Floats  # a year
    life_years: int
    is_pv: bool = False  # also for a generator, where that is its technology
    grant_ceiling_eur: Floats | None = None  # the most of the price on which a grant is paid
    inverter_eur_per_kw: float = 0.0  # in the price, and bought again at this one
    inverter_life_years: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "most", min(self.most, sum(asset.most for asset in self.assets)))

    @property
    def least(self) -> int:
        """The units that pins put in every plan."""
        return sum(asset.least for asset in self.assets)

    @cached_property
    def is_offered(self) -> Bools:
        """By sum of units: whether a plan may have it."""
        counts = np.arange(len(self.price_eur))
        on_sale = (counts == 0) | ((counts >= self.fewest) & (counts <= self.most))
        return on_sale & (counts >= self.least)


@dataclass(frozen=True, eq=False)
class ExistingPlant:
    """A plant that already runs behind a meter. It costs nothing more, and does not wear."""

    generation_kwh: Floats
    kw: float | None = None  # the smallest there is, where unknown
    is_pv: bool = True
    earns_premium: bool = False
    premium_years_used: int = 0  # of the premium's term, before the first year
    started_on: date | None = None
