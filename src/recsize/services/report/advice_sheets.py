"""The workbook's sheets on how sure the plan is, and on what else could be chosen."""

from collections.abc import Iterator

from recsize.services.report.language import Language
from recsize.services.report.sheets import EUR, PERCENT, WHOLE, Cell, Column, Rows, Sheet, column
from recsize.services.schema.advice import Alternative, Outlook, Size
from recsize.services.schema.result import Result

_PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}
_OF_A_SIZE = {
    "panels": WHOLE,
    "batteries": WHOLE,
    "investment_eur": EUR,
    "npv_eur": EUR,
    "chance_of_loss": PERCENT,
}


def advice_sheets(result: Result, language: Language) -> Iterator[Sheet]:
    """An analysis that the result lacks has no sheet."""
    member = column(language, "member", width=24)
    size = [column(language, key, form, 14) for key, form in _OF_A_SIZE.items()]
    if result.community.outlook:
        outcomes = [(language.say("label.all_members"), result.community.outlook)]
        outcomes += [(each.id, each.outlook) for each in result.members if each.outlook]
        rows = ([name, *_outlook(outlook, language)] for name, outlook in outcomes)
        yield Sheet("outlook", [member, *_outlook_columns(language)], rows)
    if result.alternatives:
        plan, payback = column(language, "plan", width=24), column(language, "payback_year", WHOLE)
        plans = (row for each in result.alternatives for row in _alternative(each, language))
        yield Sheet("alternatives", [plan, member, *size, payback], plans)
    if any(each.size_curve for each in result.members):
        sizes = (
            [m.id, *_size(point), point.host_id or m.id]
            for m in result.members
            for point in m.size_curve or []
        )
        yield Sheet("size_curves", [member, *size, column(language, "host", width=24)], sizes)


def _outlook_columns(language: Language) -> list[Column]:
    def at(key: str, number_format: str, percent: int) -> Column:
        return Column(language.say(f"workbook.column.{key}", percent=percent), number_format, 18)

    money = [at(key, EUR, p) for key in ("npv_at", "first_year_at") for p in _PERCENTILES.values()]
    paybacks = [at("payback_at", WHOLE, percent) for percent in (50, 95)]
    return [*money, *paybacks, column(language, "chance_of_loss", PERCENT)]


def _outlook(outlook: Outlook, language: Language) -> list[Cell]:
    ranges, payback = (outlook.npv_eur, outlook.first_year_eur), outlook.payback_year
    money = [getattr(each, name) for each in ranges for name in _PERCENTILES]
    paybacks = [_payback(year, language) for year in (payback.p50, payback.p95)]
    return [*money, *paybacks, outlook.chance_of_loss]


def _alternative(plan: Alternative, language: Language) -> Rows:
    name, members = language.say(f"workbook.plan.{plan.name}"), plan.members
    units = sum(each.panels for each in members), sum(each.batteries for each in members)
    money = plan.investment_eur, plan.npv_eur, plan.outlook.chance_of_loss
    yield [name, language.say("label.all_members"), *units, *money]
    for each in members:
        yield [name, each.id, *_size(each), _payback(each.payback_year, language)]


def _size(point: Size) -> list[Cell]:
    return [getattr(point, field) for field in _OF_A_SIZE]


def _payback(year: int | None, language: Language) -> Cell:
    return language.say("format.never") if year is None else year
