"""The opening of a report: what to buy, what it costs, what it saves, when it pays back."""

from dataclasses import dataclass

from recsize.services.model.assets import AssetKind
from recsize.services.report.subject import Subject


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str


@dataclass(frozen=True)
class Decision:
    headline: str
    sentences: list[str]
    tiles: list[Tile]


def state_decision(subject: Subject) -> Decision:
    return Decision(_headline(subject), _sentences(subject), _tiles(subject))


def _headline(subject: Subject) -> str:
    language, outcome = subject.language, subject.outcome
    items = []
    if outcome.panels:
        size = language.quantity(outcome.pv_kw, "kW", 1)
        items.append(language.say("decision.panels", count=outcome.panels, size=size))
    if outcome.batteries:
        size = language.quantity(outcome.battery_kwh, "kWh", 1)
        items.append(language.say("decision.batteries", count=outcome.batteries, size=size))
    if not items:
        return language.say("decision.buy_nothing")
    if round(outcome.npv_eur) < 0:  # sizes that were pinned, or that serve the others
        return language.say("decision.does_not_pay", items=language.listed(items))
    return subject.say("decision.buy", items=language.listed(items))


def _sentences(subject: Subject) -> list[str]:
    language, outcome = subject.language, subject.outcome
    say, money = language.say, language.money
    horizon = subject.spec.finance.horizon_years
    years = say("format.years", count=horizon)
    saving_eur, npv_eur = round(outcome.cash_flow_by_year_eur[1]), round(outcome.npv_eur)
    if not (outcome.panels or outcome.batteries):
        if not (saving_eur or npv_eur):
            return [say("decision.no_change")]
        sentences = [subject.say("decision.free", saving=money(saving_eur))]
    else:
        sentences = [
            say(
                "decision.cost_after_grant" if outcome.grant_eur else "decision.cost",
                cost=money(outcome.investment_eur),
                grant=money(outcome.grant_eur),
            ),
            say(
                "decision.saves" if saving_eur >= 0 else "decision.loses",
                sum=money(abs(saving_eur)),
            ),
        ]
        if outcome.payback_year is None:
            sentences.append(say("decision.never_pays_back", years=years))
        elif outcome.payback_year:
            sentences.append(say("decision.pays_back", year=outcome.payback_year))
    verdict = "decision.gain" if npv_eur >= 0 else "decision.loss"
    return [*sentences, say(verdict, years=years, sum=money(abs(npv_eur))), *_replacements(subject)]


def _replacements(subject: Subject) -> list[str]:
    spec, outcome, say = subject.spec, subject.outcome, subject.language.say
    bought: list[tuple[str, AssetKind, int, int]] = [
        ("decision.new_panels", "pv", outcome.panels, spec.pv.life_years),
        ("decision.new_batteries", "battery", outcome.batteries, spec.battery.life_years),
    ]
    return [
        say(key, years=say("format.years", count=life))
        for key, kind, count, life in bought
        if count
        and spec.solver.accounting.replacement_years(kind, life, spec.finance.horizon_years)
    ]


def _tiles(subject: Subject) -> list[Tile]:
    language, outcome = subject.language, subject.outcome
    say, money = language.say, language.money
    years = say("format.years", count=subject.spec.finance.horizon_years)
    irr = "" if outcome.irr is None else say("tile.irr", rate=language.percent(outcome.irr))
    return [
        Tile(say("label.cost"), money(outcome.investment_eur), say("tile.cost")),
        Tile(say("label.saving"), money(outcome.cash_flow_by_year_eur[1]), say("tile.saving")),
        Tile(say("label.payback"), language.payback(outcome.payback_year), irr),
        Tile(say("label.gain_over", years=years), money(outcome.npv_eur), say("tile.gain")),
    ]
