"""Charts of money: NPV trajectories, bills, incentives, and joining against going alone."""

from itertools import cycle

import numpy as np

from recsize.services.report import charts
from recsize.services.report.charts import Chart, Scale, Series
from recsize.services.report.subject import MOST_NAMED, Subject, energy_bills_eur, objective_eur

# Six colours and four dashes: neighbours differ in both, and twelve lines never repeat.
_COLOURS = (charts.BLUE, charts.ORANGE, charts.GREEN, charts.VERMILION, charts.SKY, charts.PURPLE)
_DASHES = ((), (4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2))


def npv_chart(subject: Subject) -> Chart:
    title = subject.say("npv.whole")
    line = Series(title, subject.outcome.npv_by_year_eur, charts.BLUE, ())
    return _over_the_years(subject, title, [line])


def cash_flow_chart(subject: Subject) -> Chart:
    language = subject.language
    title, unit = language.say("npv.cash_flow"), language.say("unit.eur_a_year")
    layer = Series(title, subject.outcome.cash_flow_by_year_eur, charts.BLUE)
    return charts.column_chart(language, title, unit, _years(subject), [layer])


def members_npv_chart(subject: Subject) -> Chart:
    say = subject.language.say
    if len(subject.members) <= MOST_NAMED:
        lines = [
            Series(member.id, member.npv_by_year_eur, colour, dashes)
            for member, colour, dashes in zip(subject.members, cycle(_COLOURS), cycle(_DASHES))
        ]
        return _over_the_years(subject, say("npv.each"), lines)
    investors = subject.investors
    paths = [member.npv_by_year_eur for member in investors or subject.members]
    low, middle, high = np.percentile(paths, [10, 50, 90], axis=0)
    return _over_the_years(
        subject,
        say("npv.investors" if investors else "npv.each"),
        [Series(say("npv.median"), middle, charts.BLUE, ())],
        Series(say("npv.band"), [low, high], charts.PALE_BLUE),
    )


def bills_chart(subject: Subject) -> Chart:
    say, members = subject.language.say, subject.featured
    before_eur, after_eur = np.transpose([energy_bills_eur(member) for member in members])
    bars = [
        Series(say("label.bill_before"), before_eur, charts.GREY),
        Series(say("label.bill_after"), after_eur, charts.BLUE),
    ]
    return _by_member(subject, say("bills.chart"), say("unit.eur_a_year"), bars)


def incentives_chart(subject: Subject) -> Chart:
    language, members = subject.language, subject.featured
    say = language.say
    bar = Series(say("label.incentive"), [m.incentive_eur for m in members], charts.GREEN)
    labels = [
        f"{language.money(m.incentive_eur)} · {language.share(m.distribution_factor)}"
        if m.shared_supply is None  # the factor is of the whole sum
        else language.money(m.incentive_eur)
        for m in members
    ]
    names = [member.id for member in members]
    return charts.bar_chart(say("incentive.chart"), say("unit.eur_a_year"), names, [bar], [labels])


def alone_chart(subject: Subject) -> Chart:
    say, members = subject.language.say, subject.featured
    bars = [
        Series(say("alone.alone"), [m.standalone_npv_eur or 0 for m in members], charts.GREY),
        Series(say("alone.joined"), [objective_eur(m) for m in members], charts.BLUE),
    ]
    is_cautious = subject.outcome.cautious_npv_eur is not None
    title = say("alone.chart_at_low_prices" if is_cautious else "alone.chart")
    return _by_member(subject, title, say("unit.eur_today"), bars)


def _over_the_years(
    subject: Subject, title: str, lines: list[Series], band: Series | None = None
) -> Chart:
    unit = subject.language.say("unit.eur_today")
    return charts.line_chart(subject.language, title, unit, _years(subject), lines, band)


def _years(subject: Subject) -> Scale:
    horizon = subject.spec.finance.horizon_years
    years = range(0, horizon + 1, 5 if horizon > 12 else 1)
    return Scale(subject.language.say("unit.years"), {year: str(year) for year in years})


def _by_member(subject: Subject, title: str, unit: str, bars: list[Series]) -> Chart:
    labels = [[subject.language.money(eur) for eur in bar.array] for bar in bars]
    return charts.bar_chart(title, unit, [member.id for member in subject.featured], bars, labels)
