"""The assumptions behind a report, in words. A member's page gives that member's own terms."""

from collections.abc import Callable
from itertools import groupby
from typing import cast, get_args

import numpy as np

from recsize.services.report.language import Language, isolated
from recsize.services.report.own_terms import describe_own_terms
from recsize.services.report.subject import Subject
from recsize.services.schema.assets import Battery, Pv
from recsize.services.schema.members import Member
from recsize.services.schema.money import CacerIncentive
from recsize.services.schema.prices import Price, RitiroDedicato
from recsize.services.schema.result import UsedValue
from recsize.services.schema.time_of_use import DayName, PricePeriod

Assumption = tuple[str, str]


def list_assumptions(subject: Subject) -> list[Assumption]:
    say = subject.language.say
    topics = {
        "preset": _preset(subject),
        "buy": _buy(subject),
        "sell": _at_each_site(subject, _sell),
        "incentive": _incentive(subject),
        "panels": _at_each_site(subject, _panels),
        "batteries": _at_each_site(subject, _batteries),
        "community_costs": _community_costs(subject),
        "money": _money(subject),
        "limits": _limits(subject),
        "own": describe_own_terms(subject),
        "uncertainty": _uncertainty(subject),
        "weather": say(f"weather.{subject.spec.weather.kind}"),
        "method": say(f"method.{subject.result.solver.method}", year=subject.result.year),
        "step": say("assume.quarter_hours") if subject.spec.step_minutes == 15 else "",
    }
    return [(say(f"topic.{topic}"), text) for topic, text in topics.items() if text]


def _at_each_site(subject: Subject, describe: Callable[[Subject, Member | None], str]) -> str:
    """An owner pays the host's quote and sells at the host's price, so those are stated."""
    if subject.own_spec is None or not subject.owned:
        return describe(subject, subject.own_spec)
    sites = {host.spec.id: host.spec for host in subject.owned}
    if subject.has_energy:
        sites[subject.own_spec.id] = subject.own_spec
    names: dict[str, list[str]] = {}
    for name, site in sites.items():
        names.setdefault(describe(subject, site), []).append(isolated(name))
    if len(names) == 1:
        return next(iter(names))
    return " ".join(f"{subject.language.listed(each)}: {text}" for text, each in names.items())


def _buy(subject: Subject) -> str:
    spec, own = subject.spec, subject.own_spec
    if own and not subject.has_energy:
        return ""
    price = _price(subject.language, spec.tariff_of(own).buy)
    return _with_trend(subject.language, price, spec.finance.buy_price_escalation)


def _sell(subject: Subject, site: Member | None) -> str:
    spec, language = subject.spec, subject.language
    sell = spec.tariff_of(site).sell
    rise = spec.finance.sell_price_escalation
    if not isinstance(sell, RitiroDedicato):
        return _with_trend(language, _price(language, sell), rise)
    zonal = sell.zonal_price or cast(CacerIncentive, spec.incentive).zonal_price
    return language.say(
        "assume.ritiro_dedicato",
        losses=language.percent(sell.loss_factor - 1),
        minimum=language.per_kwh(sell.minimum_eur_per_kwh),
        free=language.quantity(sell.fee_free_up_to_kw, "kW", 1),
        zonal=_with_trend(language, _price(language, zonal), rise),
    )


def _incentive(subject: Subject) -> str:
    language, incentive = subject.language, subject.spec.incentive
    say, remarks = language.say, []
    if incentive.kind == "shared_supply":
        prices = {name: _price(language, price) for name, price in incentive if name != "kind"}
        rise = subject.spec.finance.buy_price_escalation
        trend = say("supply.prices_move" if rise else "supply.prices_stay")
        return say("supply.prices", count=None, trend=trend, **prices)
    if incentive.kind == "cacer":
        years = incentive.rules.years
        price = _price(language, incentive.zonal_price)
        premium = say("assume.cacer", region=incentive.region, price=price)
        if incentive.one_building:
            remarks.append(say("assume.one_building"))
        if rise := subject.spec.zonal_price_escalation:
            remarks.append(say("assume.zonal_moves", rate=language.percent(rise, 2)))
    else:
        years = subject.spec.finance.horizon_years if incentive.years is None else incentive.years
        premium = language.per_kwh(incentive.sharing_eur_per_kwh)
    duration = language.years(years)
    refund = language.per_kwh(incentive.transmission_eur_per_kwh)
    return " ".join(
        [say("assume.incentive", premium=premium, years=duration, refund=refund), *remarks]
    )


