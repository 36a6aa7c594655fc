"""The plan among its alternatives: what a smaller or a larger outlay would gain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from recsize.services.report import charts
from recsize.services.report.charts import Chart, Dot, Series
from recsize.services.report.language import isolated
from recsize.services.report.subject import Subject
from recsize.services.report.tables import Table
from recsize.services.schema.advice import NEARLY_ALL_THE_GAIN, Alternative, SizePoint

_COLOURS = {
    "plan": charts.BLUE,
    "nothing": charts.INK,
    "smaller": charts.GREEN,
    "larger": charts.VERMILION,
    "half_outlay": charts.GREEN,
    "half_of_highest": charts.GREEN,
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
    host_id = curve[0].host_id if curve else None
    sentences = [
        subject.language.say("choices.sizes_at", host=isolated(host_id))
        if host_id
        else subject.language.say(f"choices.{key}"),
        *_last_part(subject, choices),
    ]
    if any(round(choice.npv_eur) > round(subject.outcome.npv_eur) for choice in choices):
        sentences.append(subject.say(f"choices.why_{subject.spec.finance.objective}"))
    return Choices(sentences, _chart(subject, choices, curve), _table(subject, choices))


def _own_sizes(subject: Subject, curve: Sequence[SizePoint]) -> list[_Choice]:
    language = subject.language
    built = {m.id: (m.panels, m.batteries) for m in subject.result.members}
    plan = next((p for p in curve if _size(p) == built[p.host_id or subject.members[0].id]), None)
    if plan is None or len({round(point.investment_eur) for point in curve}) < 2:
        return []
    cheaper = [point for point in curve if point.investment_eur < plan.investment_eur]
    dearer = [point for point in curve if point.investment_eur > plan.investment_eur]
    nothing = next((point for point in cheaper if _size(point) == (0, 0)), None)
    cheaper = [point for point in cheaper if point is not nothing]
    base_eur = nothing.npv_eur if nothing else 0.0
    enough_eur = base_eur + NEARLY_ALL_THE_GAIN * (plan.npv_eur - base_eur)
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


def _last_part(subject: Subject, choices: list[_Choice]) -> Iterator[str]:
    """What the plan costs and gains beyond the smaller choice, which the chart only hints at."""
    named = {choice.name: choice for choice in choices}
    language, plan, smaller = subject.language, named.get("plan"), named.get("smaller")
    if plan and smaller and plan.npv_eur > smaller.npv_eur:
        cost = language.money(round(plan.investment_eur) - round(smaller.investment_eur))
        gain = language.money(round(plan.npv_eur) - round(smaller.npv_eur))
        yield language.say("choices.last_part", size=smaller.size, cost=cost, gain=gain)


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
    if all(choice.name != "highest_npv" for choice in choices.values()):
        return list(choices.values())
    return [
        replace(choice, name="half_of_highest") if choice.name == "half_outlay" else choice
        for choice in choices.values()
    ]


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
    best = {point.panels: point for point in sorted(curve, key=lambda point: point.npv_eur)}
    path = sorted((point.investment_eur, point.npv_eur) for point in best.values())
    units = say("choices.outlay"), say("unit.eur_today")
    return charts.dot_chart(subject.language, say("choices.chart"), units, dots, path)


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
