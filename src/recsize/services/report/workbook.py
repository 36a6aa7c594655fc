"""The result as a workbook, in which every NPV is a formula on the cash flows and one rate.

In the sheets with a row for each member, row 2 is the community and members start in row 3.
"""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from recsize.services.report.language import load_language
from recsize.services.report.sheets import (
    DECIMAL,
    EUR,
    PERCENT,
    WHOLE,
    Cell,
    Column,
    Formula,
    write_sheet,
)
from recsize.services.schema.result import CommunityResult, MemberResult, Result
from recsize.services.schema.series import Values
from recsize.services.schema.spec import Spec

_COMMUNITY = "All members"
_MEMBER = Column("Member", width=24)
_RATE = "Assumptions!$B$2"

_SIZES = {
    "panels": Column("Panels", WHOLE, 9),
    "pv_kw": Column("PV (kW)", DECIMAL, 10),
    "batteries": Column("Batteries", WHOLE, 10),
    "battery_kwh": Column("Storage (kWh)", DECIMAL, 10),
    "investment_eur": Column("Investment (€)", EUR, 14),
    "grant_eur": Column("Grant (€)", EUR),
    "npv_eur": Column("NPV (€)", EUR, 14),
    "payback_year": Column("Payback year, as studied", WHOLE),
    "irr": Column("IRR, as studied", PERCENT),
    "standalone_npv_eur": Column("NPV alone, as studied (€)", EUR, 14),
    "bill_before_eur": Column("Bill before (€/year)", EUR),
    "bill_after_eur": Column("Bill after (€/year)", EUR),
    "incentive_eur": Column("Incentive received (€/year)", EUR, 17),
    "distribution_factor": Column("Distribution factor", "0.000%"),
    "measured_fraction": Column("Hours measured", PERCENT),
}

Rows = Iterator[list[Cell]]


def build_workbook(spec: Spec, result: Result) -> bytes:
    years = [Column(f"Year {year} (€)", EUR) for year in range(spec.finance.horizon_years + 1)]
    months = [Column(month, WHOLE, 10) for month in load_language("en").months("abbreviated")]
    energy = [_MEMBER, Column("Energy (kWh)", width=16), *months, Column("Year", WHOLE)]
    scenarios = [
        Column(f"{load_language('en').say(f'scenario.{risk.scenario}')}: NPV (€)", EUR, 22)
        for risk in result.community.risk or []
    ]
    inputs = [Column("Field", width=42), Column("Value", width=22), Column("Meaning", width=90)]
    own_inputs = [_MEMBER, *inputs[:2]]
    warnings = [Column("Code", width=28), _MEMBER, Column("Detail", width=140)]

    content = io.BytesIO()
    with Workbook(content, {"constant_memory": True}) as workbook:
        write_sheet(workbook, "Sizes", [_MEMBER, *_SIZES.values()], _sizes(result))
        write_sheet(workbook, "Cash flows", [_MEMBER, *years], _cash_flows(result))
        write_sheet(workbook, "NPV by year", [_MEMBER, *years], _npv_by_year(result))
        write_sheet(workbook, "Monthly energy", energy, _monthly_energy(result))
        write_sheet(workbook, "Risk", [_MEMBER, *scenarios], _risk(result))
        write_sheet(workbook, "Assumptions", inputs, _assumptions(spec, result))
        write_sheet(workbook, "Member inputs", own_inputs, _member_inputs(spec))
        notes = [[each.code, each.member_id, each.detail] for each in result.warnings]
        write_sheet(workbook, "Warnings", warnings, notes)
    return content.getvalue()


def _outcomes(result: Result) -> Iterator[tuple[int, str, CommunityResult | MemberResult]]:
    """Each one's row number and name."""
    yield 2, _COMMUNITY, result.community
    for row, member in enumerate(result.members, start=3):
        yield row, member.id, member


