"""Warnings about a spec's prices, taxes and owners."""

from collections.abc import Iterator
from typing import NamedTuple

from recsize.services.errors import Notice
from recsize.services.intake.site import is_in_italy
from recsize.services.schema.members import Member
from recsize.services.schema.presets import DEDUCTION_CAP_EUR, DEDUCTION_MAX_KW
from recsize.services.schema.prices import FlatPrice, Price
from recsize.services.schema.spec import Spec


class _Cost(NamedTuple):
    """A range that holds any real quote: outside lies a wrong unit, or a whole plant's price."""

    name: str
    figure: str
    lowest: float
    highest: float
    unit: str = "kW"
    check: str = "it is in euros for a kW, not for a W or for the whole plant"


_PV = _Cost("PV", "eur_per_kw", 100, 6000)
_LISTED_PV = _PV._replace(lowest=400, check="price_list gives whole prices in euros, by size in kW")
_INVERTER = _Cost("An inverter", "inverter_eur_per_kw", 10, 1000)
_BATTERY = _Cost(
    "A battery", "eur_per_kwh", 20, 2500, "kWh", "it is in euros for a kWh, not for a Wh or a unit"
)
_GENERATOR = _Cost(
    "A generator", "generator_eur_per_kw", 100, 30_000, check="cost_eur and unit_kw are one unit's"
)
_LIKE_A_BILL_EUR_PER_KWH = (0.34, 1.0)  # in Italy; a higher price has a warning of its own


def money_cautions(spec: Spec) -> Iterator[Notice]:
    yield from _odd_costs(spec, None)
    yield from _like_a_bill(spec, spec.tariff.buy, None)
    owned: dict[str, list[Member]] = {}
    for host in spec.members:
        if spec.may_build(host):
            for name in host.owners:
                owned.setdefault(name, []).append(host)
    for member in spec.members:
        yield from _odd_costs(member, member.id)
        yield from _like_a_bill(spec, member.tariff.buy if member.tariff else None, member.id)
        yield from _unused_terms(spec, member, owned.get(member.id, []))
        yield from _dear_on_site(spec, member)
        if member.tax_deduction_share and is_in_italy(spec.site):
            yield from _deduction(spec, member, owned.get(member.id, []))


def _odd_costs(buyer: Spec | Member, member_id: str | None) -> Iterator[Notice]:
    odd = {
        cost.figure: (cost, eur)
        for cost, eur in _unit_costs(buyer)
        if eur and not cost.lowest <= eur <= cost.highest
    }
    for cost, eur in odd.values():
        yield Notice(
            "cost_implausible",
            f"{cost.name} costs {eur:,.5g} €/{cost.unit}, far from any installer's price. "
            f"Check that {cost.check}.",
            member_id,
            {cost.figure: eur},
        )


def _unit_costs(buyer: Spec | Member) -> Iterator[tuple[_Cost, float | None]]:
    if buyer.battery:
        yield _BATTERY, buyer.battery.cost_eur_per_kwh
    if pv := buyer.pv:
        yield from ((_LISTED_PV, point.eur / point.kw) for point in pv.price_list or [])
        if not pv.price_list:
            yield _PV, pv.cost_eur_per_kw
        yield _INVERTER, pv.inverter_eur_per_kw
    if isinstance(buyer, Member):
        yield from ((_GENERATOR, unit.cost_eur / unit.unit_kw) for unit in buyer.generators or [])


def _like_a_bill(spec: Spec, buy: Price | None, member_id: str | None) -> Iterator[Notice]:
    lowest, highest = _LIKE_A_BILL_EUR_PER_KWH
    eur_per_kwh = buy.eur_per_kwh if isinstance(buy, FlatPrice) else 0.0
    if lowest <= eur_per_kwh <= highest and spec.site.country == "IT":
        yield Notice(
            "price_like_bill_average",
            "The buy price looks like a bill's total divided by its kWh. That includes fixed "
            "charges, which no plant avoids, so savings would be overstated. Give only what one "
            "more kWh costs: about 0.26 € for an Italian home.",
            member_id,
            {"buy_eur_per_kwh": eur_per_kwh},
        )


def _unused_terms(spec: Spec, member: Member, owned: list[Member]) -> Iterator[Notice]:
    if member.ownership and not spec.may_build(member):
        yield Notice(
            "terms_unused",
            "ownership has no effect, since nothing can be built at this meter. Give it on the "
            "member that hosts the plant.",
            member.id,
        )
    if member.loan and not owned:
        yield Notice(
            "terms_unused",
            "loan has no effect, since the member can own nothing new. Give it on each owner "
            "that borrows.",
            member.id,
        )


def _dear_on_site(spec: Spec, member: Member) -> Iterator[Notice]:
    buy = spec.tariff_of(member).buy
    onsite = member.ownership.onsite_eur_per_kwh if member.ownership else 0
    if onsite and isinstance(buy, FlatPrice) and onsite > buy.eur_per_kwh:
        yield Notice(
            "onsite_above_buy",
            f"The host pays the owners {onsite:g} €/kWh and the grid only {buy.eur_per_kwh:g}, so "
            "it loses on each kWh of the plant that it uses. Check onsite_eur_per_kwh.",
            member.id,
        )


def _deduction(spec: Spec, member: Member, owned: list[Member]) -> Iterator[Notice]:
    counted = "It is counted all the same: check the right to it, or set tax_deduction_share to 0."
    if member.type != "household":
        detail = f"The tax deduction is for households. {counted}"
        yield Notice("deduction_not_household", detail, member.id)
    elif any(host is not member for host in owned):
        yield Notice(
            "deduction_on_other_roof",
            "The tax deduction is for work on one's own home, and the member owns part of a plant "
            f"at another meter. {counted}",
            member.id,
        )
    is_limited = member.tax_deduction_cap_eur is not None or member.tax_deduction_max_kw is not None
    most_kw = max(map(spec.most_pv_kw, owned), default=0)
    if not is_limited and most_kw > DEDUCTION_MAX_KW:
        yield Notice(
            "deduction_unlimited",
            f"The plant may be above {DEDUCTION_MAX_KW} kW, and the deduction is counted on all of "
            f"it. In Italy it ordinarily ends there, and at {DEDUCTION_CAP_EUR:,} € of spending: "
            "set tax_deduction_max_kw and tax_deduction_cap_eur.",
            member.id,
        )
