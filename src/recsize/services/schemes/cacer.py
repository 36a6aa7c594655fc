"""Italy's CACER rules (DM 414/2023), as gathered from public summaries in December 2026.

Per MWh shared, a plant earns (min(cap, base + max(0, 180 − zonal price)) + regional) × (1 − cut),
where the cut for a grant falls only on what businesses draw. docs/money.md has the rest.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.model.scheme import (
    FlowClass,
    MemberType,
    Plant,
    Pool,
    Scheme,
    imports_and_exports,
    stretches,
)

KWH_PER_MWH = 1000.0
LAST_START = date(2027, 12, 31)  # of a plant that is to earn the premium
OLD_BEFORE = date(2021, 12, 16)
MOST_OLD_SHARE = 0.3  # of a community's power, in plants from before that day
_BUSINESS, _EXEMPT = FlowClass(False, "business"), FlowClass(False, "exempt")


@dataclass(frozen=True)
class Tier:
    up_to_kw: float
    base_eur_per_mwh: float
    cap_eur_per_mwh: float


_NORTH = (
    "Emilia-Romagna",
    "Friuli-Venezia Giulia",
    "Liguria",
    "Lombardia",
    "Piemonte",
    "Trentino-Alto Adige",
    "Valle d'Aosta",
    "Veneto",
)
_CENTRE = ("Abruzzo", "Lazio", "Marche", "Toscana", "Umbria")
_SOUTH = ("Basilicata", "Calabria", "Campania", "Molise", "Puglia", "Sardegna", "Sicilia")
REGIONAL_EUR_PER_MWH = (
    dict.fromkeys(_NORTH, 10.0) | dict.fromkeys(_CENTRE, 4.0) | dict.fromkeys(_SOUTH, 0.0)
)


@dataclass(frozen=True)
class CacerRules:
    as_of: str = "2026-12"
    years: int = 20
    tiers: tuple[Tier, ...] = (Tier(200, 80, 120), Tier(600, 70, 110), Tier(1000, 60, 100))
    reference_price_eur_per_mwh: float = 180.0
    regional_eur_per_mwh: Mapping[str, float] = field(default_factory=REGIONAL_EUR_PER_MWH.copy)
    max_grant_share: float = 0.4
    cut_at_max_grant: float = 0.5
    surplus_threshold: float = 0.55
    surplus_threshold_with_grant: float = 0.45
    fee_free_up_to_kw: float = 3.0
    fee_flat_up_to_kw: float = 20.0
    fee_flat_eur_per_year: float = 15.0
    fee_eur_per_kw_year: float = 1.0
    building_eur_per_mwh: float = 0.68
    building_zonal_share: float = 0.026


class _Premium(NamedTuple):
    """The terms of a class of plants; rates are in €/MWh."""

    is_new: bool
    years: int
    grant_share: float
    base: float
    cap: float
    regional: float


class _Place(NamedTuple):
    """A class of plants in the queue for shared energy."""

    plants: FlowClass
    eur_per_kwh: Floats
    cut_eur_per_kwh: Floats  # lost on each kWh that a business draws


@dataclass(frozen=True, eq=False)
class CacerIncentive(Scheme):
    region: str
    zonal_price_eur_per_kwh: Floats
    transmission_eur_per_kwh: float
    rules: CacerRules
    zonal_escalation: float = 0.0
    is_one_building: bool = False

    @property
    def premium_years(self) -> int:
        return self.rules.years

    @property
    def size_limits_kw(self) -> tuple[float, ...]:
        return tuple(tier.up_to_kw for tier in self.rules.tiers)

    def import_class(self, member_type: MemberType) -> FlowClass:
        return _BUSINESS if member_type == "business" else _EXEMPT

    def export_class(self, plants: Sequence[Plant]) -> FlowClass:
        premiums = set(map(self._premium, plants))
        paid = [premium for premium in premiums if premium]
        if not paid:
            return FlowClass(True)
        is_new, years, grant_share, *rates = zip(*paid, strict=True)
        if len(premiums) > 1 and (None in premiums or not all(is_new)):
            # The class stands earlier in the queue than some of its plants. Only at the best rate
            # of all does it lose nothing by what it pushes back.
            regional = self.rules.regional_eur_per_mwh[self.region]
            tiers = [(t.base_eur_per_mwh, t.cap_eur_per_mwh, regional) for t in self.rules.tiers]
            rates = list(zip(*tiers, strict=True))
        return FlowClass(
            True, _Premium(all(is_new), max(years), min(grant_share), *map(max, rates))
        )

    def pools(self, classes: frozenset[FlowClass], steps: int, years: int) -> list[Pool]:
        """With M all imports, the first k classes of the queue share min(M, their exports).

        So each class adds a pool at its rate less the next one's. Exempt members draw from the end
        of the queue, so of the classes from k on, businesses draw
        min(M, X) − min(M, X, exports before k + exempt imports).
        """
        imports, exports = imports_and_exports(classes)
        pools = []
        for stretch, zonal, queue in self._queues(classes, years):
            refund = np.full(steps, self.transmission_eur_per_kwh, dtype=float)
            if self.is_one_building:
                refund += self.rules.building_eur_per_mwh / KWH_PER_MWH
                refund += self.rules.building_zonal_share * zonal
            pools.append(Pool("refund", (imports, exports), refund, stretch))
            paid = frozenset(place.plants for place in queue)
            for k, place in enumerate(queue):
                before = frozenset(each.plants for each in queue[:k])
                rate = place.eur_per_kwh - (queue[k + 1].eur_per_kwh if queue[k + 1 :] else 0.0)
                cut = place.cut_eur_per_kwh - (queue[k - 1].cut_eur_per_kwh if k else 0.0)
                uncut = (imports, before | (imports - {_BUSINESS}), paid)
                pools += [
                    Pool("premium", (imports, before | {place.plants}), rate, stretch),
                    Pool("premium", (imports, paid), -cut, stretch),
                    Pool("premium", uncut, cut, stretch),
                ]
        return [pool for pool in pools if pool.eur_per_kwh.any()]

    def yearly_fee_eur(self, kw: Floats) -> Floats:
        rules = self.rules
        above_kw = np.maximum(kw - rules.fee_flat_up_to_kw, 0.0)
        fee_eur = rules.fee_flat_eur_per_year + rules.fee_eur_per_kw_year * above_kw
        return np.where(kw > rules.fee_free_up_to_kw + 1e-9, fee_eur, 0.0)

    def surplus_eur(
        self, totals_kwh: Mapping[FlowClass, Floats], weight: Floats, years: int
    ) -> Floats:
        """(shared/exported − threshold) × premium, for plants with a grant and those without."""
        surplus_eur = np.zeros(years)
        for stretch, _, queue in self._queues(frozenset(totals_kwh), years):
            business, exempt = (totals_kwh.get(each, 0 * weight) for each in (_BUSINESS, _EXEMPT))
            offered = sum((totals_kwh[place.plants] for place in queue), 0 * weight)
            unmet = business + exempt
            business = np.minimum(business, np.maximum(offered - exempt, 0.0))
            sums = np.zeros((2, 3))  # without a grant and with: exported, shared, premium
            for place in queue:
                exported = totals_kwh[place.plants]
                shared = np.minimum(unmet, exported)
                cut = np.minimum(business, shared)
                premium = shared * place.eur_per_kwh - cut * place.cut_eur_per_kwh
                sums[int(place.plants.key.grant_share > 0)] += np.dot(
                    [exported, shared, premium], weight
                )
                unmet, business = unmet - shared, business - cut
            surplus_eur[stretch] = sum(
                max(shared_kwh / exported_kwh - self._threshold(granted), 0.0) * premium_eur
                for granted, (exported_kwh, shared_kwh, premium_eur) in enumerate(sums)
                if exported_kwh > 0
            )
        return surplus_eur

    def highest_surplus_share(self, classes: frozenset[FlowClass]) -> float:
        paid = [each.key for each in classes if each.is_export and each.key]
        return max((1.0 - self._threshold(each.grant_share > 0) for each in paid), default=0.0)

    def with_series(self, change: Callable[[Floats], Floats]) -> Self:
        return replace(self, zonal_price_eur_per_kwh=change(self.zonal_price_eur_per_kwh))

    def with_market_price(self, factor: float) -> Self:
        return self.with_series(lambda eur_per_kwh: factor * eur_per_kwh)

    def _premium(self, plant: Plant) -> _Premium | None:
        rules = self.rules
        tier = next((tier for tier in rules.tiers if plant.kw <= tier.up_to_kw + 1e-9), None)
        if tier is None or not plant.earns_premium or plant.grant_share > rules.max_grant_share:
            return None
        return _Premium(
            plant.is_new,
            rules.years - plant.premium_years_used,
            plant.grant_share,
            tier.base_eur_per_mwh,
            tier.cap_eur_per_mwh,
            rules.regional_eur_per_mwh[self.region] if plant.is_pv else 0.0,
        )

    def _queues(
        self, classes: frozenset[FlowClass], years: int
    ) -> Iterator[tuple[range, Floats, list[_Place]]]:
        """For each stretch of like years: the zonal price, and the classes that earn the premium.

        Existing plants come first, by age. The community chooses the order in which new plants
        connect, so those with the least cut come next, and of them the best paid.
        """
        rules = self.rules
        cut = rules.cut_at_max_grant / rules.max_grant_share if _BUSINESS in classes else 0.0

        def rank(plants: FlowClass) -> tuple[float, ...]:
            key = plants.key
            rate = key.base + key.cap + 2 * key.regional
            return (key.is_new, key.years, cut * key.grant_share, -rate, *key)

        paid = sorted((each for each in classes if each.is_export and each.key), key=rank)
        ends = range(years) if self.zonal_escalation else [each.key.years for each in paid]
        for stretch in stretches(ends, years):
            zonal = self.zonal_price_eur_per_kwh * (1 + self.zonal_escalation) ** stretch.start
            top_up = np.maximum(rules.reference_price_eur_per_mwh - KWH_PER_MWH * zonal, 0.0)
            queue = []
            for plants in paid:
                if stretch.start < (key := plants.key).years:
                    rate = (np.minimum(key.cap, key.base + top_up) + key.regional) / KWH_PER_MWH
                    queue.append(_Place(plants, rate, cut * key.grant_share * rate))
            yield stretch, zonal, queue

    def _threshold(self, granted: int) -> float:
        return self.rules.surplus_threshold_with_grant if granted else self.rules.surplus_threshold
