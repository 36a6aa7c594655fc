"""The assumptions behind a report, in words. A member's page gives that member's own terms."""

import numpy as np

from recsize.services.report.language import Language
from recsize.services.report.subject import Subject
from recsize.services.schema.assets import Battery, Pv
from recsize.services.schema.prices import SellPrice

Assumption = tuple[str, str]


def list_assumptions(subject: Subject) -> list[Assumption]:
    topics = _prices(subject) | _equipment(subject) | _finance(subject) | _own_terms(subject)
    topics["weather"] = subject.language.say(f"weather.{subject.spec.weather.kind}")
    topics["method"] = subject.language.say(
        f"method.{subject.result.solver.method}", year=subject.result.year
    )
    return [(subject.language.say(f"topic.{topic}"), text) for topic, text in topics.items()]


def _prices(subject: Subject) -> dict[str, str]:
    spec, language = subject.spec, subject.language
    tariff = spec.tariff.overridden(subject.own_spec.tariff if subject.own_spec else None)

    def described(price: SellPrice, escalation: float) -> str:
        trend = "assume.price_moves" if escalation else "assume.price_stays"
        return language.say(
            trend, price=_price(language, price), rate=language.percent(escalation, 2)
        )

    incentive = spec.incentive
    refund = _per_kwh(language, incentive.transmission_eur_per_kwh)
    if incentive.kind == "cacer":
        years = incentive.rules.years
        premium = language.say(
            "assume.cacer", region=incentive.region, price=_price(language, incentive.zonal_price)
        )
    else:
        years = spec.finance.horizon_years if incentive.years is None else incentive.years
        premium = _per_kwh(language, incentive.sharing_eur_per_kwh)
    duration = language.say("format.years", count=years)
    return {
        "buy": described(tariff.buy, spec.finance.buy_price_escalation),
        "sell": described(tariff.sell, spec.finance.sell_price_escalation),
        "incentive": language.say(
            "assume.incentive", premium=premium, years=duration, refund=refund
        ),
    }


def _equipment(subject: Subject) -> dict[str, str]:
    language, own = subject.language, subject.own_spec
    say, money = language.say, language.money
    pv = subject.spec.pv.overridden(own.pv if own else None)
    battery = subject.spec.battery.overridden(own.battery if own else None)

    def costs(asset: Pv | Battery, unit: str, unit_eur: float, upkeep_eur: float) -> str:
        return say(
            "assume.costs_with_fixed" if asset.fixed_cost_eur else "assume.costs",
            cost=f"{money(unit_eur)}/{unit}",
            fixed=money(asset.fixed_cost_eur),
            upkeep=f"{money(upkeep_eur, 2)}/{unit}",
            years=say("format.years", count=asset.life_years),
        )

    panel = say(
        "assume.panel",
        power=language.quantity(1000 * pv.panel_kw, "W"),
        area=language.quantity(pv.panel_area_m2, "m²", 2),
        ageing=language.percent(pv.degradation_per_year, 2),
    )
    unit = say(
        "assume.battery",
        capacity=language.quantity(battery.capacity_kwh, "kWh", 2),
        efficiency=language.percent(battery.charge_efficiency * battery.discharge_efficiency),
    )
    pv_upkeep_eur = pv.opex_eur_per_kw_year + pv.contract_eur_per_kw_year
    battery_upkeep_eur = battery.opex_eur_per_kwh_year + battery.contract_eur_per_kwh_year
    pv_costs = costs(pv, "kW", pv.cost_eur_per_kw, pv_upkeep_eur)
    battery_costs = costs(battery, "kWh", battery.cost_eur_per_kwh, battery_upkeep_eur)
    return {"panels": f"{panel} {pv_costs}", "batteries": f"{unit} {battery_costs}"}


def _finance(subject: Subject) -> dict[str, str]:
    finance, language, own = subject.spec.finance, subject.language, subject.own_spec
    say = language.say
    horizon = say("format.years", count=finance.horizon_years)
    money = [say("assume.money", years=horizon, rate=language.percent(finance.discount_rate, 2))]
    if finance.residual_value and subject.spec.solver.accounting.renews_assets:
        money.append(say("assume.residual_value"))
    limits = []
    if finance.require_payback:
        limit = (own and own.max_payback_years) or finance.max_payback_years
        years = say("format.years", count=limit or finance.horizon_years)
        limits.append(say("assume.payback_limit", years=years))
    if finance.no_worse_than_alone:
        limits.append(say("assume.no_worse_than_alone"))
    if finance.budget_eur is not None:
        limits.append(say("assume.community_budget", sum=language.money(finance.budget_eur)))
    if own and own.budget_eur is not None:
        limits.append(say("assume.own_budget", sum=language.money(own.budget_eur)))
    return {"money": " ".join(money), "limits": " ".join(limits) or say("assume.no_limits")}


def _own_terms(subject: Subject) -> dict[str, str]:
    language, own = subject.language, subject.own_spec
    say = language.say
    if own is None:
        count = sum(
            any(
                (
                    m.tariff,
                    m.pv,
                    m.battery,
                    m.max_payback_years,
                    m.grant_share,
                    m.tax_deduction_share,
                )
            )
            or m.budget_eur is not None
            for m in subject.spec.members
        )
        return {"own": say("assume.others_differ", count=count)} if count else {}
    sentences = []
    if own.roof_area_m2:
        area = language.quantity(own.roof_area_m2, "m²", 1)
        tilt, azimuth = language.number(own.tilt_deg), language.number(own.azimuth_deg)
        sentences.append(say("assume.roof", area=area, tilt=tilt, azimuth=azimuth))
    if own.panels is not None or own.batteries is not None:
        sentences.append(say("assume.pinned"))
    if own.existing_plant:
        sentences.append(say("assume.existing_plant"))
    if own.grant_share:
        sentences.append(say("assume.grant", share=language.percent(own.grant_share)))
    if own.tax_deduction_share:
        sentences.append(say("assume.deduction", share=language.percent(own.tax_deduction_share)))
    return {"own": " ".join(sentences)} if sentences else {}


def _price(language: Language, price: SellPrice) -> str:
    match price.kind:
        case "flat":
            return _per_kwh(language, price.eur_per_kwh)
        case "bands":
            bands = {"F1": price.f1, "F2": price.f2, "F3": price.f3}
            return language.listed(
                [f"{_per_kwh(language, eur)} in {b}" for b, eur in bands.items()]
            )
        case "series":
            mean = _per_kwh(language, float(np.nanmean(price.values.array)))
            return language.say("assume.hourly_price", mean=mean)
        case "market":
            mean = _per_kwh(language, price.mean_eur_per_kwh)
            return language.say("assume.hourly_price", mean=mean)
        case "ritiro_dedicato":
            return "Ritiro dedicato"
        case "file":
            return language.say("assume.file_price")


def _per_kwh(language: Language, eur_per_kwh: float) -> str:
    return language.quantity(eur_per_kwh, "€/kWh", 5)
