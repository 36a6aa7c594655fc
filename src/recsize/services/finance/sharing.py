"""What a scheme pays on a year of flows; and the same as pools that an optimiser can read."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints, ratio, total
from recsize.services.finance.years import Years
from recsize.services.model.assets import Offer, units_within
from recsize.services.model.community import Community, Meter
from recsize.services.model.flows import MeterFlows, flows_today, generation_kwh
from recsize.services.model.scheme import FlowClass, Gain, Plant, Pool

_MEAN_ROUNDS = 4
_TIE_BREAK = 1e-12  # kWh a kW, so that power decides in steps with no output


@dataclass(frozen=True, eq=False)
class Earnings:
    """What the flows of one age earn, before the facilitator's share.

    Series are means over each period of sharing.
    """

    import_kwh: Floats
    export_kwh: Floats
    first_year_eur: dict[str, float]  # by the name of the pool
    paid_eur: Floats  # by all pools in the first year
    pools_eur: Floats  # by year, weighted as this age is in that year
    surplus_eur: Floats | None  # by year of operation, unweighted; None where there is no such rule
    highest_surplus_share: float  # of the pools, with these plants

    @property
    def shared_kwh(self) -> Floats:
        return np.minimum(self.import_kwh, self.export_kwh)

    @cached_property
    def eur_per_kwh(self) -> Floats:
        return ratio(self.paid_eur, self.shared_kwh)

    def shared_part(self, is_export: bool) -> Floats:
        return ratio(self.shared_kwh, self.export_kwh if is_export else self.import_kwh)


class Sharing:
    def __init__(self, community: Community, years: Years) -> None:
        self.community, self.years, self._scheme = community, years, community.scheme
        self.import_classes = [self._scheme.import_class(party.type) for party in community.parties]
        self._pools: dict[frozenset[FlowClass], list[Pool]] = {}
        self._gains: dict[tuple[int, int], tuple[Gain, ...]] = {}

    def new_totals(self) -> dict[FlowClass, Floats]:
        return defaultdict(lambda: np.zeros(self.community.timeline.steps))

    def add(
        self,
        totals_kwh: dict[FlowClass, Floats],
        index: int,
        units: Ints,
        flows: MeterFlows,
        pv_output: float,
    ) -> None:
        """Adds a meter's flows to the totals of their classes."""
        totals_kwh[self.import_classes[index]] += flows.import_kwh
        for plant, export_kwh in self._exports(
            self.community.meters[index], units, flows, pv_output
        ):
            totals_kwh[self._scheme.export_class([plant])] += export_kwh

    def earnings(self, totals_kwh: dict[FlowClass, Floats], age: int) -> Earnings:
        community, weight = self.community, self.community.timeline.weight
        totals_kwh = {key: community.period_mean(kwh) for key, kwh in totals_kwh.items()}
        imported, exported = (
            total([kwh for key, kwh in totals_kwh.items() if key.is_export == side], len(weight))
            for side in (False, True)
        )
        first_year_eur: dict[str, float] = defaultdict(float)
        paid, pools_eur = [], np.zeros(self.years.horizon + 1)
        for pool in self.pools(frozenset(totals_kwh)):
            sides = (total([totals_kwh[key] for key in side], len(weight)) for side in pool.sides)
            step_eur = community.period_mean(pool.eur_per_kwh) * reduce(np.minimum, sides)
            eur = float(weight @ step_eur)
            pools_eur += eur * self.years.factors(pool.growth, pool.years)[age]
            if 0 in pool.years:
                paid.append(step_eur)
                first_year_eur[pool.name] += eur
        paid_eur = total(paid, len(weight))
        surplus_eur = self._scheme.surplus_eur(totals_kwh, weight, self.years.count)
        highest = self._scheme.highest_surplus_share(frozenset(totals_kwh))
        return Earnings(
            imported, exported, first_year_eur, paid_eur, pools_eur, surplus_eur, highest
        )

    def pools(self, classes: frozenset[FlowClass]) -> list[Pool]:
        """Those that can pay: a side with no class in it is always nothing."""
        if classes not in self._pools:
            pools = self._scheme.pools(classes, self.community.timeline.steps, self.years.count)
            self._pools[classes] = [pool for pool in pools if all(pool.sides)]
        return self._pools[classes]

    def gains(self, meter: Meter) -> tuple[Gain, ...]:
        tariff = (id(meter.buy_eur_per_kwh), id(meter.sell_eur_per_kwh))
        if tariff not in self._gains:
            self._gains[tariff] = self._scheme.gains(meter.buy_eur_per_kwh, meter.sell_eur_per_kwh)
        return self._gains[tariff]

    @cached_property
    def pays_directly(self) -> bool:
        return bool(self.gains(self.community.meters[0]))

    def existing_export_kwh(self, meter: Meter) -> Floats:
        """Beside new assets, an existing plant's export counts up to what it is today."""
        return flows_today(self.community, meter).export_kwh

    def pay_for_exports(
        self, index: int, export_kwh: Floats, eur_per_kwh: Floats
    ) -> list[tuple[int, float]]:
        """Each party's part: the host keeps today's exports, and the owners get those added."""
        meter, total_eur = self.community.meters[index], float(eur_per_kwh @ export_kwh)
        if meter.ownership is None:
            return [(index, total_eur)]
        old_eur = float(eur_per_kwh @ np.minimum(export_kwh, self.existing_export_kwh(meter)))
        return [
            (index, old_eur),
            *((p, f * (total_eur - old_eur)) for p, f in meter.ownership.owners),
        ]

    def class_limits(self, offer: Offer) -> list[int]:
        """The sums of units on offer past which a plant falls into another class."""
        limits = [units_within(kw, offer.unit_kw) for kw in self._scheme.size_limits_kw]
        return [
            count for count in limits if max(offer.fewest, offer.least, 1) <= count < offer.most
        ]

    @cached_property
    def relaxation(self) -> "Relaxation":
        return Relaxation(self)

    def _exports(
        self, meter: Meter, units: Ints, flows: MeterFlows, pv_output: float
    ) -> Iterator[tuple[Plant, Floats]]:
        """New plants divide their export as they do that step's output, or else their power."""
        export_kwh, built = flows.export_kwh, []
        if np.count_nonzero(units[1:]):
            counts = meter.counts(units).tolist()
            built = [(n, offer) for n, offer in enumerate(meter.offers) if n and counts[n]]
        if meter.existing is not None:
            old_kwh = (
                np.minimum(export_kwh, self.existing_export_kwh(meter)) if built else export_kwh
            )
            yield existing_plant(meter), old_kwh
            export_kwh = export_kwh - old_kwh
        parts_kwh = [export_kwh] * len(built)
        if len(built) > 1:
            made_kwh = [
                generation_kwh(
                    replace(meter, existing=None),
                    units[: len(meter.assets)] * (meter.offer_of_asset == n),
                    pv_output,
                )
                + _TIE_BREAK * counts[n] * offer.unit_kw
                for n, offer in built
            ]
            parts_kwh = [export_kwh * own_kwh / sum(made_kwh) for own_kwh in made_kwh]
        for part_kwh, (n, offer) in zip(parts_kwh, built, strict=True):
            yield new_plant(meter, offer, counts[n]), part_kwh