def _sizes(result: Result) -> Rows:
    for row, name, outcome in _outcomes(result):
        cells: dict[str, Cell] = {field: getattr(outcome, field, None) for field in _SIZES}
        last = xl_col_to_name(len(outcome.cash_flow_by_year_eur))
        # A spreadsheet's NPV discounts its first value, so year 0 stands outside it.
        npv = f"='Cash flows'!B{row}+NPV({_RATE},'Cash flows'!C{row}:{last}{row})"
        cells["npv_eur"] = Formula(npv, outcome.npv_eur)
        if outcome.payback_year is None:
            cells["payback_year"] = "never"
        if isinstance(outcome, CommunityResult):
            cells["incentive_eur"] = sum(member.incentive_eur for member in result.members)
        yield [name, *cells.values()]


def _cash_flows(result: Result) -> Rows:
    last_row = len(result.members) + 2
    totals = [
        Formula(f"=SUM({xl_col_to_name(place)}3:{xl_col_to_name(place)}{last_row})", eur)
        for place, eur in enumerate(result.community.cash_flow_by_year_eur, start=1)
    ]
    yield [_COMMUNITY, *totals]
    for member in result.members:
        yield [member.id, *member.cash_flow_by_year_eur]


def _npv_by_year(result: Result) -> Rows:
    for row, name, outcome in _outcomes(result):
        cells: list[Cell] = [name, Formula(f"='Cash flows'!B{row}", outcome.npv_by_year_eur[0])]
        for year, eur in enumerate(outcome.npv_by_year_eur[1:], start=1):
            before, this = f"{xl_col_to_name(year)}{row}", f"{xl_col_to_name(year + 1)}{row}"
            cells.append(Formula(f"={before}+'Cash flows'!{this}/(1+{_RATE})^{year}", eur))
        yield cells


def _monthly_energy(result: Result) -> Rows:
    flows = (
        (name, field.removesuffix("_kwh").replace("_", "-"), kwh)
        for _, name, outcome in _outcomes(result)
        for field, kwh in outcome.monthly
    )
    for row, (name, flow, kwh) in enumerate(flows, start=2):
        yield [name, flow, *kwh, Formula(f"=SUM(C{row}:N{row})", sum(kwh))]


def _risk(result: Result) -> Rows:
    for _, name, outcome in _outcomes(result):
        npv_eur = {risk.scenario: risk.npv_eur for risk in outcome.risk or []}
        yield [name, *(npv_eur.get(risk.scenario) for risk in result.community.risk or [])]


def _assumptions(spec: Spec, result: Result) -> Rows:
    rate = "finance.discount_rate"
    note = "Change it, and every NPV in Sizes and NPV by year follows. The sizes stay as they are."
    yield [rate, spec.finance.discount_rate, note]
    for field, value, meaning in _fields(spec, skip=("members", "webhook_url", "year")):
        if field != rate:
            yield [field, value, meaning]
    yield ["year", result.year, "The study year."]
    yield [
        "result.solver.status",
        result.solver.status,
        "`optimal` if the gap asked for is proven.",
    ]
    yield ["result.solver.gap", result.solver.gap, "The most that a better plan could add."]
    yield [
        "result.solver.upper_bound_eur",
        result.solver.upper_bound_eur,
        result.solver.bound_covers,
    ]
    yield ["result.version", result.version, "The release that computed the result."]


def _member_inputs(spec: Spec) -> Rows:
    for member in spec.members:
        for field, value, _ in _fields(member, skip=("id",)):
            yield [member.id, field, value]


def _fields(part: BaseModel, skip: tuple[str, ...] = ()) -> Iterator[tuple[str, Cell, str]]:
    """Every value in a part of a spec, with its dotted name and its meaning."""
    for name, value in part:
        if name not in skip:
            field = type(part).model_fields[name]
            yield from _leaves(field.alias or name, value, field.description or "")


def _leaves(name: str, value: Any, meaning: str) -> Iterator[tuple[str, Cell, str]]:
    match value:
        case None:
            return
        case BaseModel():
            for field, leaf, own_meaning in _fields(value):
                yield f"{name}.{field}", leaf, own_meaning or meaning
        case list() | dict():
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from _leaves(f"{name}.{key}", item, meaning)
        case Values():
            yield name, f"{np.count_nonzero(~np.isnan(value.array))} values", meaning
        case _:
            yield name, value if isinstance(value, int | float) else str(value), meaning
