"""The incentive that a year of hourly flows earns, and the most that any plan's could."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import CacerIncentive, Community, Member
from recsize.services.finance.costs import panels_within
from recsize.services.finance.flows import MemberFlows, generation_kwh, surplus_today_kwh
from recsize.services.finance.plants import (
    PlantClass,
    Seniority,
    existing_plant_class,
    new_plant_class,
    premium_eur_per_kwh,
)
from recsize.services.finance.ratios import ratio


@dataclass(frozen=True, eq=False)
class Rates:
    """What each shared kWh earns in each row, before the facilitator's share."""

    premium_eur_per_kwh: Floats
    refund_eur_per_kwh: Floats


@dataclass(frozen=True, eq=False)
class Earnings:
    """One year's incentive. The surplus is the part of the premium that no business may have."""

    shared_kwh: float
    premium_eur: float
    refund_eur: float
    surplus_eur: float
    rates: Rates


class Exchange:
    """Hourly totals of what members import and what each class of plant exports."""

    def __init__(self, community: Community) -> None:
        rows = len(community.timeline.weight)
        self._community = community
        self.import_kwh = np.zeros(rows)
        self.business_import_kwh = np.zeros(rows)
        self.plant_export_kwh: dict[PlantClass, Floats] = defaultdict(lambda: np.zeros(rows))

    @property
    def export_kwh(self) -> Floats:
        return sum(self.plant_export_kwh.values(), np.zeros_like(self.import_kwh))

    def add(self, member: Member, panels: int, flows: MemberFlows) -> None:
        """Beside new panels, an existing plant exports at most what it does today."""
        self.import_kwh += flows.import_kwh
        if member.type == "business":
            self.business_import_kwh += flows.import_kwh
        exported = flows.export_kwh
        if member.existing is not None:
            old = np.minimum(exported, surplus_today_kwh(member)) if panels else exported
            self.plant_export_kwh[existing_plant_class(self._community, member.existing)] += old
            exported = exported - old
        if panels:
            self.plant_export_kwh[new_plant_class(self._community, member, panels)] += exported

    def plant_shared_kwh(self) -> dict[PlantClass, Floats]:
        """Each hour's shared energy, attributed to the oldest plants first."""
        shared: dict[PlantClass, Floats] = {}
        unmet = self.import_kwh
        for seniority in Seniority:
            peers = {p: kwh for p, kwh in self.plant_export_kwh.items() if p.seniority == seniority}
            offered = sum(peers.values(), np.zeros_like(unmet))
            taken = np.minimum(unmet, offered)
            shared |= {plant: kwh * ratio(taken, offered) for plant, kwh in peers.items()}
            unmet = unmet - taken
        return shared


def earnings(community: Community, exchange: Exchange) -> Earnings:
    """Prices a year of flows. In hours when nothing is shared, `rates` is what a kWh would earn."""
    weight = community.timeline.weight
    shared = np.minimum(exchange.import_kwh, exchange.export_kwh)
    business_share = ratio(exchange.business_import_kwh, exchange.import_kwh)
    plant_shared = exchange.plant_shared_kwh()
    plant_premium = {
        plant: kwh * premium_eur_per_kwh(community, plant, business_share)
        for plant, kwh in plant_shared.items()
    }
    premium = sum(plant_premium.values(), np.zeros_like(shared))
    idle_rate = _best_premium(community, _possible_classes(community), business_share)
    refund_rate = _refund_eur_per_kwh(community)
    return Earnings(
        shared_kwh=float(weight @ shared),
        premium_eur=float(weight @ premium),
        refund_eur=float(weight @ (shared * refund_rate)),
        surplus_eur=_surplus_eur(community, exchange.plant_export_kwh, plant_shared, plant_premium),
        rates=Rates(np.where(shared > 0, ratio(premium, shared), idle_rate), refund_rate),
    )


def highest_rates(community: Community) -> Rates:
    """Hourly rates that no plan's own exceed, in any hour in which it shares energy."""
    unpaid_share = ratio(least_unpaid_export_kwh(community), most_shared_kwh(community))
    premium = highest_plant_premium_eur_per_kwh(community) * np.maximum(1.0 - unpaid_share, 0.0)
    return Rates(premium, _refund_eur_per_kwh(community))


def rates_depend_on_plan(community: Community) -> bool:
    """False where every plan earns exactly `highest_rates` on its shared energy."""
    classes = _possible_classes(community)
    lowest_business_share, highest_business_share = _business_share_range(community)
    best = _best_premium(community, classes, lowest_business_share)
    return any(
        (premium_eur_per_kwh(community, plant, highest_business_share) < best).any()
        for plant in classes
    )


