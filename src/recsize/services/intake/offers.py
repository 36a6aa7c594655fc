"""What each member may buy, and at what price."""

import math
from typing import TypeVar

from recsize.services.community import Offer
from recsize.services.schema.assets import Battery, MemberBattery, MemberPv, Pv
from recsize.services.schema.members import Member
from recsize.services.schema.spec import Spec

Asset = TypeVar("Asset", Pv, Battery)

_ROUNDING = 1e-9  # 6.6 m² holds three panels of 2.2 m², whatever floating point says


def roof_panels(spec: Spec, member: Member) -> int:
    return math.floor(member.roof_area_m2 / spec.pv.panel_area_m2 + _ROUNDING)


def panel_offer(spec: Spec, member: Member) -> Offer:
    pv = _quoted(spec.pv, member.pv)
    fewest = max(math.ceil(pv.min_kw / pv.panel_kw - _ROUNDING), 1)
    most = roof_panels(spec, member)
    if member.panels is not None:
        fewest = most = member.panels
    elif most < fewest:
        fewest, most = 1, 0
    upkeep_eur_per_kw = pv.opex_eur_per_kw_year + pv.contract_eur_per_kw_year
    return Offer(
        fewest=fewest,
        most=most,
        unit_cost_eur=pv.panel_kw * pv.cost_eur_per_kw,
        unit_upkeep_eur_per_year=pv.panel_kw * upkeep_eur_per_kw,
        life_years=pv.life_years,
        fixed_cost_eur=pv.fixed_cost_eur,
        pinned=member.panels is not None,
    )


def battery_offer(spec: Spec, member: Member, *, may_generate: bool) -> Offer:
    """A battery charges only from its owner's plant, so without one none is on offer."""
    battery = _quoted(spec.battery, member.battery)
    fewest, most = 1, member.max_batteries if may_generate else 0
    if member.batteries is not None:
        fewest = most = member.batteries
    upkeep_eur_per_kwh = battery.opex_eur_per_kwh_year + battery.contract_eur_per_kwh_year
    return Offer(
        fewest=fewest,
        most=most,
        unit_cost_eur=battery.capacity_kwh * battery.cost_eur_per_kwh,
        unit_upkeep_eur_per_year=battery.capacity_kwh * upkeep_eur_per_kwh,
        life_years=battery.life_years,
        fixed_cost_eur=battery.fixed_cost_eur,
        pinned=member.batteries is not None,
    )


def _quoted(common: Asset, own: MemberPv | MemberBattery | None) -> Asset:
    return common if own is None else common.model_copy(update=own.model_dump(exclude_none=True))
