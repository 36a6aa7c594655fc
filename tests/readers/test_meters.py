import numpy as np
import pytest

from recsize.services.readers.merge import merge_load
from tests.readers.samples import assert_series, codes, csv, kwh, read, refusal, starts

TIMES = starts()
USED = kwh(72)
MADE = np.where((TIMES.hour >= 8) & (TIMES.hour < 17), 1.5, 0.0)
DRAWN, FED = np.maximum(USED - MADE, 0).round(3), np.maximum(MADE - USED, 0).round(3)


def load(column=None, **columns):
    return merge_load([read(csv({"start": TIMES, **columns}))], column)


@pytest.mark.parametrize(
    ("drawn", "fed"),
    [
        ("from_grid_kwh", "to_grid_kwh"),
        ("Energy from the grid (kWh)", "Energy into the grid (kWh)"),
        ("purchased_kwh", "sold_kwh"),
        ("Acquistata (kWh)", "Venduta (kWh)"),
    ],
)
def test_other_words_for_import_and_export(drawn, fed):
    merged = load(**{drawn: DRAWN, fed: FED})
    assert_series(merged.demand, TIMES, DRAWN)
    assert_series(merged.export, TIMES, FED)


def test_total_consumption_beside_production_and_export_gives_the_import():
    merged = load(consumption_kwh=USED, production_kwh=MADE, export_kwh=FED)
    assert merged.demand.values == pytest.approx(DRAWN)
    assert_series(merged.export, TIMES, FED)
    assert codes(merged) == ["column_assumed"]


def test_an_import_that_is_headed_consumption_is_left_as_it_is():
    merged = load(consumption_kwh=DRAWN, production_kwh=MADE, export_kwh=FED)
    assert_series(merged.demand, TIMES, DRAWN)
    assert codes(merged) == ["columns_unused"]


def test_beside_total_consumption_the_export_goes_with_the_import():
    columns = {"consumption_kwh": USED, "import_kwh": DRAWN, "export_kwh": FED}
    assert_series(load("import_kwh", **columns).export, TIMES, FED)
    assert load("consumption_kwh", **columns).export is None


def test_beside_a_plant_that_never_exports_nothing_is_taken_off():
    merged = load(consumption_kwh=USED + 2, production_kwh=MADE, export_kwh=0 * FED)
    assert_series(merged.demand, TIMES, USED + 2)
    assert codes(merged) == ["columns_unused"]


def test_named_columns_are_added_up_and_a_blank_is_missing_only_where_all_are():
    upstairs, downstairs = ["", "", *USED[2:]], ["", *DRAWN[1:]]
    merged = load(["up kWh", "down kWh"], **{"up kWh": upstairs, "down kWh": downstairs})
    assert_series(merged.demand, TIMES, [np.nan, DRAWN[1], *(USED + DRAWN)[2:]])


@pytest.mark.parametrize("quantity", ["demand", "export", "generation"])
def test_the_parameter_says_what_a_bare_column_is(quantity):
    (column,) = read(csv({"start": TIMES, "kWh": FED}), quantity=quantity).columns
    assert column.quantity == quantity


@pytest.mark.parametrize("headers", [["import kWh"], ["a kWh", "b kWh"], ["EUR/kWh"]])
def test_the_parameter_needs_one_energy_that_says_nothing_else(headers):
    table = csv({"start": TIMES, **dict.fromkeys(headers, FED)})
    assert "`quantity`" in refusal(table, quantity="export")
