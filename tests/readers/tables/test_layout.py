import pytest

from tests.readers.samples import (
    assert_reads,
    clock,
    codes,
    csv,
    kwh,
    read,
    refusal,
    starts,
    totals,
)

TIMES = starts(days=2)
VALUES = kwh(48)
LINES = csv({"start": TIMES, "kWh": [f"{each:.3f}" for each in VALUES]}).splitlines(keepends=True)


def edited(index, *new, replacing=0):
    return "".join([*LINES[:index], *new, *LINES[index + replacing :]])


@pytest.mark.parametrize(
    ("index", "lines"),
    [
        (0, ["Readings of June\n", "\n"]),
        (0, ["sep=,\n"]),
        (0, ["From,2025-06-14\n", "To,2025-06-15\n", "Meter,123\n"]),
        (1, ["---,---\n"]),
        (9, ["\n", "  \n", ",\n"]),
        (25, LINES[:1]),
        (49, ["Downloaded from the portal\n"]),
    ],
)
def test_rows_around_the_readings_change_nothing(index, lines):
    assert codes(assert_reads(edited(index, *lines), TIMES, VALUES)) == []


@pytest.mark.parametrize(("index", "line"), [(49, "Totale,99\n"), (49, ",99\n"), (25, "Sum,40\n")])
def test_a_total_is_left_out_and_named(index, line):
    (warning,) = assert_reads(edited(index, line), TIMES, VALUES).warnings
    assert warning.detail.startswith(f"Line {index + 1}, with no date")


@pytest.mark.parametrize("index", [1, 2, 20, 48])
@pytest.mark.parametrize(
    "line", ["2025-06-31 01:00,1\n", "2025-06-1401:00,1\n", "2025-06-14 00:30,x\n"]
)
def test_a_faulty_line_is_named_wherever_it_stands(index, line):
    assert refusal(edited(index, line, replacing=1)).startswith(f"Line {index + 1}")


@pytest.mark.parametrize("lost", range(2, len(LINES[-1])))
def test_a_file_cut_within_its_last_line(lost):
    content = "".join(LINES)[:-lost]
    if content.endswith(","):  # no different from an empty cell
        assert_reads(content, TIMES, [*VALUES[:-1], float("nan")])
    else:
        assert "line 49" in refusal(content).lower()


@pytest.mark.parametrize("date", ["", "n/a"])
def test_a_first_reading_without_its_date_is_no_line_of_the_header(date):
    assert refusal(edited(1, f"{date},0.5\n", replacing=1)).startswith("Line 2")


def test_a_table_needs_no_header():
    assert_reads(edited(0, replacing=1), TIMES, VALUES, unit="kWh")


def test_a_date_may_stand_only_on_its_first_row_with_a_total_under_each_day():
    dates = [f"{each:%d/%m/%Y}" if each.hour == 0 else "" for each in TIMES]
    table = csv({"Data": dates, "Ora": clock(TIMES, "%H:%M"), "kWh": VALUES})
    assert_reads(table + "15/06/2025,Totale,50\n", TIMES, VALUES)


@pytest.mark.parametrize(
    "header",
    [
        "Datum,Bezug,,Einspeisung\n,HT,NT,\n,kWh,kWh,kWh\n",
        ",Energia,Energia,Energia\n,prelevata F1,prelevata F2,immessa\nData,kWh,kWh,kWh\n",
        ",Afname [kWh],,Teruglevering [kWh]\nDatum,laag,hoog,Totaal\n",
        "Date,Import L1,Import L2,Export\n[dd.MM.yyyy HH:mm],[kWh],[kWh],[kWh]\n",
    ],
)
def test_a_header_over_several_lines(header):
    rows = (f"{time},{each},{each},1\n" for time, each in zip(TIMES, VALUES, strict=True))
    expected = [("demand", round(2 * VALUES.sum(), 3)), ("export", 48)]
    assert totals(read(header + "".join(rows))) == expected


def block(code, values):
    return f"Meter,Code,From\nAT1,{code},14.06.2025\n" + csv({"start": TIMES, "kWh": values})


def test_a_repeated_block_counts_once_and_one_of_export_is_kept_apart():
    drawn, total = block("1.9.0", VALUES), round(VALUES.sum(), 3)
    assert totals(read(drawn + drawn)) == [("demand", total)]
    assert totals(read(drawn + block("2.9.0", [1] * 48))) == [("demand", total), ("export", 48)]
    assert "different values" in refusal(drawn + block("1.9.0", [1] * 48))