def _panels(subject: Subject, site: Member | None) -> str:
    language, pv = subject.language, subject.spec.pv.overridden(site.pv if site else None)
    say, money, quantity = language.say, language.money, language.quantity
    price = _unit_price(language, pv, "kW", pv.cost_eur_per_kw)
    if pv.price_list:
        points = [
            say("assume.price_point", cost=money(point.eur), size=quantity(point.kw, "kW", 2))
            for point in pv.price_list
        ]
        price = say("assume.price_list", points=language.listed(points))
    sentences = [
        say(
            "assume.panel",
            power=quantity(1000 * pv.panel_kw, "W"),
            area=quantity(pv.panel_area_m2, "m²", 2),
            ageing=language.percent(pv.degradation_per_year, 2),
        ),
        price,
        _upkeep(language, pv, "kW", pv.upkeep_eur_per_kw_year),
    ]
    if pv.fewest_panels > 1:
        sentences.append(say("assume.fewest_panels", count=pv.fewest_panels))
    if pv.inverter_eur_per_kw:
        life = language.years(pv.inverter_life_years)
        sentences.append(say("assume.inverter", cost=money(pv.inverter_eur_per_kw), years=life))
    return " ".join(sentences)


def _batteries(subject: Subject, site: Member | None) -> str:
    language = subject.language
    battery = subject.spec.battery.overridden(site.battery if site else None)
    unit = language.say(
        "assume.battery",
        capacity=language.quantity(battery.capacity_kwh, "kWh", 2),
        efficiency=language.percent(battery.charge_efficiency * battery.discharge_efficiency),
    )
    price = _unit_price(language, battery, "kWh", battery.cost_eur_per_kwh)
    return f"{unit} {price} {_upkeep(language, battery, 'kWh', battery.upkeep_eur_per_kwh_year)}"


def _unit_price(language: Language, asset: Pv | Battery, unit: str, unit_eur: float) -> str:
    return language.say(
        "assume.costs_with_fixed" if asset.fixed_cost_eur else "assume.costs",
        cost=f"{language.money(unit_eur, 2 if unit_eur < 10 else 0)}/{unit}",
        fixed=language.money(asset.fixed_cost_eur),
    )


def _upkeep(language: Language, asset: Pv | Battery, unit: str, upkeep_eur: float) -> str:
    upkeep = f"{language.money(upkeep_eur, 2)}/{unit}"
    return language.say("assume.upkeep", upkeep=upkeep, years=language.years(asset.life_years))


def _community_costs(subject: Subject) -> str:
    language, costs = subject.language, subject.spec.community_costs
    yearly_eur = costs.yearly_eur + costs.yearly_eur_per_member * len(subject.spec.members)
    if not (costs.setup_eur or yearly_eur):
        return language.say("assume.no_community_costs")
    setup, yearly = language.money(costs.setup_eur), language.money(yearly_eur)
    return language.say("assume.community_costs", setup=setup, yearly=yearly)


def _money(subject: Subject) -> str:
    finance, language, say = subject.spec.finance, subject.language, subject.language.say
    rate = language.percent(finance.discount_rate, 2)
    money = [say("assume.money", years=subject.horizon, rate=rate)]
    if finance.residual_value and subject.spec.solver.accounting.renews_assets:
        money.append(say("assume.residual_value"))
    return " ".join(money)


