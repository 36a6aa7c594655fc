import io
import zipfile

import pytest
import xlsxwriter

from tests.readers.samples import (
    AUTUMN,
    assert_reads,
    assert_series,
    codes,
    csv,
    kwh,
    read,
    refusal,
    starts,
    xlsx,
)

TIMES = starts(AUTUMN)
LOCAL = TIMES.tz_localize(None)
VALUES = kwh(73)
ROWS = [("start", "kWh"), *zip(LOCAL, VALUES, strict=True)]


def patched(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return packed.getvalue()


def test_real_dates_and_times_after_a_sheet_of_notes():
    rows = [("Data", "Ora", "kWh"), *zip(LOCAL.date, LOCAL.time, VALUES, strict=True)]
    assert_reads(xlsx(Notes=[["Read me"]], Empty=[], Data=rows), TIMES, VALUES)


def test_a_stored_number_is_never_taken_for_thousands():
    rows = [("start", "Wh"), (LOCAL[0], 1.234), (LOCAL[1], 987)]
    assert_reads(xlsx(Data=rows), TIMES, [0.001234, 0.987])


def test_csv_lines_in_a_single_column():
    lines = csv({"start": TIMES, "kWh": VALUES}).splitlines()
    assert_reads(xlsx(Data=[[line] for line in lines]), TIMES, VALUES)


def test_a_fault_in_a_single_column_is_named_by_its_row_in_the_sheet():
    rows = [["start;kWh"], [], [], *([f"2025-01-31 0{hour}:00;1"] for hour in range(9))]
    rows[8] = ["2025-01-31 05:00;much"]
    assert refusal(xlsx(Data=rows)).startswith('Line 9: "much" is not a usable number')


def test_sheets_that_follow_one_another_are_joined():
    content = xlsx(First=ROWS[:50], Second=ROWS[:1] + ROWS[50:])
    assert "sheets_joined" in codes(assert_reads(content, TIMES, VALUES))


def test_sheets_of_the_same_time_stay_apart():
    parsed = read(xlsx(Bakery=ROWS, School=ROWS))
    assert [column.name for column in parsed.columns] == ["Bakery kWh", "School kWh"]
    assert_series(parsed.columns[1].series, TIMES, VALUES)


def test_a_summary_sheet_is_left_out_with_a_warning():
    summary = [("day", "kWh"), *zip(LOCAL.date[::25], [25, 24, 23], strict=True)]
    assert "sheet_ignored" in codes(assert_reads(xlsx(Days=summary, Hours=ROWS), TIMES, VALUES))


def test_a_fault_names_its_sheet_and_row():
    faulty = [(), (), *ROWS[:9], (LOCAL[8], "broken"), *ROWS[10:]]
    assert refusal(xlsx(Good=ROWS, Bad=faulty)).startswith('Sheet "Bad": Line 12: "broken"')


@pytest.mark.parametrize(
    "place", [b'"XFD1048576"', b"'XFD1048576'", b'"B4000000000"', b'"ZZZZZZ9"']
)
def test_a_far_cell_is_refused_before_the_sheet_is_allocated(place):
    assert "limit" in refusal(patched(xlsx(Data=ROWS), b'"B74"', place))


def test_a_far_cell_with_only_a_style_is_no_matter():
    far = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    assert_reads(patched(xlsx(Data=ROWS), b"</sheetData>", far), TIMES, VALUES)


def test_cells_with_no_address_cannot_widen_a_sheet_unseen():
    wide = b'<row r="90000">' + b"<c><v>1</v></c>" * 10_000 + b"</row></sheetData>"
    assert "limit" in refusal(patched(xlsx(Data=ROWS), b"</sheetData>", wide))


def test_a_long_text_used_in_many_cells_counts_each_time():
    with xlsxwriter.Workbook(saved := io.BytesIO()) as workbook:
        workbook.add_worksheet().write_column(0, 0, ["x" * 32_000] * 9_000)
    assert "limit of 128 MiB" in refusal(saved.getvalue())


def test_damaged_xml_is_a_clear_error():
    assert "damaged" in refusal(patched(xlsx(Data=ROWS), b"</sheetData>", b"<row><c"))
