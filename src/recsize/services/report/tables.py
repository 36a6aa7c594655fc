"""The tables of a report, as text ready to print."""

from collections.abc import Callable
from dataclasses import dataclass, field

from recsize.services.report.subject import Subject, gain_from_joining_eur
from recsize.services.schema.result import MemberResult, Outcome, RiskOutcome

_MOST_ROWS = 40  # about a page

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

    def cells(outcome: Outcome) -> Row:
        return [
            sized(outcome.panels, outcome.pv_kw, "kW"),
            sized(outcome.batteries, outcome.battery_kwh, "kWh"),
            language.money(outcome.investment_eur),
            language.money(outcome.cash_flow_by_year_eur[1]),
            language.payback(outcome.payback_year),
            language.money(outcome.npv_eur),
        ]

    labels = ("panels", "batteries", "cost", "saving", "payback", "gain")
    return _by_member(subject, labels, cells, cells(subject.outcome))


def fairness_table(subject: Subject) -> Table:
    language = subject.language

    def cells(member: MemberResult) -> Row:
        return [
            language.money(member.bill_before_eur),
            language.money(member.bill_after_eur),
            language.money(member.incentive_eur),
            language.share(member.distribution_factor),
            language.money_change(gain_from_joining_eur(member)),
            language.percent(member.measured_fraction, 0),
        ]

    labels = ("bill_before", "bill_after", "incentive", "share", "joining", "measured")
    return _by_member(subject, labels, cells)


def first_year_table(subject: Subject) -> Table:
    """Where the first year's saving comes from."""
    language, outcome = subject.language, subject.outcome
    incentive_eur = sum(member.incentive_eur for member in subject.members)
    off_bills_eur = outcome.bill_before_eur - outcome.bill_after_eur
    saving_eur = outcome.cash_flow_by_year_eur[1]
    parts = {
        "energy": round(off_bills_eur - incentive_eur),
        "incentive": round(incentive_eur),
        "other": round(saving_eur - off_bills_eur),
    }
    # The largest part takes the rounding, so that the column adds up.
    parts[max(parts, key=lambda part: abs(parts[part]))] += round(saving_eur) - sum(parts.values())
    rows = [
        [language.say(f"first_year.{part}"), language.money_change(eur)]
        for part, eur in parts.items()
    ]
    total = [language.say("label.saving"), language.money(saving_eur)]
    return Table([language.say("first_year.title"), ""], rows, total)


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


def risk_table(subject: Subject) -> Table:
    say, outcome = subject.language.say, subject.outcome
    header = [say("risk.if"), say("label.gain"), say("risk.change"), say("label.payback")]
    planned_eur = [member.npv_eur for member in subject.members]
    rows = [_risk_row(subject, say("risk.as_planned"), outcome, None, planned_eur)]
    for place, risk in enumerate(outcome.risk or []):
        outcomes_eur = [member.risk[place].npv_eur for member in subject.members if member.risk]
        staying_eur = [eur for eur in outcomes_eur if eur is not None]
        if not staying_eur:
            continue
        label, base_eur = say(f"scenario.{risk.scenario}"), outcome.npv_eur
        if (
            None in outcomes_eur
        ):  # the leaver takes its own gain with it; the others lose none of it
            label = say("risk.stayers", scenario=label)
            base_eur -= planned_eur[outcomes_eur.index(None)]
        rows.append(_risk_row(subject, label, risk, base_eur, staying_eur))
    return Table(header if subject.is_member else [*header, say("risk.at_a_loss")], rows)


def _risk_row(
    subject: Subject,
    label: str,
    outcome: Outcome | RiskOutcome,
    base_eur: float | None,
    members_eur: list[float],
) -> Row:
    language, npv_eur = subject.language, round(outcome.npv_eur or 0)
    change = "" if base_eur is None else language.money_change(npv_eur - round(base_eur))
    row = [label, language.money(npv_eur), change, language.payback(outcome.payback_year)]
    at_a_loss = sum(round(eur) < 0 for eur in members_eur)
    return row if subject.is_member else [*row, language.number(at_a_loss)]


def _by_member(
    subject: Subject,
    labels: tuple[str, ...],
    cells: Callable[[MemberResult], Row],
    total: Row | None = None,
) -> Table:
    say = subject.language.say
    header = [say(f"label.{label}") for label in ("member", *labels)]
    shown = subject.members if len(subject.members) <= _MOST_ROWS else subject.featured
    shown_ids = {member.id for member in shown}
    return Table(
        header,
        rows=[[member.id, *cells(member)] for member in shown],
        total=[say("label.all_members"), *total] if total else None,
        rest=[[m.id, *cells(m)] for m in subject.members if m.id not in shown_ids],
    )
