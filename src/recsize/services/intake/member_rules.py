"""Faults between a member's fields: in what it uses, what it may build, and who pays for it."""

import math
from collections.abc import Sequence
from itertools import pairwise

from recsize.services.intake.findings import Findings
from recsize.services.intake.offers import BATTERY_ID
from recsize.services.schema.assets import MemberPv, Pv
from recsize.services.schema.limits import MAX_PANELS, MAX_PLANTS
from recsize.services.schema.members import BillsLoad, HeatPump, Member
from recsize.services.schema.money import PremiumTier
from recsize.services.schema.prices import RitiroDedicato, SellPrice, SizeRate
from recsize.services.schema.spec import Spec
from recsize.services.wording import quoted

_BILL_TOTALS = ("annual_kwh", "monthly_kwh", "monthly_band_kwh")
_ONE_ROOF = {
    "roof_area_m2": "area_m2",
    "tilt_deg": "tilt_deg",
    "azimuth_deg": "azimuth_deg",
    "panels": "panels",
}
_FRACTIONS_TOLERANCE = 2e-4  # takes thirds written as 0.3333


def check_member(spec: Spec, member: Member, at: str, findings: Findings) -> None:
    _check_load(spec, member, at, findings)
    _check_roofs(member, at, findings)
    _check_assets(member, at, findings)
    _check_panels(spec, member, at, findings)
    _check_money(spec, member, at, findings)
    if member.pv:
        check_quote(spec.pv, member.pv, f"{at}/pv", findings)
    if member.tariff and member.tariff.sell:
        check_sales(spec, member.tariff.sell, f"{at}/tariff/sell", findings)


def check_quote(common: Pv, quote: Pv | MemberPv, at: str, findings: Findings) -> None:
    linear = quote.changed("cost_eur_per_kw", "fixed_cost_eur")
    if linear and quote.price_list:
        findings.fault(
            f"{at}/{linear[0]}",
            f"A price list holds whole prices, so {linear[0]} cannot stand beside one, given or "
            "from a preset. Give either price_list, or cost_eur_per_kw with any fixed_cost_eur.",
        )
    elif common.price_list and linear == ["fixed_cost_eur"] and quote.fixed_cost_eur:
        findings.fault(
            f"{at}/fixed_cost_eur",
            "The community's price list holds whole prices, so a fixed cost cannot be added: "
            "give the member's cost_eur_per_kw too, or its own price_list.",
            rests_on=[at],
        )
    for index, (smaller, point) in enumerate(pairwise(quote.price_list or []), start=1):
        if point.kw <= smaller.kw:
            detail = f"A price list goes by rising size: give more than {smaller.kw:g}."
            findings.fault(f"{at}/price_list/{index}/kw", detail)
        elif point.eur < smaller.eur:
            findings.fault(
                f"{at}/price_list/{index}/eur",
                f"The list falls: {point.kw:g} kW costs less than {smaller.kw:g} kW. Give the "
                f"whole plant's price, not that of a kW: at least {smaller.eur:,.12g}.",
            )


def check_sales(spec: Spec, sell: SellPrice, at: str, findings: Findings) -> None:
    if not isinstance(sell, RitiroDedicato):
        return
    check_rising(sell.fees, f"{at}/fees", findings)
    lacks_region = spec.preset and "incentive" not in spec.model_fields_set  # a fault of its own
    if sell.zonal_price is None and spec.incentive.kind != "cacer" and not lacks_region:
        findings.fault(
            f"{at}/zonal_price",
            'Give the zonal price: only an incentive of kind "cacer" has one to follow.',
            rests_on=[at, "/incentive"],
        )


def check_rising(rates: Sequence[SizeRate | PremiumTier], at: str, findings: Findings) -> None:
    for index, (smaller, rate) in enumerate(pairwise(rates), start=1):
        if rate.up_to_kw <= smaller.up_to_kw:
            detail = f"Tiers go by rising size: give more than {smaller.up_to_kw:g}."
            findings.fault(f"{at}/{index}/up_to_kw", detail)


def check_within_horizon(
    spec: Spec, years: int | None, name: str, at: str, findings: Findings
) -> None:
    horizon = spec.finance.horizon_years
    if years is not None and years > horizon:
        findings.fault(
            at,
            f"{name} is past the horizon: give at most {horizon}, or raise finance.horizon_years.",
            rests_on=["/finance/horizon_years"],
        )