def _limits(subject: Subject) -> str:
    finance, language, own = subject.spec.finance, subject.language, subject.own_spec
    say, limits = language.say, []
    if years := subject.spec.payback_limit_years(own):
        limits.append(say("assume.payback_limit", years=language.years(years)))
    if finance.no_worse_than_alone:
        limits.append(say("assume.no_worse_than_alone"))
    if finance.budget_eur is not None:
        limits.append(say("assume.community_budget", sum=language.money(finance.budget_eur)))
    if own and own.budget_eur is not None:
        limits.append(say("assume.own_budget", sum=language.money(own.budget_eur)))
    if not limits:
        return say("assume.no_limits")
    if finance.objective == "cautious":
        limits.append(say("assume.limits_at_low_prices"))
    if any(eur for _, eur in subject.spec.community_costs):
        limits.append(say("assume.limits_before_costs"))
    return " ".join(limits)


def _uncertainty(subject: Subject) -> str:
    language, spreads = subject.language, subject.spec.uncertainty
    if subject.outcome.outlook is None and not subject.result.alternatives:
        return ""
    percent = language.percent
    return language.say(
        "assume.uncertainty",
        buy=percent(spreads.buy_price),
        sell=percent(spreads.sell_price),
        sun=percent(spreads.yield_),
        cost=percent(spreads.cost),
        use=language.say("assume.calibrated")
        if spreads.demand is None
        else percent(spreads.demand),
    )


def _preset(subject: Subject) -> str:
    language, preset, own = subject.language, subject.result.preset, subject.own_spec
    if preset is None:
        return ""
    names = (
        _preset_name(language, used)
        for used in preset.values
        if own is None or used.member_ids is None or own.id in used.member_ids
    )
    values = language.listed(list(dict.fromkeys(names)))
    return language.say("assume.preset", name=preset.name, values=values) if values else ""


def _preset_name(language: Language, used: UsedValue) -> str:
    """With its value where it is a member's, which the community's page gives nowhere else."""
    name = language.texts["preset"].get(used.field, used.field)
    if used.field == "members[].tariff.buy":
        return f"{name} ({language.per_kwh(used.value['eur_per_kwh'])})"
    if used.field.startswith("members[].") and used.field.endswith(("_rate", "_share")):
        return f"{name} ({language.percent(used.value)})"
    return name


def _with_trend(language: Language, price: str, escalation: float) -> str:
    trend = "assume.price_moves" if escalation else "assume.price_stays"
    return language.say(trend, price=price, rate=language.percent(escalation, 2))


def _price(language: Language, price: Price) -> str:
    match price.kind:
        case "flat":
            return language.per_kwh(price.eur_per_kwh)
        case "bands":
            bands = {"F1": price.f1, "F2": price.f2, "F3": price.f3}
            return language.listed([f"{language.per_kwh(eur)} in {b}" for b, eur in bands.items()])
        case "time_of_use":
            prices = [_period(language, period) for period in price.periods]
            if (other := price.other_eur_per_kwh) is not None:
                prices.append(language.say("assume.other_times", price=language.per_kwh(other)))
            return language.listed(prices)
        case "series":
            mean = language.per_kwh(float(np.nanmean(price.values.array)))
            return language.say("assume.hourly_price", mean=mean)
        case "market":
            mean = language.per_kwh(price.mean_eur_per_kwh)
            return language.say("assume.hourly_price", mean=mean)
        case "file":
            return language.say("assume.file_price")


def _period(language: Language, period: PricePeriod) -> str:
    times = [f"{period.start}–{period.end}"] if period.changed("start", "end") else []
    if period.days:
        days = [get_args(DayName).index(day) for day in period.days]
        times += _runs(language.weekdays(), days)
        times += [language.say("assume.holidays")] * ("holiday" in period.days)
    times += _runs(language.months("abbreviated"), [month - 1 for month in period.months or ()])
    return language.per_kwh(period.eur_per_kwh) + (f" ({', '.join(times)})" if times else "")


def _runs(names: list[str], chosen: list[int]) -> list[str]:
    """Neighbours are joined, as in "Mon–Fri"."""
    groups = groupby(enumerate(names), lambda each: each[0] in chosen)
    runs = ([name for _, name in run] for is_chosen, run in groups if is_chosen)
    return [run[0] if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs]
