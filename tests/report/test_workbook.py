"""IronCalc, a spreadsheet engine, recalculates the formulas in a copy with no stored values."""

import io
from functools import cache

import ironcalc
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from recsize.services.report.workbook import build_workbook
from tests.report.samples import AWKWARD_NAMES, awkward, by_hand

SIZES, CASH_FLOWS, NPV_BY_YEAR, MONTHLY = range(4)
NPV_COLUMN = 8


@cache
def content(sample):
    return build_workbook(sample.spec, sample.result)


def stored(sample, sheet):
    return CalamineWorkbook.from_filelike(io.BytesIO(content(sample))).get_sheet_by_name(sheet)


def recalculated(sample, folder, edits=()):
    workbook = openpyxl.load_workbook(io.BytesIO(content(sample)))
    for sheet, cell, value in edits:
        workbook[sheet][cell] = value
    workbook.save(folder / "edited.xlsx")
    model = ironcalc.load_from_xlsx(str(folder / "edited.xlsx"))
    model.evaluate()
    return model.get_cell_value


def test_recalculated_npv_agrees_with_the_result(tmp_path):
    result, cell = awkward().result, recalculated(awkward(), tmp_path)
    for row, outcome in enumerate([result.community, *result.members], start=2):
        assert cell(SIZES, row, NPV_COLUMN) == pytest.approx(outcome.npv_eur, abs=0.01)
        by_year = [cell(NPV_BY_YEAR, row, column) for column in range(2, 33)]
        assert by_year == pytest.approx(outcome.npv_by_year_eur, abs=0.01)
    assert cell(MONTHLY, 2, 15) == pytest.approx(result.community.demand_kwh, abs=0.01)


def test_npv_follows_the_rate_and_the_cash_flows(tmp_path):
    edits = [("Assumptions", "B2", 0.1), ("Cash flows", "B3", -2500)]
    cell, annuity = recalculated(by_hand(), tmp_path, edits), (1 - 1.1**-10) / 0.1
    assert cell(SIZES, 3, NPV_COLUMN) == pytest.approx(-2500 + 540.2 * annuity)
    assert cell(SIZES, 2, NPV_COLUMN) == pytest.approx(-2500 + 657 * annuity)
    assert cell(NPV_BY_YEAR, 3, 3) == pytest.approx(-2500 + 540.2 / 1.1)


def test_a_viewer_that_does_not_calculate_sees_the_same_figures():
    header, community, baker, _ = stored(by_hand(), "Sizes").to_python()
    baker = dict(zip(header, baker, strict=True))
    assert [baker["Member"], baker["Panels"], baker["Investment (€)"]] == ["baker", 2, 2000]
    assert [baker["NPV (€)"], community[NPV_COLUMN - 1]] == pytest.approx([3402, 4570])


def test_assumptions_hold_the_spec_and_each_members_own_terms():
    assumptions = {row[0]: row[1] for row in stored(awkward(), "Assumptions").to_python()}
    assert assumptions["pv.cost_eur_per_kw"] == 1000
    assert assumptions["finance.require_payback"] is True
    assert assumptions["weather.kwh_per_kwp.values"] == "8760 values"
    own_terms = stored(awkward(), "Member inputs").to_python()
    assert ["=1+1", "tariff.buy.eur_per_kwh", 0.417] in own_terms


def test_names_stay_text():
    assert [row[0] for row in stored(awkward(), "Sizes").to_python()[2:]] == AWKWARD_NAMES
    workbook = openpyxl.load_workbook(io.BytesIO(content(awkward())))
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert {(c.data_type, c.quotePrefix) for c in cells if c.value == "=1+1"} == {("s", True)}
    assert not any(cell.hyperlink for cell in cells)
