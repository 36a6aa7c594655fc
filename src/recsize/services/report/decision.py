"""The opening of a report: what to buy, who pays, the gain and its range, and the payback."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from recsize.services.finance.returns import payback_year
from recsize.services.model.assets import AssetKind
from recsize.services.report.purchases import name_purchases
from recsize.services.report.subject import Host, Subject, gain_from_joining_eur, new_generators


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
    remarks: list[str]


def state_decision(subject: Subject) -> Decision:
    sentences = [*_payment(subject), *_payback(subject), *_gain(subject)]
    remarks = [*_caution(subject), *_replacements(subject)]
    return Decision(_headline(subject), sentences, _tiles(subject), remarks)


def _headline(subject: Subject) -> str:
    language, own = subject.language, subject.own_spec
    if not subject.hosts:
        return language.say("decision.buy_nothing")
    items = name_purchases(language, subject.owned or subject.hosts)
    if not subject.owned:
        return language.say("decision.host", items=items)
    if round(subject.outcome.npv_eur) < 0:  # sizes that were pinned, or that serve the others
        return language.say("decision.does_not_pay", items=items)
    if own and any(host.has_other_owners for host in subject.owned):
        cost = language.money(subject.outcome.investment_eur)
        return language.say("decision.invest", cost=cost, items=items)
    return subject.say("decision.buy", items=items)


def _payment(subject: Subject) -> Iterator[str]:
    language, outcome, own = subject.language, subject.outcome, subject.own_spec
    say, money = language.say, language.money
    saving_eur = round(outcome.cash_flow_by_year_eur[1])
    loan_eur = (outcome.cash_flow_parts_eur or {}).get("loan")
    if not subject.hosts:
        if not (saving_eur or round(outcome.npv_eur)):
            yield say("decision.no_change")
            return
        yield subject.say("decision.free")
    elif not subject.owned:
        yield say("decision.owners_pay")
    else:
        is_shared = own and any(len(host.spec.owners) > 1 for host in subject.owned)
        yield say(
            "decision.cost_after_grant" if outcome.grant_eur else "decision.cost",
            costs=say("decision.your_part_costs" if is_shared else "decision.this_costs"),
            cost=money(outcome.investment_eur),
            grant=money(outcome.grant_eur),
        )
    if loan_eur:
        years = language.years(int(np.flatnonzero(loan_eur)[-1]))
        lent, payment = money(loan_eur[0]), money(-loan_eur[1])
        yield subject.say("decision.loan", lent=lent, payment=payment, years=years)
    yield say(
        "decision.saves" if saving_eur >= 0 else "decision.loses",
        sum=money(abs(saving_eur)),
        costs=say("decision.with_loan" if loan_eur else "decision.running_costs"),
    )


def _payback(subject: Subject) -> Iterator[str]:
    """Of those who invest: the community's own would count the incentive of those who do not."""
    language, say = subject.language, subject.language.say
    years = [member.payback_year for member in subject.investors]
    paid_back = [member for member in subject.investors if member.payback_year is not None]
    if paid_back and not any(years):
        yield subject.say("decision.never_out_of_pocket")
    elif paid_back:
        span = language.payback_range([member.payback_year for member in paid_back])
        yield subject.say("decision.pays_back", years=span)
    if any(years) and "loan" in (subject.outcome.cash_flow_parts_eur or {}):
        yield say("decision.own_cash")
    if years and not paid_back:
        yield say("decision.never_pays_back", years=subject.horizon)
    elif None in years:
        yield say("decision.some_never", count=years.count(None), years=subject.horizon)


def _gain(subject: Subject) -> Iterator[str]:
    language, outcome = subject.language, subject.outcome
    say, money, npv_eur = language.say, language.money, round(outcome.npv_eur)
    if not (subject.hosts or npv_eur):
        return
    verdict = "decision.gain" if npv_eur >= 0 else "decision.loss"
    yield say(verdict, years=subject.horizon, sum=money(abs(npv_eur)))
    if outcome.outlook:
        eur = outcome.outlook.npv_eur
        yield say("decision.range", low=money(eur.p05), middle=money(eur.p50), high=money(eur.p95))
    if worse_off := sum(gain_from_joining_eur(member) < 0 for member in subject.members):
        yield (
            say("decision.you_better_alone")
            if subject.is_member
            else say("decision.better_alone", count=worse_off)
        )


def _caution(subject: Subject) -> Iterator[str]:
    language, spreads = subject.language, subject.spec.uncertainty
    if (cautious_eur := subject.outcome.cautious_npv_eur) is not None:
        yield language.say(
            "decision.cautious",
            buy=language.percent(spreads.buy_price),
            sell=language.percent(spreads.sell_price),
            sum=language.money(cautious_eur),
        )


def _replacements(subject: Subject) -> Iterator[str]:
    spec, say = subject.spec, subject.language.say
    lives = {each for host in subject.owned for each in _lives(subject, host)}
    for name, kind, life in sorted(lives, reverse=True):
        if spec.solver.accounting.replacement_years(kind, life, spec.finance.horizon_years):
            yield say(f"decision.new_{name}", years=subject.language.years(life))


def _lives(subject: Subject, host: Host) -> Iterator[tuple[str, AssetKind, int]]:
    pv = subject.spec.pv.overridden(host.spec.pv)
    if host.result.panels:
        yield "panels", "pv", pv.life_years
        if pv.inverter_eur_per_kw and pv.inverter_life_years < pv.life_years:
            yield "inverters", "pv", pv.inverter_life_years
    if host.result.batteries:
        yield "batteries", "battery", subject.spec.battery.life_years
    bought = {asset.id for asset in new_generators(host.result)}
    for generator in host.spec.generators or ():
        if generator.id in bought:
            yield "generators", "generator", generator.life_years


def _tiles(subject: Subject) -> list[Tile]:
    language, outcome = subject.language, subject.outcome
    say, money = language.say, language.money
    cost_note = say("tile.cost")
    if outcome.outlay_eur is not None and round(outcome.investment_eur - outcome.outlay_eur):
        cost_note = say("tile.outlay", sum=money(outcome.outlay_eur))
    cost = Tile(say("label.cost"), money(outcome.investment_eur), cost_note)
    saving = Tile(say("label.saving"), money(outcome.cash_flow_by_year_eur[1]), say("tile.saving"))
    label, npv = say("label.gain_over", years=subject.horizon), money(outcome.npv_eur)
    if outcome.outlook is None:
        return [cost, saving, _payback_tile(subject), Tile(label, npv, say("tile.gain"))]
    eur = outcome.outlook.npv_eur
    gain = Tile(label, npv, say("tile.range", low=money(eur.p05), high=money(eur.p95)))
    chances = [member.outlook.chance_of_loss for member in subject.investors if member.outlook]
    is_of_investors = chances and not subject.is_member
    loss = Tile(
        say("label.chance"),
        language.chance(max(chances, default=outcome.outlook.chance_of_loss)),
        say("tile.most_exposed") if is_of_investors else say("tile.chance", years=subject.horizon),
    )
    return [cost, gain, loss, _payback_tile(subject) if subject.investors else saving]


def _payback_tile(subject: Subject) -> Tile:
    language, investors = subject.language, subject.investors
    # Worked out here, since a result of the first release has no plain payback.
    plain = [payback_year(np.cumsum(member.cash_flow_by_year_eur)) for member in investors]
    return Tile(
        language.say("label.payback"),
        language.payback_range([member.payback_year for member in investors]),
        language.say("tile.payback", plain=language.payback_range(plain)) if investors else "",
    )
