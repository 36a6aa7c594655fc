"""The terms that one member has for itself, in words."""

from collections.abc import Iterator

from recsize.services.report.language import Language, isolated
from recsize.services.report.subject import Subject
from recsize.services.schema.members import Member
from recsize.services.schema.plants import Roof


def describe_own_terms(subject: Subject) -> str:
    """On the community's page, how many members have any."""
    if own := subject.own_spec:
        return " ".join([*_site(subject.language, own), *_money(subject, own)])
    count = sum(map(_differs, subject.spec.members))
    return subject.language.say("assume.others_differ", count=count) if count else ""


def _differs(member: Member) -> bool:
    prices = member.tariff, member.pv, member.battery
    money = member.grant_share, member.tax_deduction_share, member.sales_tax_rate, member.loan
    limits = member.budget_eur, member.max_payback_years, member.max_pv_kw, member.export_limit_kw
    return any((*prices, *money, member.generators)) or any(each is not None for each in limits)


def _site(language: Language, own: Member) -> Iterator[str]:
    say, quantity = language.say, language.quantity
    for roof in own.all_roofs:
        if roof.area_m2 or roof.panels:
            yield (f"{isolated(roof.id)}: " if own.roofs else "") + _roof(language, roof)
    for unit in own.generators or ():
        yield say(
            "own.generator",
            name=isolated(unit.id),
            power=quantity(unit.unit_kw, "kW", 1),
            cost=language.money(unit.cost_eur),
            upkeep=language.money(unit.upkeep_eur_per_year),
            years=language.years(unit.life_years),
        )
    pins = (
        own.batteries,
        *(r.panels for r in own.all_roofs),
        *(g.units for g in own.generators or ()),
    )
    if any(pin is not None for pin in pins):
        yield say("own.pinned")
    if own.max_pv_kw is not None:
        yield say("own.max_pv", power=quantity(own.max_pv_kw, "kW", 2))
    if own.export_limit_kw is not None:
        yield say("own.export_limit", power=quantity(own.export_limit_kw, "kW", 2))
    for load in own.added_loads or ():
        kwh = load.annual_kwh if load.kind == "ev" else load.annual_heat_kwh
        yield say(f"own.{load.kind}", energy=quantity(kwh, "kWh"))
    if own.existing_plant:
        yield say("own.existing_plant")


def _roof(language: Language, roof: Roof) -> str:
    say, number = language.say, language.number
    area = language.quantity(roof.area_m2, "m²", 1)
    return say(
        "own.roof_yield" if roof.kwh_per_kwp else "own.roof",
        roof=say("own.area", area=area) if roof.area_m2 else say("own.a_roof"),
        tilt=number(roof.tilt_deg),
        azimuth=number(roof.azimuth_deg),
        shade=say("own.shade", share=language.percent(roof.shading_loss))
        if roof.shading_loss
        else "",
    )


def _money(subject: Subject, own: Member) -> Iterator[str]:
    language = subject.language
    say, percent = language.say, language.percent
    for host in [own, *(host.spec for host in subject.owned if host.spec.id != own.id)]:
        if host.grant_share:
            key = "own.grant_capped" if subject.spec.finance.grant_ceilings else "own.grant"
            site = "" if host is own else f"{isolated(host.id)}: "
            yield site + say(key, share=percent(host.grant_share))
    if own.tax_deduction_share:
        yield say("own.deduction", share=percent(own.tax_deduction_share))
        if own.tax_deduction_cap_eur is not None:
            yield say("own.deduction_cap", sum=language.money(own.tax_deduction_cap_eur))
        if own.tax_deduction_max_kw is not None:
            yield say(
                "own.deduction_max", power=language.quantity(own.tax_deduction_max_kw, "kW", 1)
            )
    if own.sales_tax_rate:
        yield say("own.sales_tax", rate=percent(own.sales_tax_rate))
    if loan := own.loan:
        years = language.years(loan.years)
        yield say("own.loan", share=percent(loan.share), rate=percent(loan.rate, 2), years=years)
