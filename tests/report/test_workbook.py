"""IronCalc, a spreadsheet engine, recalculates the formulas in a copy with no stored values."""

import io
from functools import cache

import ironcalc
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from recsize.services.report import sheets
from recsize.services.report.language import load_language
from recsize.services.report.workbook import build_workbook
from recsize.services.schema.advice import (
    Alternative,
    AlternativeMember,
    Outlook,
    PaybackPercentiles,
    Percentiles,
    SizePoint,
)
from recsize.services.schema.members import Member
from recsize.services.schema.spec import Spec
from tests import specs
from tests.report.samples import AWKWARD_NAMES, Sample, awkward, by_hand

SIZES, CASH_FLOWS, NPV_BY_YEAR, MONTHLY = range(4)
SOURCES = 8
NPV_COLUMN = 8


@cache
def financed():
    """On the preset, the town borrows for most of a school's two roofs; a flat owns the rest."""
    roofs = [{"id": "=roof", "panels": 4}, {"id": "gym", "panels": 2}]
    terms = {"owners": {"=town": 0.75, "flat": 0.25}, "rent_eur_per_kw_year": 10}
    members = [
        specs.steady("school", 2, roofs=roofs, ownership=terms, export_limit_kw=3),
        {"id": "idle"},
        {"id": "=town", "type": "public_body", "loan": {"rate": 0.05, "years": 8}},
        specs.steady("flat"),
    ]
    italy = {"preset": "italy-2026", "site": {"region": "Puglia"}}
    return Sample(specs.round_spec(*members, **italy, finance={"discount_rate": 0.04}))


@cache
def content(sample, lang="en"):
    return build_workbook(sample.spec, sample.result, lang)


def opened(workbook):
    return CalamineWorkbook.from_filelike(io.BytesIO(workbook))


def stored(sample, sheet, lang="en"):
    return opened(content(sample, lang)).get_sheet_by_name(sheet)


def recalculated(sample, folder, edits=(), lang="en"):
    workbook = openpyxl.load_workbook(io.BytesIO(content(sample, lang)))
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
    assert ["=1+1", "tariff.buy.eur_per_kwh", 0.417] in [row[:3] for row in own_terms]


@pytest.mark.parametrize("lang", ["en", "it"])
def test_every_formula_gives_the_figure_stored_beside_it(tmp_path, lang):
    cell, book = recalculated(financed(), tmp_path, lang=lang), opened(content(financed(), lang))
    for sheet in (SIZES, CASH_FLOWS, NPV_BY_YEAR, SOURCES):
        for row, values in enumerate(book.get_sheet_by_index(sheet).to_python(), start=1):
            for column, value in enumerate(values, start=1):
                if isinstance(value, float):
                    assert cell(sheet, row, column) == pytest.approx(value, abs=1e-6)
    assert cell(SIZES, 2, NPV_COLUMN) == pytest.approx(financed().result.community.npv_eur)


def test_a_changed_source_reaches_its_member_and_the_community(tmp_path):
    rows = stored(financed(), "Cash by source").to_python()
    total, own = (
        [row[:2] for row in rows].index([name, "Roof rent"]) + 1
        for name in ("All members", "school")
    )
    assert (rows[total - 1][4], rows[own - 1][4]) == (0, 60)
    cell = recalculated(financed(), tmp_path, [("Cash by source", f"E{own}", 60 + 104)])
    result = financed().result
    assert cell(SOURCES, total, 3) == pytest.approx(100)
    for row, outcome in [(2, result.community), (3, result.members[0])]:
        assert cell(SIZES, row, NPV_COLUMN) == pytest.approx(outcome.npv_eur + 100)


def test_assets_name_their_owners_and_inputs_their_preset():
    _, roof, _ = stored(financed(), "Assets").to_python()
    assert roof[:5] + roof[6:] == [
        "school",
        "=roof",
        "Panels",
        4,
        4,
        5840,
        "=town (75%); flat (25%)",
    ]
    own = {(r[0], r[1]): (r[2], r[4]) for r in stored(financed(), "Member inputs").to_python()}
    assert own["=town", "loan.rate"] == (0.05, "")
    assert own["flat", "sales_tax_rate"] == (0.23, "italy-2026")
    common = {row[0]: (row[1], row[3]) for row in stored(financed(), "Assumptions").to_python()}
    assert common["community_costs.setup_eur"] == (600, "italy-2026")


def test_outlook_and_alternatives_are_those_of_the_result():
    result = financed().result
    spread = Percentiles(p05=-1, p50=2, p95=3)
    payback = PaybackPercentiles(p50=7, p95=None)
    outlook = Outlook(
        npv_eur=spread, first_year_eur=spread, payback_year=payback, chance_of_loss=0.1
    )
    size = {"panels": 6, "batteries": 1, "investment_eur": 90, "npv_eur": 8, "chance_of_loss": 0.2}
    own = [AlternativeMember(id=name, payback_year=4, **size) for name in "ab"]
    plan = Alternative(
        name="cautious", investment_eur=180, npv_eur=16, outlook=outlook, members=own
    )
    changes = {
        "community": result.community.model_copy(update={"outlook": outlook}),
        "members": [
            m.model_copy(update={"size_curve": [SizePoint(**size)]}) for m in result.members
        ],
        "alternatives": [plan],
    }
    sheet = opened(
        build_workbook(financed().spec, result.model_copy(update=changes))
    ).get_sheet_by_name
    assert sheet("Outlook").to_python()[1] == ["All members", -1, 2, 3, -1, 2, 3, 7, "never", 0.1]
    assert sheet("Alternatives").to_python()[1:3] == [
        ["Cautious", "All members", 12, 2, 180, 16, 0.1, ""],
        ["Cautious", "a", 6, 1, 90, 8, 0.2, 4],
    ]
    assert sheet("Other sizes").to_python()[1] == ["school", 6, 1, 90, 8, 0.2, "school"]


def test_an_italian_workbook_keeps_no_english_sentence():
    def sentences(lang):
        book = opened(content(financed(), lang))
        rows = (
            row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()
        )
        return {*book.sheet_names, *(c for row in rows for c in row if " " in str(c))}

    shared = sentences("en") & sentences("it")
    assert {text for text in shared if not text[0].isdigit()} == {"=town (75%); flat (25%)"}
    fields = {*Spec.model_fields, *Member.model_fields}
    unexplained = {name for name in fields if not load_language("it").field_meaning("", name, None)}
    assert unexplained == {"id", "members", "year", "from_preset", "webhook_url"}


def test_a_sheet_that_is_full_says_so(monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 20)
    book = opened(build_workbook(financed().spec, financed().result))
    rows = book.get_sheet_by_name("Member inputs").to_python()
    assert (len(rows), rows[-1][0][:17]) == (20, "The sheet is full")


def test_names_stay_text():
    assert [row[0] for row in stored(awkward(), "Sizes").to_python()[2:]] == AWKWARD_NAMES
    workbook = openpyxl.load_workbook(io.BytesIO(content(awkward())))
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert {(c.data_type, c.quotePrefix) for c in cells if c.value == "=1+1"} == {("s", True)}
    assert not any(cell.hyperlink for cell in cells)