def highest_plant_premium_eur_per_kwh(community: Community) -> Floats:
    """The best hourly premium of any plant that exists or may be built."""
    lowest_business_share, _ = _business_share_range(community)
    return _best_premium(community, _possible_classes(community), lowest_business_share)


def least_unpaid_export_kwh(community: Community) -> Floats:
    """What plants older than the scheme export under every plan. It is shared first."""
    total = np.zeros(len(community.timeline.weight))
    for member in community.members:
        if member.existing is not None and not member.existing.earns_premium:
            storable_kwh = member.batteries.most * community.battery.charge_kw
            total += np.maximum(surplus_today_kwh(member) - storable_kwh, 0.0)
    return total


def most_shared_kwh(community: Community) -> Floats:
    """A cap on each hour's shared energy under every plan."""
    battery = community.battery
    imported = np.zeros(len(community.timeline.weight))
    exported = np.zeros_like(imported)
    for member in community.members:
        imported += member.demand_kwh  # batteries charge only from own generation
        exported += generation_kwh(member, member.panels.most)
        if battery.may_export:
            exported += member.batteries.most * battery.discharge_kw
    return np.minimum(imported, exported)


def highest_surplus_share(community: Community) -> float:
    """The most that the surplus can be of the premium."""
    if not isinstance(community.incentive, CacerIncentive):
        return 0.0
    granted = {plant.grant_share > 0 for plant in _possible_classes(community)}
    return max((1.0 - _threshold(community.incentive, each) for each in granted), default=0.0)


def largest_in_each_tier(community: Community) -> list[int]:
    """The panel counts past which the premium drops."""
    incentive = community.incentive
    tiers = incentive.rules.tiers if isinstance(incentive, CacerIncentive) else ()
    return [panels_within(community, tier.up_to_kw) for tier in tiers]


def _surplus_eur(
    community: Community,
    export_kwh: dict[PlantClass, Floats],
    shared_kwh: dict[PlantClass, Floats],
    premium_eur: dict[PlantClass, Floats],
) -> float:
    """max(0, shared/exported − threshold) × premium, for plants with a grant and those without."""
    if not isinstance(community.incentive, CacerIncentive):
        return 0.0
    surplus = 0.0
    for granted in (False, True):
        plants = [p for p in export_kwh if p.earns_premium and (p.grant_share > 0) == granted]
        exported, shared, premium = (
            sum(float(community.timeline.weight @ hourly[plant]) for plant in plants)
            for hourly in (export_kwh, shared_kwh, premium_eur)
        )
        if exported > 0:
            excess = shared / exported - _threshold(community.incentive, granted)
            surplus += max(excess, 0.0) * premium
    return surplus


def _threshold(incentive: CacerIncentive, granted: bool) -> float:
    rules = incentive.rules
    return rules.surplus_threshold_with_grant if granted else rules.surplus_threshold


def _refund_eur_per_kwh(community: Community) -> Floats:
    return np.full(len(community.timeline.weight), community.incentive.transmission_eur_per_kwh)


def _best_premium(community: Community, classes: set[PlantClass], business_share: Floats) -> Floats:
    best = np.zeros_like(business_share)
    for plant in classes:
        best = np.maximum(best, premium_eur_per_kwh(community, plant, business_share))
    return best


def _possible_classes(community: Community) -> set[PlantClass]:
    tier_starts = [panels + 1 for panels in largest_in_each_tier(community)]
    classes = set()
    for member in community.members:
        if member.existing is not None:
            classes.add(existing_plant_class(community, member.existing))
        fewest = max(member.panels.fewest, 1)
        for panels in (fewest, *tier_starts):
            if fewest <= panels <= member.panels.most:
                classes.add(new_plant_class(community, member, panels))
    return classes


def _business_share_range(community: Community) -> tuple[Floats, Floats]:
    """The least and the most that businesses can draw of each hour's imports."""
    rows = len(community.timeline.weight)
    if not any(member.grant_share for member in community.members):
        return np.zeros(rows), np.zeros(rows)  # without a grant it changes no rate
    least, most = np.zeros((2, rows)), np.zeros((2, rows))
    for member in community.members:
        side = int(member.type == "business")
        supply = generation_kwh(member, member.panels.most)
        if member.panels.most or member.existing is not None:
            supply += member.batteries.most * community.battery.discharge_kw
        least[side] += np.maximum(member.demand_kwh - supply, 0.0)
        most[side] += member.demand_kwh
    lowest = 1.0 - ratio(most[0], most[0] + least[1])
    return lowest, np.maximum(ratio(most[1], most[1] + least[0]), lowest)