def new_plant(meter: Meter, offer: Offer, count: int) -> Plant:
    return Plant(count * offer.unit_kw, offer.is_pv, grant_share=meter.grant_share)


def existing_plant(meter: Meter) -> Plant:
    old = meter.existing
    assert old is not None
    return Plant(old.kw or 0.0, old.is_pv, False, old.earns_premium, old.premium_years_used)


class Relaxation:
    """The scheme as a sum of rate × min(sides), with sides that are linear in the meters' flows.

    Each meter feeds three *channels*: its imports, its exports up to what an existing plant
    exports today, and the rest of its exports. Where the class of those depends on the sizes, or
    meters gain at prices of their own, the best case is taken. Then `is_exact` is false, and the
    pools pay at least what the scheme does.
    """

    def __init__(self, sharing: Sharing) -> None:
        self._sharing, community = sharing, sharing.community
        self._is_classed = True
        self.highest_surplus_share = 0.0  # of the pools, in any plan
        by_meter = [
            (own, *self._export_classes(meter))
            for own, meter in zip(sharing.import_classes, community.meters, strict=True)
        ]
        self.classes = frozenset(each for own in by_meter for each in own if each is not None)
        everyone = tuple(
            frozenset(each for each in self.classes if each.is_export == side)
            for side in (False, True)
        )
        self._by_sides: dict[tuple[frozenset[FlowClass], ...], list[Pool]] = {everyone: []}
        for pool in sharing.pools(self.classes):
            self._by_sides.setdefault(pool.sides, []).append(pool)
        # The meters that may import, and those that may export, by their gains.
        self._gains = [
            {sharing.gains(m) for m, own in zip(community.meters, by_meter, strict=True) if own[n]}
            for n in (0, 2)
        ]
        self._are_alike = [
            _are_alike(gains, is_export=bool(side)) for side, gains in enumerate(self._gains)
        ]
        self.is_exact = self._is_classed and all(self._are_alike)

        # Classes that are in the same sides share a channel.
        sides = [side for pool in self._by_sides for side in pool]
        columns: dict[tuple[bool, ...], int] = {}
        channel = {
            each: columns.setdefault(tuple(each in side for side in sides), len(columns))
            for each in dict.fromkeys(each for own in by_meter for each in own)
        }
        self.channels: Ints = np.array([[channel[each] for each in own] for own in by_meter])
        self.membership: Bools = np.array(list(columns)).T  # by side and channel
        self.side_starts: Ints = np.cumsum([0, *map(len, self._by_sides)])  # by pool

    def rates(self, year: int) -> Floats:
        """By pool, age and step: what a kWh adds to all parties' discounted sum up to `year`.

        Pool 0 is on all imports and all exports. Rates are constant within a period of sharing.
        """
        rates, gains = self._rates(year, [self._mean_import_gains, self._gains[1]])
        rates[0] += gains.sum(axis=0)
        return rates

    def limit_rates(self, year: int) -> Floats:
        """As `rates`, for the pools of which no party gets more than its `highest_shares`."""
        rates, gains = self._rates(year, self._gains)
        if self._sharing.pays_directly:
            rates = np.maximum(rates, 0.0)
            rates[0] += np.maximum(gains, 0.0).sum(axis=0)
        return rates

    @cached_property
    def _mean_import_gains(self) -> set[tuple[Gain, ...]]:
        """Imports are shared pro rata, so a shared kWh gains their mean, weighted by imports."""
        if self._are_alike[0]:
            return self._gains[0]
        sharing, means = self._sharing, []
        meters = sharing.community.meters
        for alike in zip(*map(sharing.gains, meters), strict=True):
            if not (gain := alike[0]).is_export:
                prices = [each.eur_per_kwh for each in alike]
                if any(each is not gain.eur_per_kwh for each in prices):
                    gain = replace(gain, eur_per_kwh=_highest_mean(sharing.community, prices))
                means.append(gain)
        return {tuple(means)}

    def _rates(self, year: int, by_side: list[set[tuple[Gain, ...]]]) -> tuple[Floats, Floats]:
        """The pools' rates, and the best of these gains on imports and on exports."""
        community, years = self._sharing.community, self._sharing.years
        until, left = years.until(year), 1.0 - community.terms.facilitator_share
        nothing = np.zeros((len(years.pv_outputs), community.timeline.steps))

        def folded(items: list[Pool] | list[Gain]) -> Floats:
            rate = nothing.copy()
            for each in items:
                factors = years.factors(each.growth, each.years if isinstance(each, Pool) else None)
                rate += np.outer(factors @ until, each.eur_per_kwh)
            return community.period_mean(rate) * community.timeline.weight

        gains = [nothing, nothing]
        for side, by_meter in enumerate(by_side):
            for number, own in enumerate(by_meter):
                rate = folded([gain for gain in own if gain.is_export == side])
                gains[side] = np.maximum(gains[side], rate) if number else rate
        return np.array([left * folded(pools) for pools in self._by_sides.values()]), np.array(
            gains
        )

    def _export_classes(self, meter: Meter) -> tuple[FlowClass | None, FlowClass | None]:
        """None for a meter that cannot export."""
        sharing, scheme = self._sharing, self._sharing.community.scheme
        plants = [
            new_plant(meter, offer, count)
            for offer in meter.plants
            if offer.most
            for count in (offer.most, *sharing.class_limits(offer))
        ]
        old = None if meter.existing is None else existing_plant(meter)
        # With nothing built, whatever is added to the export is the existing plant's.
        may_build_nothing = not any(offer.least for offer in meter.plants)
        may_add = meter.storage.most or not sharing.community.accounting.nets_flows
        if old and may_build_nothing and (may_add or not plants):
            plants.append(old)
        if not plants:
            return None, None
        best = scheme.export_class(plants)
        classes = frozenset(scheme.export_class([plant]) for plant in plants)
        self._is_classed &= classes == {best}
        first = scheme.export_class([old]) if old else best
        highest = scheme.highest_surplus_share(classes | {first})
        self.highest_surplus_share = max(self.highest_surplus_share, highest)
        return first, best


