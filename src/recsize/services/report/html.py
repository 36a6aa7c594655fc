"""The report: one HTML page that needs no network and runs no script."""

from collections.abc import Callable, Iterable

from jinja2 import Environment, PackageLoader, StrictUndefined

from recsize.services.flows import FlowTable
from recsize.services.report import (
    cash,
    energy_figures,
    money_figures,
    purchases,
    sharing,
    supply,
    tables,
    trust,
)
from recsize.services.report.assumptions import list_assumptions
from recsize.services.report.charts import Chart, Series
from recsize.services.report.choices import compare_choices
from recsize.services.report.decision import state_decision
from recsize.services.report.language import LanguageCode, load_language
from recsize.services.report.policy import CONTENT_SECURITY_POLICY
from recsize.services.report.subject import find_subject
from recsize.services.schema.result import Result
from recsize.services.schema.spec import Spec

_TEMPLATES = Environment(
    loader=PackageLoader("recsize.services.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render_report(
    spec: Spec,
    result: Result,
    flows: FlowTable,
    *,
    lang: LanguageCode = "en",
    member_id: str | None = None,
    flows_of: Callable[[str], FlowTable] | None = None,
) -> str:
    """The community's page, or that of one member.

    `flows` are those of whoever the page is for. Given `flows_of`, which finds a member's flows
    by its id, the community's page also draws the seasonal days of the members it names.
    """
    subject = find_subject(spec, result, load_language(lang, spec.incentive.kind), member_id)
    member_days = []
    if flows_of and len(subject.members) > 1:
        member_days = energy_figures.member_season_charts(subject, flows_of)
    return _TEMPLATES.get_template("report.html").render(
        policy=CONTENT_SECURITY_POLICY,
        subject=subject,
        language=subject.language,
        say=subject.language.say,
        decision=state_decision(subject),
        assumptions=list_assumptions(subject),
        choices=compare_choices(subject),
        days=energy_figures.season_charts(subject, flows) if subject.has_energy else [],
        member_days=member_days,
        cash=cash,
        energy=energy_figures,
        purchases=purchases,
        money=money_figures,
        sharing=sharing,
        supply=supply,
        tables=tables,
        trust=trust,
        joint_legend=_joint_legend,
    )


def _joint_legend(charts: Iterable[Chart]) -> list[Series]:
    return list({series.label: series for chart in charts for series in chart.legend}.values())
