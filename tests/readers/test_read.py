"""Properties of the whole reader."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from recsize.services.readers.errors import FileError
from recsize.services.readers.parsed import ParsedFile
from recsize.services.schema.files import describe_file
from tests.readers.samples import (
    AUTUMN,
    JUNE,
    SPRING,
    assert_reads,
    clock,
    csv,
    kwh,
    read,
    refusal,
    starts,
    xlsx,
)

TIMES = starts("2025-10-26", days=1)
SEEDS = [
    csv({"time": clock(TIMES), "kWh": kwh(25)}),
    csv({"time": TIMES, "import Wh": kwh(25).cumsum().round(2), "€/MWh": kwh(25)}, "\t"),
    csv({"CUPS": "A" * 25, "Fecha": ["26/10/2025"] * 25, "Hora": range(1, 26), "AE": kwh(25)}, ";"),
    csv({"id": "ab" * 25, "from": TIMES.repeat(2), "value": kwh(50), "unit": ["kW"] * 50}),
    csv({"Day (kWh)": ["29/03/2025", "30/03/2025"], **{hour: kwh(2, hour) for hour in range(24)}}),
]
PIECES = [
    *',;\t"\n\r -+:./09\0€',
    *["", "kWh", "Total", "24:00", "2025-03-30 02:30", "1e308", "01/02/03", "end", "hour", "9999"],
]
options = st.fixed_dictionaries(
    {},
    optional={
        "unit": st.sampled_from(["kWh", "W", "EUR/MWh"]),
        "stamp": st.sampled_from(["start", "end"]),
        "timezone": st.sampled_from(["UTC", "America/Santiago", "+05:45"]),
        "cumulative": st.sampled_from(["true", "false"]),
    },
)


@st.composite
def damaged_files(draw):
    text = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 4))):
        at, lost = draw(st.integers(0, len(text))), draw(st.sampled_from([0, 1, 2, 20, 400, 9999]))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + lost :]
    return text.encode()


def check_series_or_clear_error(content, chosen):
    try:
        parsed = read(content, **chosen)
    except FileError as error:
        detail = error.detail
    else:
        assert parsed.columns
        for column in ParsedFile.from_bytes(parsed.to_bytes()).columns:
            assert 1440 % column.series.step_minutes == 0
            assert np.isfinite(column.series.values).any()
            assert not np.isinf(column.series.values).any()
        assert "\\u0000" not in describe_file(parsed).model_dump_json()
        return
    assert detail.isprintable()
    assert 20 < len(detail) < 1000


@given(st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"PK\x03\x04", b"{"]), st.binary(), options)
def test_any_bytes_give_a_series_or_a_clear_error(opening, rest, chosen):
    check_series_or_clear_error(opening + rest, chosen)


@settings(max_examples=300)
@given(damaged_files(), options)
def test_any_damage_gives_a_series_or_a_clear_error(content, chosen):
    check_series_or_clear_error(content, chosen)


@settings(max_examples=100)
@given(
    first=st.sampled_from([SPRING, JUNE, AUTUMN]),
    minutes=st.sampled_from([15, 30, 60]),
    at_end=st.booleans(),
    spelling=st.sampled_from(["%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"]),
    is_power=st.booleans(),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "|."]),
    quote=st.sampled_from(["", '"']),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    row_order=st.sampled_from([1, -1]),
    column_order=st.sampled_from([1, -1]),
    title=st.sampled_from([[], [["Letture, città di Forlì"], []]]),
)
def test_however_a_table_is_saved_it_reads_the_same(
    first,
    minutes,
    at_end,
    spelling,
    is_power,
    marks,
    quote,
    line_end,
    encoding,
    row_order,
    column_order,
    title,
):
    times = starts(first, minutes=minutes)
    values = kwh(len(times))
    stamps = clock(times + pd.Timedelta(minutes=minutes * at_end), spelling)
    cells = [
        f"{each:.4f}".replace(".", marks[1]) for each in values * (60 / minutes if is_power else 1)
    ]
    header = ("Orario", "Potenza (kW)" if is_power else "ENERGIA_KWH")
    rows = [*title, header, *list(zip(stamps, cells, strict=True))[::row_order]]
    lines = (marks[0].join(quote + cell + quote for cell in row[::column_order]) for row in rows)
    assert_reads(line_end.join(lines).encode(encoding), times, values)


@pytest.mark.parametrize(
    "name", ["timezone", "unit", "stamp", "date_order", "decimal", "cumulative", "quantity"]
)
@pytest.mark.parametrize("value", ["nonsense", "../../x\0"])
def test_an_unknown_option_is_refused_by_name(name, value):
    assert f"`{name}`" in refusal(SEEDS[0], **{name: value})


def test_many_meters_give_one_warning_of_a_kind():
    counts = kwh(25).cumsum().round(3) + 900
    (warning,) = read(csv({"time": TIMES, **{f"m{at}a kWh": counts for at in range(50)}})).warnings
    assert warning.detail.endswith("There are 49 more like this.")


@pytest.mark.parametrize(
    "body",
    [SEEDS[0].replace("\n", ""), SEEDS[1].replace("\n", "") * 500, "meter.csv", b"PK\x03\x04"],
    ids=["short", "long", "name", "xlsx"],
)
def test_a_body_mangled_by_curl_gets_the_right_flag(body):
    assert "--data-binary" in refusal(body)


def test_indented_lines_are_not_a_single_one():
    assert_reads(SEEDS[0].replace("\n", "\n "), TIMES, kwh(25))


def test_sheets_may_be_named_for_what_they_hold():
    rows = [("time", "kWh"), *zip(clock(TIMES), kwh(25), strict=True)]
    parsed = read(xlsx(Prelievo=rows, Immissione=rows, Gas=rows))
    assert [column.quantity for column in parsed.columns] == ["demand", "export"]
