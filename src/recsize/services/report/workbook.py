"""The result as a workbook, in which every NPV is a formula on cash by source and one rate.

In the sheets with a row for each member, row 2 is the community and members start in row 3.
Programs read sheets and columns by position, so new ones go last.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import get_args

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from recsize.services.model.parts import IncentivePart, Part
from recsize.services.report.advice_sheets import advice_sheets
from recsize.services.report.cash import discounted_eur
from recsize.services.report.input_sheets import assumptions_sheet, member_inputs_sheet
from recsize.services.report.language import Language, LanguageCode, load_language
from recsize.services.report.sheets import (
    DECIMAL,
    EUR,
    PERCENT,
    WHOLE,
    Cell,
    Column,
    Formula,
    Rows,
    Sheet,
    column,
    write_sheet,
)
from recsize.services.schema.flows import CashFlows
from recsize.services.schema.result import CommunityResult, MemberResult, Result
from recsize.services.schema.spec import Spec

_SIZES = {  # each field's number format and width
    "panels": (WHOLE, 9),
    "pv_kw": (DECIMAL, 10),
    "batteries": (WHOLE, 10),
    "battery_kwh": (DECIMAL, 10),
    "investment_eur": (EUR, 14),
    "grant_eur": (EUR, 13),
    "npv_eur": (EUR, 14),
    "payback_year": (WHOLE, 15),
    "irr": (PERCENT, 13),
    "standalone_npv_eur": (EUR, 15),
    "bill_before_eur": (EUR, 14),
    "bill_after_eur": (EUR, 14),
    "incentive_eur": (EUR, 17),
    "distribution_factor": ("0.000%", 13),
    "measured_fraction": (PERCENT, 13),
    "outlay_eur": (EUR, 17),
    "generation_kwh": (WHOLE, 13),
    "curtailed_kwh": (WHOLE, 13),
}
_FIRST_YEAR_OF_SOURCES = 3  # the column, after the member, the source and the NPV


def build_workbook(spec: Spec, result: Result, lang: LanguageCode = "en") -> bytes:
    language = load_language(lang, spec.incentive.kind)
    content = io.BytesIO()
    with Workbook(content, {"constant_memory": True}) as workbook:
        for sheet in _Tables(spec, result, language).sheets():
            write_sheet(workbook, sheet, language)
    return content.getvalue()


@dataclass(frozen=True)
class _Tables:
    spec: Spec
    result: Result
    language: Language

    def sheets(self) -> Iterator[Sheet]:
        """Rows are made as they are written."""
        language, say, member = self.language, self.language.say, self._column("member", width=24)
        years = [
            Column(say("workbook.column.in_year", year=year), EUR)
            for year in range(self.spec.finance.horizon_years + 1)
        ]
        sizes = [self._column(field, *form) for field, form in _SIZES.items()]
        yield Sheet("sizes", [member, *sizes], self._sizes())
        yield Sheet("cash_flows", [member, *years], self._cash_flows())
        yield Sheet("npv_by_year", [member, *years], self._npv_by_year())
        months = [Column(month, WHOLE, 10) for month in language.months("abbreviated")]
        energy = [member, self._column("energy", width=16), *months, self._column("year", WHOLE)]
        yield Sheet("monthly_energy", energy, self._monthly_energy())
        scenarios = [
            Column(say("workbook.column.npv_if", scenario=say(f"scenario.{r.scenario}")), EUR, 24)
            for r in self.result.community.risk or []
        ]
        yield Sheet("risk", [member, *scenarios], self._risk())
        yield assumptions_sheet(self.spec, self.result, language)
        yield member_inputs_sheet(self.spec, language)
        notes = [self._column("code", width=28), member, self._column("detail", width=140)]
        yield Sheet("warnings", [*notes, self._column("severity")], self._warnings())
        source = [member, self._column("source", width=30), self._column("npv_eur", EUR, 14)]
        yield Sheet("sources", [*source, *years], self._sources())
        if any(each.assets for each in self.result.members):
            names = [self._column(key, width=18) for key in ("asset", "kind")]
            amounts = [self._column("units", WHOLE), self._column("kw", DECIMAL)]
            amounts += [self._column("price", EUR, 17), self._column("generation_kwh", WHOLE)]
            owners = self._column("owners", width=50)
            yield Sheet("assets", [member, *names, *amounts, owners], self._assets())
        yield from advice_sheets(self.result, language)
        if self.result.community.shared_supply:
            kwh = [self._column(key, WHOLE, 15) for key in ("received_kwh", "delivered_kwh")]
            eur = [
                self._column(key, EUR, 19) for key in (*get_args(IncentivePart), "incentive_eur")
            ]
            yield Sheet("shared_supply", [member, *kwh, *eur], self._shared_supply())

    def _sizes(self) -> Rows:
        for row, name, outcome in self._outcomes():
            cells: dict[str, Cell] = {field: getattr(outcome, field, None) for field in _SIZES}
            cells["npv_eur"] = Formula(
                self._npv(self._sheet("cash_flows"), 1, row), outcome.npv_eur
            )
            if outcome.payback_year is None:
                cells["payback_year"] = self.language.say("format.never")
            if isinstance(outcome, CommunityResult):
                cells["incentive_eur"] = sum(member.incentive_eur for member in self.result.members)
            yield [name, *cells.values()]

    def _cash_flows(self) -> Rows:
        members, sources = self.result.members, self._sheet("sources")
        total_eur = self.result.community.cash_flow_by_year_eur
        yield [self._everyone, *_sums("", 1, range(3, len(members) + 3), total_eur)]
        for member, rows in zip(members, self._rows_of_sources, strict=True):
            cash_eur = member.cash_flow_by_year_eur
            sums = _sums(sources, _FIRST_YEAR_OF_SOURCES, rows, cash_eur) if rows else cash_eur
            yield [member.id, *sums]

    def _npv_by_year(self) -> Rows:
        cash, rate = self._sheet("cash_flows"), self._rate
        for row, name, outcome in self._outcomes():
            cells: list[Cell] = [name, Formula(f"={cash}B{row}", outcome.npv_by_year_eur[0])]
            for year, eur in enumerate(outcome.npv_by_year_eur[1:], start=1):
                before, this = f"{xl_col_to_name(year)}{row}", f"{xl_col_to_name(year + 1)}{row}"
                cells.append(Formula(f"={before}+{cash}{this}/(1+{rate})^{year}", eur))
            yield cells

    def _sources(self) -> Rows:
        """The community's sums of each source, and then each member's own figures."""
        finance, years = self.spec.finance, range(self.spec.finance.horizon_years + 1)

        def lead(row: int, name: str, part: str, cash_eur: list[float]) -> list[Cell]:
            formula = self._npv("", _FIRST_YEAR_OF_SOURCES, row)
            npv = Formula(formula, discounted_eur(finance, cash_eur))
            return [name, self.language.say(f"workbook.part.{part}"), npv]

        top, bottom = self._rows_of_sources[0].start, self._rows_of_sources[-1].stop - 1
        letters = [xl_col_to_name(_FIRST_YEAR_OF_SOURCES + year) for year in years]
        totals_eur = CashFlows.of(self.result.community).parts
        for row, part in enumerate(self._parts, start=2):
            sums = [
                Formula(f"=SUMIF($B{top}:$B{bottom},$B{row},{at}{top}:{at}{bottom})", eur)
                for at, eur in zip(letters, totals_eur[part], strict=True)
            ]
            yield [*lead(row, self._everyone, part, totals_eur[part]), *sums]
        members = zip(self.result.members, self._parts_eur, self._rows_of_sources, strict=True)
        for member, parts_eur, rows in members:
            for row, (part, cash_eur) in zip(rows, parts_eur.items(), strict=True):
                yield [*lead(row, member.id, part, cash_eur), *(eur or None for eur in cash_eur)]

    def _assets(self) -> Rows:
        language = self.language
        for given, member in zip(self.spec.members, self.result.members, strict=True):
            owners = "; ".join(f"{who} ({language.share(f)})" for who, f in given.owners.items())
            for asset in member.assets or []:
                kind = language.say(f"workbook.kind.{asset.kind}")
                figures = asset.units, asset.kw, asset.investment_eur, asset.generation_kwh
                yield [member.id, asset.id, kind, *figures, owners]

    def _shared_supply(self) -> Rows:
        """The first year."""
        for row, name, outcome in self._outcomes():
            if supply := outcome.shared_supply:
                eur = [supply.parts_eur[part][1] for part in get_args(IncentivePart)]
                total = Formula(f"=SUM(D{row}:{xl_col_to_name(2 + len(eur))}{row})", sum(eur))
                yield [name, supply.received_kwh, supply.delivered_kwh, *eur, total]

    def _monthly_energy(self) -> Rows:
        flows = (
            (name, self.language.say(f"workbook.flow.{field}"), kwh)
            for _, name, outcome in self._outcomes()
            for field, kwh in outcome.monthly
        )
        for row, (name, flow, kwh) in enumerate(flows, start=2):
            yield [name, flow, *kwh, Formula(f"=SUM(C{row}:N{row})", sum(kwh))]

    def _risk(self) -> Rows:
        for _, name, outcome in self._outcomes():
            npv_eur = {risk.scenario: risk.npv_eur for risk in outcome.risk or []}
            yield [name, *(npv_eur.get(risk.scenario) for risk in self.result.community.risk or [])]

    def _warnings(self) -> Rows:
        """A result's own details are in English."""
        language = self.language
        for each in self.result.warnings:
            figures = language.warning_figures(each.code, each.figures or {})
            text = " ".join([language.warning(each.code), *figures])
            severity = each.severity and language.say(f"workbook.severity.{each.severity}")
            detail = each.detail if language.code == "en" else text
            yield [each.code, each.member_id, detail, severity]

    def _outcomes(self) -> Iterator[tuple[int, str, CommunityResult | MemberResult]]:
        """Each one's row number and name."""
        yield 2, self._everyone, self.result.community
        for row, member in enumerate(self.result.members, start=3):
            yield row, member.id, member

    @cached_property
    def _parts_eur(self) -> list[dict[str, list[float]]]:
        """By member, the sources that it has."""
        every = (CashFlows.of(member).parts for member in self.result.members)
        return [{part: eur for part, eur in parts.items() if any(eur)} for parts in every]

    @cached_property
    def _parts(self) -> list[str]:
        """Those that anybody has, even if they cancel between members."""
        had = {part for parts_eur in self._parts_eur for part in parts_eur}
        return [part for part in (*get_args(Part), "other") if part in had]

    @cached_property
    def _rows_of_sources(self) -> list[range]:
        """By member."""
        starts = accumulate(map(len, self._parts_eur), initial=len(self._parts) + 2)
        return [range(at, at + len(own)) for own, at in zip(self._parts_eur, starts, strict=False)]

    def _npv(self, sheet: str, first: int, row: int) -> str:
        """A spreadsheet's NPV discounts its first value, so year 0 stands outside it."""
        places = first, first + 1, first + self.spec.finance.horizon_years
        now, later, last = (f"{xl_col_to_name(place)}{row}" for place in places)
        return f"={sheet}{now}+NPV({self._rate},{sheet}{later}:{last})"

    @cached_property
    def _rate(self) -> str:
        return self._sheet("assumptions") + "$B$2"

    @property
    def _everyone(self) -> str:
        return self.language.say("label.all_members")

    def _sheet(self, key: str) -> str:
        """As a formula names it."""
        return f"'{self.language.say(f'workbook.sheet.{key}')}'!"

    def _column(self, key: str, number_format: str = "General", width: int = 13) -> Column:
        return column(self.language, key, number_format, width)


def _sums(sheet: str, first: int, rows: range, totals_eur: list[float]) -> list[Formula]:
    """For each year, the sum over these rows; year 0 is in column `first`."""
    letters = map(xl_col_to_name, range(first, first + len(totals_eur)))
    return [
        Formula(f"=SUM({sheet}{at}{rows[0]}:{at}{rows[-1]})", eur)
        for at, eur in zip(letters, totals_eur, strict=True)
    ]
