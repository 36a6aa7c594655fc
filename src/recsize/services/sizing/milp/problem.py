"""What one solve may change, and what it holds fixed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.finance.allocation import highest_shares
from recsize.services.finance.limits import Limits, own_npv_eur
from recsize.services.finance.settlement import Settlement
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Meter
from recsize.services.model.flows import meter_flows
from recsize.services.model.plan import Plan


@dataclass(frozen=True, eq=False)
class Limited:
    """The limits of a solve."""

    limits: Limits
    held: Settlement  # of the plan that the other meters keep
    shares: Floats  # by party and year: what each is taken to get of the pools
    margin_eur: float = 0.0  # kept above a floor for each unit bought


@dataclass(frozen=True, eq=False)
class Problem:
    """The solve decides for the `choosers`. The other meters keep what they do in `held`."""

    valuation: Valuation
    choosers: dict[int, Meter]  # by index, each with the sizes that it may have
    held: Plan
    held_kwh: Floats  # by age, channel and step, of the other meters together
    strict_steps: Bools  # these get every binary, whether or not prices call for it
    held_npv_eur: float = 0.0  # the other parties' without the pools, less the common costs
    limited: Limited | None = None
    multipliers: Floats | None = None  # as `held_kwh`; paid on each kWh, in place of the pools

    @classmethod
    def around(cls, valuation: Valuation, held: Plan, choosers: Iterable[int]) -> Self:
        """These meters choose, whatever the limits."""
        community, sharing = valuation.community, valuation.sharing
        chosen = {index: community.meters[index] for index in choosers}
        ages, _, steps = held.net_charge_kwh.shape
        held_kwh = np.zeros((ages, sharing.relaxation.membership.shape[1], steps))
        for index, meter in enumerate(community.meters):
            if index in chosen:
                continue
            imports, old, new = sharing.relaxation.channels[index]
            today_kwh = 0.0 if old == new else sharing.existing_export_kwh(meter)
            for age, pv_output in enumerate(valuation.years.pv_outputs):
                flows = meter_flows(community, held, index, age, pv_output)
                old_kwh = np.minimum(flows.export_kwh, today_kwh)
                held_kwh[age, imports] += flows.import_kwh
                held_kwh[age, old] += old_kwh
                held_kwh[age, new] += flows.export_kwh - old_kwh
        return cls(valuation, chosen, held, held_kwh, np.zeros(steps, bool))

    def within(self, limits: Limits, held: Settlement) -> Self:
        """With limits, at the highest shares that any plan can give.

        No party may have money both at a chooser and at another meter; see `joined`.
        """
        valuation = self.valuation
        common_eur = valuation.common_costs_eur @ valuation.years.discount
        shares = np.outer(highest_shares(valuation), np.ones(valuation.years.horizon + 1))
        return replace(
            self,
            held_npv_eur=float(own_npv_eur(held)[self.is_held, -1].sum() - common_eur),
            limited=Limited(limits, held, shares),
        )

    def narrowed(self, index: int, least: Ints, most: Ints) -> Self:
        """With one chooser's units held to a range."""
        meter = self.choosers[index].within(least, most)
        return replace(self, choosers=self.choosers | {index: meter})

    def pinned(self, units: Ints) -> Self:
        """Only the dispatch is left to choose."""
        choosers = {i: meter.within(units[i], units[i]) for i, meter in self.choosers.items()}
        return replace(self, choosers=choosers)

    @cached_property
    def is_held(self) -> Bools:
        return ~np.isin(np.arange(len(self.held.units)), list(self.choosers))

    @cached_property
    def rates(self) -> Floats:
        """By pool, age and step: what a kWh shared adds to the NPV."""
        return self.valuation.sharing.relaxation.rates(self.valuation.years.horizon)

    @cached_property
    def limit_rates(self) -> dict[int, Floats]:
        """For each year in which any party has a floor."""
        if self.limited is None:
            return {}
        years = np.flatnonzero(np.isfinite(self.limited.limits.floors_eur).any(axis=0)).tolist()
        return {year: self.valuation.sharing.relaxation.limit_rates(year) for year in years}

    @cached_property
    def rate_signs(self) -> tuple[Bools, Bools]:
        """As `rates`: where sharing adds to the NPV or to a floor's sum, and where it costs."""
        every = np.array([self.rates, *self.limit_rates.values()])
        return every.max(axis=0) > 0, every.min(axis=0) < 0


def ranges(meter: Meter) -> tuple[Ints, Ints]:
    """The least and the most units of each asset."""
    least, most = np.transpose(
        [(a.least, min(a.most, offer.most)) for offer in meter.offers for a in offer.assets]
    )
    return least, most


def joined(valuation: Valuation, meters: Iterable[int]) -> list[list[int]]:
    """These meters in sets, each with all others at which any of its parties has money."""
    sets, seen = [], set()
    for first in meters:
        if first in seen:
            continue
        seen.add(first)
        found = [first]
        for index in found:
            parties = {trade.party for trade in valuation.trades[index]}
            more = {other for party in parties for other in valuation.meters_of_party[party]}
            found += sorted(more - seen)
            seen |= more
        sets.append(found)
    return sets


def meters_with_a_choice(valuation: Valuation) -> list[int]:
    return [i for i in range(len(valuation.community.meters)) if _has_a_choice(valuation, i)]


def _has_a_choice(valuation: Valuation, index: int) -> bool:
    community = valuation.community
    meter = community.meters[index]
    if any(offer.most > offer.least for offer in meter.plants):
        return True
    if meter.existing is not None or any(offer.most for offer in meter.plants):
        return meter.storage.most > 0 or not community.accounting.nets_flows
    if meter.storage.most == meter.storage.least:
        return False
    # With nothing to charge it, a battery can pay only through its grants, loans and the like.
    npv_eur: dict[int, Floats] = {}
    for payment in valuation.payments[index]:
        by_year = np.cumsum(payment.years * valuation.years.discount)
        added_eur = np.outer(payment.eur - payment.eur[meter.storage.least], by_year)
        npv_eur[payment.party] = npv_eur.get(payment.party, 0) + added_eur[meter.storage.least :]
    return any((each > 0).any() for each in npv_eur.values())