def _check_load(spec: Spec, member: Member, at: str, findings: Findings) -> None:
    if isinstance(member.load, BillsLoad):
        given = [name for name in _BILL_TOTALS if getattr(member.load, name) is not None]
        if len(given) != 1:
            findings.fault(
                f"{at}/load",
                f"Give exactly one of {', '.join(_BILL_TOTALS)}, not {len(given)}.",
                rests_on=[f"{at}/load/{name}" for name in _BILL_TOTALS],
            )
    for index, load in enumerate(member.added_loads or []):
        if isinstance(load, HeatPump) and spec.weather.kind == "yield":
            findings.fault(
                f"{at}/added_loads/{index}",
                'A heat pump follows the air\'s temperature, which weather of kind "yield" lacks. '
                "Give weather of another kind, and the yield as kwh_per_kwp in roofs.",
            )


def _check_roofs(member: Member, at: str, findings: Findings) -> None:
    if not member.roofs:
        return
    for name in member.changed(*_ONE_ROOF):
        findings.fault(
            f"{at}/{name}",
            f"{name} cannot stand beside roofs: remove it, and give each roof's {_ONE_ROOF[name]}.",
        )
    for index, roof in enumerate(member.roofs):
        if not roof.area_m2 and roof.panels is None and "area_m2" not in roof.model_fields_set:
            findings.fault(
                f"{at}/roofs/{index}/area_m2",
                "Give the roof's area_m2, or pin its panels.",
                rests_on=[f"{at}/roofs/{index}"],
            )


def _check_assets(member: Member, at: str, findings: Findings) -> None:
    named = [
        (f"{at}/{field}/{index}/id", asset.id)
        for field in ("roofs", "generators")
        for index, asset in enumerate(getattr(member, field) or [])
    ]
    if len(named) > MAX_PLANTS:
        findings.fault(
            f"{at}/generators",
            f"The limit is {MAX_PLANTS} roofs and generators together, not {len(named)}: "
            "join roofs that face the same way.",
        )
    taken = {BATTERY_ID} if member.roofs else {BATTERY_ID, "pv"}
    for pointer, name in named:
        if name in taken:
            detail = f"Another of the member's assets has the id {quoted(name)}: give a unique one."
            findings.fault(pointer, detail)
        taken.add(name)


def _check_panels(spec: Spec, member: Member, at: str, findings: Findings) -> None:
    roofs, room = member.all_roofs, spec.room_panels(member)
    panel = ["/pv/panel_kw", "/pv/panel_area_m2", f"{at}/panels", f"{at}/max_pv_kw"]
    if room > MAX_PANELS:
        findings.fault(
            f"{at}/roofs" if member.roofs else f"{at}/roof_area_m2",
            f"The roof holds {room:,} panels and the limit is {MAX_PANELS:,} a member: give at "
            f"most {MAX_PANELS * spec.pv.panel_area_m2:,.12g} m².",
            rests_on=panel,
        )
    if not (pinned := sum(roof.panels or 0 for roof in roofs)):
        return
    pv = spec.pv.overridden(member.pv)
    pins = f"{pinned:,} panels are pinned, {pinned * pv.panel_kw:g} kW"
    if pinned > room:
        detail = f"{pins}, more than max_pv_kw: raise it, or pin fewer."
        findings.fault(f"{at}/max_pv_kw", detail, rests_on=panel)
    # A plant that is pinned whole is priced even below min_kw, but a list has no price for it.
    least = pv.panels_for(pv.price_list[0].kw) if pv.price_list else 1
    if room > pinned:
        least = pv.fewest_panels
    if pinned < least:
        index = next(index for index, roof in enumerate(roofs) if roof.panels)
        findings.fault(
            f"{at}/roofs/{index}/panels" if member.roofs else f"{at}/panels",
            f"{pins}, less than the smallest plant on sale: pin at least {least:,} in all, or "
            "offer that size in price_list and min_kw.",
            rests_on=["/pv", f"{at}/pv"],
        )


def _check_money(spec: Spec, member: Member, at: str, findings: Findings) -> None:
    if member.grant_share and member.tax_deduction_share:
        findings.fault(
            f"{at}/tax_deduction_share",
            "The tax deduction cannot be combined with a capital grant: "
            "set tax_deduction_share or grant_share to 0.",
        )
    limit, loan = member.max_payback_years, member.loan
    check_within_horizon(spec, limit, "The payback limit", f"{at}/max_payback_years", findings)
    if loan:
        check_within_horizon(spec, loan.years, "The loan's end", f"{at}/loan/years", findings)
    if member.ownership:
        total = math.fsum(member.ownership.owners.values())
        if abs(total - 1) > _FRACTIONS_TOLERANCE:
            findings.fault(
                f"{at}/ownership/owners",
                f"The fractions add up to {total:g}: make them add up to 1. If the host owns a "
                "part, list it too.",
            )
