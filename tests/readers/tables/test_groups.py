import numpy as np
import pytest

from recsize.services.readers.merge import merge_load
from tests.readers.samples import AUTUMN, assert_reads, assert_series, clock, csv, kwh, read, starts

TIMES = starts(AUTUMN)
LOADS = [kwh(73, seed) for seed in range(3)]


@pytest.mark.parametrize(
    ("header", "ids"), [("POD", ["IT1", "IT2", "IT3"]), ("member_id", [7, 8, 9]), ("who", "abc")]
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_an_id_column_gives_a_series_for_each_member(header, ids, order):
    table = {
        header: np.array([[each] * 73 for each in ids]).ravel(order),
        "time": np.array([clock(TIMES)] * 3).ravel(order),
        "kWh": np.ravel(LOADS, order),
        "state": ["real", "real", "estimated"] * 73,
    }
    parsed = read(csv(table))
    assert [column.name for column in parsed.columns] == list(map(str, ids))
    for column, load in zip(parsed.columns, LOADS, strict=True):
        assert_series(column.series, TIMES, load)


def test_members_as_columns_keep_their_headers():
    parsed = read(csv({"time": TIMES, "Caffè": LOADS[0], "1002": LOADS[1]}), unit="kWh")
    assert [column.name for column in parsed.columns] == ["Caffè", "1002"]
    assert_series(parsed.columns[1].series, TIMES, LOADS[1])


def test_row_numbers_and_a_replaced_meter_do_not_split_a_series():
    table = {"id": range(73), "meter": ["old"] * 30 + ["new"] * 43, "time": TIMES, "kWh": LOADS[0]}
    assert_reads(csv(table), TIMES, LOADS[0])


def test_reactive_rows_are_left_out():
    table = {
        "time": [*TIMES] * 2,
        "value": np.ravel(LOADS[:2]),
        "unit": ["kWh"] * 73 + ["kVArh"] * 73,
    }
    assert_reads(csv(table), TIMES, LOADS[0])


def typed_rows(loads):
    values = np.ravel(list(loads.values()), "F")
    return csv({"time": TIMES.repeat(len(loads)), "type": [*loads] * 73, "kWh": values})


@pytest.mark.parametrize(
    "labels",
    [
        ("1-0:1.8.0", "1-0:2.8.0", "1-0:3.8.0"),
        ("A+", "A-", "R+"),
        ("Elektriciteit", "Teruglevering", "Gas"),
        ("ActiveImport", "ActiveExport", "ReactiveImport"),
        ("sensor.grid_energy", "sensor.grid_export", "sensor.water_meter"),
    ],
)
def test_a_column_of_row_types_gives_one_meter(labels):
    merged = merge_load([read(typed_rows(dict(zip(labels, LOADS, strict=True))))])
    assert_series(merged.demand, TIMES, LOADS[0])
    assert_series(merged.export, TIMES, LOADS[1])


@pytest.mark.parametrize(
    "labels", [("1.8.1", "1.8.2"), ("Afname Dag", "Afname Nacht"), ("L1", "L2")]
)
def test_rows_of_tariffs_or_phases_are_added_up(labels):
    rows = typed_rows(dict(zip(labels, LOADS, strict=False)))
    assert_reads(rows, TIMES, LOADS[0] + LOADS[1])


def test_members_are_no_row_types():
    names = ["Solar Bakery", "Gas Station", "School"]
    parsed = read(typed_rows(dict(zip(names, LOADS, strict=True))))
    assert {each.name: each.quantity for each in parsed.columns} == dict.fromkeys(names, "demand")
