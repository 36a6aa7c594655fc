"""What the incentive's rules make of one plant: its place in the queue, its rate and its cut."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import CacerIncentive, Community, ExistingPlant, Member
from recsize.services.finance.cacer_rules import Tier

KWH_PER_MWH = 1000.0


class Seniority(IntEnum):
    """Shared energy goes to the oldest plants first, and pro rata among plants of one age.

    A plant with no right to the premium is taken to be older than the scheme.
    """

    BEFORE_THE_SCHEME = 0
    EXISTING = 1
    NEW = 2


@dataclass(frozen=True)
class PlantClass:
    """Plants of one class earn the same on each shared kWh."""

    seniority: Seniority
    earns_premium: bool
    tier: Tier | None = None
    is_pv: bool = True
    grant_share: float = 0.0


def new_plant_class(community: Community, member: Member, panels: int) -> PlantClass:
    incentive = community.incentive
    if not isinstance(incentive, CacerIncentive):
        return PlantClass(Seniority.NEW, earns_premium=True)
    tier = _tier(incentive, panels * community.panel_kw)
    if tier is None or member.grant_share > incentive.rules.max_grant_share:
        return PlantClass(Seniority.NEW, earns_premium=False)
    return PlantClass(Seniority.NEW, True, tier, grant_share=member.grant_share)


def existing_plant_class(community: Community, plant: ExistingPlant) -> PlantClass:
    incentive = community.incentive
    if not plant.earns_premium:
        return PlantClass(Seniority.BEFORE_THE_SCHEME, earns_premium=False)
    if not isinstance(incentive, CacerIncentive):
        return PlantClass(Seniority.EXISTING, earns_premium=True)
    tier = _tier(incentive, plant.kw or 0.0)
    return PlantClass(Seniority.EXISTING, tier is not None, tier, plant.is_pv)


def premium_eur_per_kwh(community: Community, plant: PlantClass, business_share: Floats) -> Floats:
    """The hourly premium, given the share of each hour's imports that businesses draw.

    Under CACER, per MWh: (min(cap, base + max(0, 180 − zonal price)) + regional) × (1 − cut),
    where the cut for a grant falls only on what businesses draw.
    """
    incentive = community.incentive
    if not plant.earns_premium:
        return np.zeros_like(business_share)
    if not isinstance(incentive, CacerIncentive):
        return np.full_like(business_share, incentive.sharing_eur_per_kwh)
    assert plant.tier is not None
    rules = incentive.rules
    zonal_eur_per_mwh = KWH_PER_MWH * incentive.zonal_price_eur_per_kwh
    top_up = np.maximum(rules.reference_price_eur_per_mwh - zonal_eur_per_mwh, 0.0)
    eur_per_mwh = np.minimum(plant.tier.cap_eur_per_mwh, plant.tier.base_eur_per_mwh + top_up)
    if plant.is_pv:
        eur_per_mwh += rules.regional_eur_per_mwh[incentive.region]
    if plant.grant_share:
        cut = rules.cut_at_max_grant * plant.grant_share / rules.max_grant_share
        eur_per_mwh *= 1.0 - cut * business_share
    return eur_per_mwh / KWH_PER_MWH


def _tier(incentive: CacerIncentive, kw: float) -> Tier | None:
    """None above the largest plant that the scheme admits."""
    fitting = [tier for tier in incentive.rules.tiers if kw <= tier.up_to_kw + 1e-9]
    return min(fitting, key=lambda tier: tier.up_to_kw, default=None)
