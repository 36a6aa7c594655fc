"""The tables of a report, as text ready to print."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from recsize.services.report.subject import (
    Subject,
    energy_bills_eur,
    gain_from_joining_eur,
    invests,
)
from recsize.services.schema.result import MemberResult, Outcome, RiskOutcome

MOST_ROWS = 40  # about a page

Row = list[str]


@dataclass(frozen=True)
class Table:
    """A row's first cell names it. `rest` holds the rows that are folded away."""

    header: Row
    rows: list[Row]
    total: Row | None = None
    rest: list[Row] = field(default_factory=list)


def purchases_table(subject: Subject) -> Table:
    language = subject.language

    def sized(count: int, size: float, unit: str) -> str:
        return f"{language.number(count)} ({language.quantity(size, unit, 1)})" if count else "–"

    def cells(outcome: Outcome, investors: list[MemberResult]) -> Row:
        return [
            sized(outcome.panels, outcome.pv_kw, "kW"),
            sized(outcome.batteries, outcome.battery_kwh, "kWh"),
            language.money(outcome.investment_eur),
            language.money(outcome.cash_flow_by_year_eur[1]),
            language.payback_range([member.payback_year for member in investors]),
            language.money(outcome.npv_eur),
            *([language.chance(outcome.outlook.chance_of_loss)] if outcome.outlook else []),
        ]

    labels = ["panels", "batteries", "cost", "saving", "payback", "gain"]
    labels += ["chance"] if subject.outcome.outlook else []
    total = cells(subject.outcome, subject.investors)
    return by_member(subject, labels, lambda m: cells(m, [m] if invests(m) else []), total)


def fairness_table(subject: Subject) -> Table:
    language = subject.language
    has_standalone = subject.outcome.standalone_npv_eur is not None

    def cells(member: MemberResult) -> Row:
        return [
            *map(language.money, energy_bills_eur(member)),
            language.money(member.incentive_eur),
            language.share(member.distribution_factor),
            *([language.money_change(gain_from_joining_eur(member))] if has_standalone else []),
            language.percent(member.measured_fraction, 0) if member.demand_kwh else "–",
        ]

    labels = ["bill_before", "bill_after", "incentive", "share"]
    joining = "joining" if subject.outcome.cautious_npv_eur is None else "joining_at_low_prices"
    labels += [joining, "measured"] if has_standalone else ["measured"]
    return by_member(subject, labels, cells)


def recruiting_table(subject: Subject) -> Table | None:
    language, recruits = subject.language, subject.result.community.recruiting
    if subject.is_member or not any(round(each.added_incentive_eur) for each in recruits or ()):
        return None
    rows = [
        [
            language.say(f"profile.{recruit.profile}"),
            language.quantity(recruit.annual_kwh, "kWh"),
            language.money_change(recruit.added_incentive_eur),
        ]
        for recruit in recruits or ()
    ]
    return Table([language.say(f"recruiting.{name}") for name in ("who", "use", "adds")], rows)


def monthly_table(subject: Subject) -> Table:
    language = subject.language
    columns = subject.outcome.monthly.model_dump()
    header = ["kWh", *(language.say(f"flow.{name}") for name in columns)]
    rows = [
        [month.capitalize(), *(language.number(kwh[index]) for kwh in columns.values())]
        for index, month in enumerate(language.months("abbreviated"))
    ]
    total = [language.say("label.year"), *(language.number(sum(kwh)) for kwh in columns.values())]
    return Table(header, rows, total)


def risk_table(subject: Subject) -> Table | None:
    say, outcome = subject.language.say, subject.outcome
    if not outcome.risk:
        return None
    header = [say("risk.if"), say("label.gain"), say("risk.change"), say("label.payback")]
    rows = [_risk_row(subject, say("risk.as_planned"), outcome, None, subject.members)]
    for place, risk in enumerate(outcome.risk):
        outcomes = [member.risk[place] for member in subject.members if member.risk]
        leavers = [
            m for m, own in zip(subject.members, outcomes, strict=True) if own.npv_eur is None
        ]
        if len(leavers) == len(outcomes):
            continue
        label = say(f"scenario.{risk.scenario}")
        if leavers:
            label = say("risk.stayers", scenario=label)
        # A leaver takes its own gain with it; the others lose none of it.
        base_eur = outcome.npv_eur - sum(member.npv_eur for member in leavers)
        rows.append(_risk_row(subject, label, risk, base_eur, outcomes))
    return Table(header if subject.is_member else [*header, say("risk.at_a_loss")], rows)


def _risk_row(
    subject: Subject,
    label: str,
    outcome: Outcome | RiskOutcome,
    base_eur: float | None,
    of_members: Sequence[Outcome | RiskOutcome],
) -> Row:
    language, npv_eur = subject.language, round(outcome.npv_eur or 0)
    change = "" if base_eur is None else language.money_change(npv_eur - round(base_eur))
    years = [
        own.payback_year
        for member, own in zip(subject.members, of_members, strict=True)
        if invests(member) and own.npv_eur is not None
    ]
    row = [label, language.money(npv_eur), change, language.payback_range(years)]
    at_a_loss = sum(round(own.npv_eur or 0) < 0 for own in of_members)
    return row if subject.is_member else [*row, language.number(at_a_loss)]


def by_member(
    subject: Subject,
    labels: list[str],
    cells: Callable[[MemberResult], Row],
    total: Row | None = None,
) -> Table:
    say = subject.language.say
    header = [say(f"label.{label}") for label in ("member", *labels)]
    shown = subject.members if len(subject.members) <= MOST_ROWS else subject.featured
    shown_ids = {member.id for member in shown}
    return Table(
        header,
        rows=[[member.id, *cells(member)] for member in shown],
        total=[say("label.all_members"), *total] if total else None,
        rest=[[m.id, *cells(m)] for m in subject.members if m.id not in shown_ids],
    )
