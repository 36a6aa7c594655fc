"""The plan among its alternatives: what a smaller or a larger outlay would gain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from recsize.services.report import charts
from recsize.services.report.charts import Chart, Dot, Series
from recsize.services.report.subject import Subject
from recsize.services.report.tables import Table
from recsize.services.schema.advice import Alternative, SizePoint

_MOST_OF_THE_GAIN = 0.8  # what the smaller choice keeps, if any size does
_COLOURS = {
    "plan": charts.BLUE,
    "nothing": charts.INK,
    "smaller": charts.GREEN,
    "larger": charts.VERMILION,
    "half_outlay": charts.GREEN,
    "cautious": charts.PURPLE,
    "highest_npv": charts.VERMILION,
}


@dataclass(frozen=True)
class Choices:
    sentences: list[str]
    chart: Chart
    table: Table


@dataclass(frozen=True)
class _Choice:
    name: str
    investment_eur: float
    npv_eur: float
    chance_of_loss: float
    size: str = ""
    range_eur: tuple[float, float] | None = None


def compare_choices(subject: Subject) -> Choices | None:
    """A member's own sizes, or else the community's other plans. None where no outlay differs."""
    curve = (subject.members[0].size_curve or []) if subject.is_member else []
    choices, key = _own_sizes(subject, curve), "sizes"
    if not choices:
        choices, curve, key = _other_plans(subject), [], "yours" if subject.is_member else "plans"
    if len({round(choice.investment_eur) for choice in choices}) < 2:
        return None
    choices.sort(key=lambda choice: choice.investment_eur)
    sentences = [subject.language.say(f"choices.{key}")]
    if any(round(choice.npv_eur) > round(subject.outcome.npv_eur) for choice in choices):
        sentences.append(subject.say(f"choices.why_{subject.spec.finance.objective}"))
    return Choices(sentences, _chart(subject, choices, curve), _table(subject, choices))


def _own_sizes(subject: Subject, curve: Sequence[SizePoint]) -> list[_Choice]:
    language, outcome = subject.language, subject.outcome
    plan = next((p for p in curve if _size(p) == (outcome.panels, outcome.batteries)), None)
    if plan is None or len({round(point.investment_eur) for point in curve}) < 2:
        return []
    cheaper = [point for point in curve if point.investment_eur < plan.investment_eur]
    dearer = [point for point in curve if point.investment_eur > plan.investment_eur]
    nothing = next((point for point in cheaper if _size(point) == (0, 0)), None)
    cheaper = [point for point in cheaper if point is not nothing]
    base_eur = nothing.npv_eur if nothing else 0.0
    enough_eur = base_eur + _MOST_OF_THE_GAIN * (plan.npv_eur - base_eur)
    smaller = min(
        (point for point in cheaper if point.npv_eur >= enough_eur),
        key=lambda point: point.investment_eur,
        default=max(cheaper, key=lambda point: point.npv_eur, default=None),
    )
    larger = max(dearer, key=lambda point: point.npv_eur, default=None)

    def size(point: SizePoint) -> str:
        counts = zip(("panels", "batteries"), _size(point), strict=True)
        return " + ".join(language.say(f"choices.{name}", count=n) for name, n in counts if n)

    points = {"nothing": nothing, "smaller": smaller, "plan": plan, "larger": larger}
    return [
        _Choice(name, point.investment_eur, point.npv_eur, point.chance_of_loss, size(point))
        for name, point in points.items()
        if point
    ]


def _size(point: SizePoint) -> tuple[int, int]:
    return point.panels, point.batteries


def _other_plans(subject: Subject) -> list[_Choice]:
    """The spec's objective comes first, as the plan; another that equals it is not repeated."""
    chosen = "cautious" if subject.spec.finance.objective == "cautious" else "highest_npv"
    choices: dict[tuple[int, int], _Choice] = {}
    for each in sorted(subject.result.alternatives or (), key=lambda each: each.name != chosen):
        choice = _in_alternative(subject, each)
        key = round(choice.investment_eur), round(choice.npv_eur)
        choices.setdefault(key, replace(choice, name="plan") if each.name == chosen else choice)
    return list(choices.values())


def _in_alternative(subject: Subject, plan: Alternative) -> _Choice:
    if subject.own_spec:
        [own] = (member for member in plan.members if member.id == subject.own_spec.id)
        return _Choice(plan.name, own.investment_eur, own.npv_eur, own.chance_of_loss)
    chances = (member.chance_of_loss for member in plan.members if member.investment_eur > 0)
    chance, eur = max(chances, default=plan.outlook.chance_of_loss), plan.outlook.npv_eur
    return _Choice(plan.name, plan.investment_eur, plan.npv_eur, chance, "", (eur.p05, eur.p95))


def _chart(subject: Subject, choices: list[_Choice], curve: Sequence[SizePoint]) -> Chart:
    say = subject.language.say
    dots = [
        Dot(
            Series(say(f"choice.{c.name}"), [c.investment_eur, c.npv_eur], _COLOURS[c.name]),
            c.range_eur,
            is_chosen=c.name == "plan",
        )
        for c in choices
    ]
    by_batteries: dict[int, list[tuple[float, float]]] = {}
    for point in curve:
        by_batteries.setdefault(point.batteries, []).append((point.investment_eur, point.npv_eur))
    paths = [sorted(path) for path in by_batteries.values()]
    units = say("choices.outlay"), say("unit.eur_today")
    return charts.dot_chart(subject.language, say("choices.chart"), units, dots, paths)


def _table(subject: Subject, choices: list[_Choice]) -> Table:
    language, say = subject.language, subject.language.say
    rows = [
        [
            say(f"choice.{choice.name}") + (f": {choice.size}" if choice.size else ""),
            language.money(choice.investment_eur),
            language.money(choice.npv_eur),
            language.chance(choice.chance_of_loss),
        ]
        for choice in choices
    ]
    header = [say(f"label.{label}") for label in ("choice", "cost", "gain", "chance")]
    return Table(header, rows)