def _highest_mean(community: Community, prices: list[Floats]) -> Floats:
    """By step, at least the mean of the meters' prices, weighted by their imports in any plan.

    Dinkelbach's method approaches it from below. No imports then earn more than `excess` above
    that mean, and they are at least `least`.
    """
    mean = highest = reduce(np.maximum, prices)
    for _ in range(_MEAN_ROUNDS):
        below, (excess_eur, kwh, least_kwh) = mean, np.zeros((3, len(mean)))
        for meter, price in zip(community.meters, prices, strict=True):
            low_kwh, high_kwh = _import_range_kwh(community, meter)
            best_kwh = np.where(price >= below, high_kwh, low_kwh)
            excess_eur += best_kwh * (price - below)
            kwh += best_kwh
            least_kwh += low_kwh
        mean = below + ratio(excess_eur, kwh)
    above = below + ratio(np.maximum(excess_eur, 0.0), least_kwh)
    return np.where(least_kwh > 0, np.minimum(above, highest), highest)


def _import_range_kwh(community: Community, meter: Meter) -> tuple[Floats, Floats]:
    """A battery charges only from its own generation, so no meter imports more than its demand."""
    if not any(offer.most for offer in meter.offers):
        today_kwh = flows_today(community, meter).import_kwh
        return today_kwh, today_kwh
    most = np.array([asset.most for asset in meter.assets])
    discharge_kwh = most[0] * community.battery.discharge_kw * community.timeline.step_h
    least_kwh = meter.demand_kwh - generation_kwh(meter, most) - discharge_kwh
    return np.maximum(least_kwh, 0.0), meter.demand_kwh


def _are_alike(by_meter: set[tuple[Gain, ...]], *, is_export: bool) -> bool:
    first, *others = [[g for g in own if g.is_export == is_export] for own in by_meter] or [[]]
    return all(
        np.array_equal(one.eur_per_kwh, other.eur_per_kwh)
        for gains in others
        for one, other in zip(first, gains, strict=True)
    )
