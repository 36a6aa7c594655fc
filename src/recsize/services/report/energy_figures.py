"""Charts of energy: by month, and hour by hour on a day of each season."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.flows import FlowTable
from recsize.services.report import charts
from recsize.services.report.charts import Chart, Scale, Series
from recsize.services.report.language import Language
from recsize.services.report.seasons import SeasonDay, pick_days
from recsize.services.report.subject import Subject


def monthly_charts(subject: Subject) -> list[Chart]:
    """Where the electricity used comes from, and where that produced goes."""
    say, monthly = subject.language.say, subject.outcome.monthly
    demand_kwh, imported_kwh = np.array(monthly.demand_kwh), np.array(monthly.imported_kwh)
    generation_kwh, exported_kwh = np.array(monthly.generation_kwh), np.array(monthly.exported_kwh)
    used = [
        Series(say("energy.own"), np.maximum(demand_kwh - imported_kwh, 0), charts.ORANGE),
        Series(say("flow.imported_kwh"), imported_kwh, charts.BLUE),
    ]
    kept = "energy.kept_or_lost" if round(subject.outcome.curtailed_kwh or 0) else "energy.kept"
    produced = [
        Series(say(kept), np.maximum(generation_kwh - exported_kwh, 0), charts.ORANGE),
        Series(say("flow.exported_kwh"), exported_kwh, charts.SKY),
    ]
    figures = [_by_month(subject.language, say("energy.used"), used)] if demand_kwh.any() else []
    if generation_kwh.any():
        figures.append(_by_month(subject.language, say("energy.produced"), produced))
    return figures


def shared_chart(subject: Subject) -> Chart:
    say = subject.language.say
    shared_kwh = subject.result.community.monthly.shared_kwh
    layer = Series(say("flow.shared_kwh"), shared_kwh, charts.GREEN)
    return _by_month(subject.language, say("incentive.shared_chart"), [layer])


def season_charts(subject: Subject, flows: FlowTable) -> list[Chart]:
    """A chart for each season's day, all on one scale."""
    language = subject.language
    days = _days(subject, flows)
    year = _balance(language, _end_to_end(days))
    hours = Scale(language.say("unit.hour"), {hour: str(hour) for hour in range(0, 25, 6)})
    return [
        _balance(language, day.columns, like=year).draw(
            language, f"{language.say(f'season.{day.season}')}, {language.day(day.date)}", hours
        )
        for day in days
    ]


def member_season_charts(subject: Subject, flows_of: Callable[[str], FlowTable]) -> list[Chart]:
    """A chart for each member, with its four days side by side."""
    language = subject.language
    figures = []
    for member in subject.featured:
        if not (member.demand_kwh or member.generation_kwh):
            continue
        days = _days(subject, flows_of(member.id))
        names = {24 * i + 12.0: language.say(f"season.{day.season}") for i, day in enumerate(days)}
        scale = Scale("", names, dividers=(24, 48, 72))
        balance = _balance(language, _end_to_end(days))
        figures.append(balance.draw(language, member.id, scale, len(days)))
    return figures


@dataclass(frozen=True)
class _Balance:
    """What reaches the meters each hour, above zero, and what leaves them, below."""

    demand: Series
    above: list[Series]
    below: list[Series]
    extent: tuple[float, float]

    def draw(self, language: Language, title: str, scale: Scale, days: int = 1) -> Chart:
        return charts.balance_chart(
            language,
            title,
            language.say("unit.kwh_an_hour"),
            scale,
            above=self.above,
            below=self.below,
            line=self.demand,
            extent=self.extent,
            hours=24 * days,
        )


def _balance(language: Language, kwh: dict[str, Floats], like: _Balance | None = None) -> _Balance:
    def series(*layers: tuple[str, Floats, str]) -> list[Series]:
        return [
            Series(language.say(f"flow.{name}"), values, colour)
            for name, values, colour in layers
            if values.max() > 1e-6
        ]

    shared_kwh = kwh.get("shared_kwh", np.zeros_like(kwh["import_kwh"]))
    curtailed_kwh = kwh.get("curtailed_kwh", np.zeros_like(shared_kwh))
    above = series(
        ("generation_kwh", kwh["generation_kwh"], charts.ORANGE),
        ("discharge_kwh", kwh["discharge_kwh"], charts.WINE),
        ("shared_kwh", shared_kwh, charts.GREEN),
        ("imported_kwh", kwh["import_kwh"] - shared_kwh, charts.BLUE),
    )
    below = series(
        ("charge_kwh", kwh["charge_kwh"], charts.PURPLE),
        ("exported_kwh", kwh["export_kwh"], charts.SKY),
        ("curtailed_kwh", curtailed_kwh, charts.GREY),
    )
    demand = Series(language.say("flow.demand_kwh"), kwh["demand_kwh"], charts.INK, ())
    inflow_kwh = kwh["generation_kwh"] + kwh["discharge_kwh"] + kwh["import_kwh"]
    outflow_kwh = kwh["charge_kwh"] + kwh["export_kwh"] + curtailed_kwh
    extent = (-outflow_kwh.max(), max(inflow_kwh.max(), kwh["demand_kwh"].max()))
    return _Balance(demand, above, below, like.extent if like else extent)


def _days(subject: Subject, flows: FlowTable) -> list[SeasonDay]:
    return pick_days(flows, southern=(subject.spec.site.latitude or 0) < 0)


def _end_to_end(days: list[SeasonDay]) -> dict[str, Floats]:
    return {name: np.concatenate([day.columns[name] for day in days]) for name in days[0].columns}


def _by_month(language: Language, title: str, layers: list[Series]) -> Chart:
    scale = Scale("", dict(enumerate(language.months("narrow"))))
    return charts.column_chart(language, title, language.say("unit.kwh_a_month"), scale, layers)
