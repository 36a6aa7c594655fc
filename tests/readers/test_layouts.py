"""Files in the layouts of portals and inverters: their right values, and damaged copies."""

import random

import numpy as np
import pandas as pd
import pytest

from recsize.services.readers.merge import merge_load, merge_weather
from tests.readers.samples import LAYOUTS, layout, read, totals
from tests.readers.test_read import PIECES, check_series_or_clear_error


def read_layout(name):
    content, options = layout(name)
    return read(content, **options)


@pytest.mark.parametrize(
    ("name", "start", "minutes", "kwh"),
    [
        ("two_tariff_registers.csv", "06-15 22:00", 60, {"demand": 36, "export": 0}),
        ("wien_einspeiser.csv", "06-13 22:00", 15, {"export": 16}),
        ("obis_rows.csv", "03-28 23:00", 15, {"demand": 9.6, "export": 8}),
        ("es_datadis.csv", "06-13 22:00", 60, {"demand": 24, "export": 9.6, "generation": 12}),
        ("solaredge.csv", "06-13 22:00", 60, {"demand": 14.4, "generation": 16}),
        ("camelcase_production.csv", "06-13 22:00", 60, {"demand": 12, "export": 4}),
        ("sma_daily.csv", "06-09 22:00", 1440, {"generation": 518.629}),
        ("register_daily_reset.csv", "06-13 22:00", 60, {"demand": 35.7}),
        ("register_unavailable.csv", "06-13 22:00", 60, {"demand": 23.7}),
        ("steiermark_id.csv", "06-13 22:00", 15, {"demand": 9.6}),
        ("gas_as_kwh.xlsx", "06-13 22:00", 1440, {"demand": 77}),
        ("esb_hdf.csv", "06-13 23:00", 30, {"demand": 12, "export": 4}),
        ("day_totals_between.csv", "06-13 22:00", 15, {"demand": 19.2}),
        ("burgenland_two_blocks.csv", "06-13 22:00", 15, {"demand": 9.6}),
        ("unareti.csv", "06-13 22:00", 15, {"demand": 19.2}),
        ("sma_5min.csv", "06-14 08:00", 5, {"generation": 4.8}),
        ("dotted_one_day.csv", "07-02 22:00", 15, {"demand": 9.6}),
    ],
)
def test_each_energy_is_there_once_and_the_load_needs_no_column(name, start, minutes, kwh):
    parsed = read_layout(name)
    assert totals(parsed) == sorted(kwh.items())
    for column in parsed.columns:
        assert column.series.start == pd.Timestamp(f"2025-{start}Z")
        assert column.series.step_minutes == minutes
        assert column.missing_fraction == 0 or column.name == "Inv1 Eac (Wh)"  # blank at night
    if "demand" in kwh:
        assert np.nansum(merge_load([parsed]).demand.values) == pytest.approx(kwh["demand"])


def test_open_meteo_gives_the_mean_of_the_hour_before():
    weather = merge_weather([read_layout("open_meteo.csv")]).weather
    light = weather.global_horizontal_w_m2
    assert light.start == pd.Timestamp("2025-06-13 23:00Z")
    assert light.values[9:11].tolist() == [0, 800]  # the second is stamped 10:00
    assert weather.direct_normal_w_m2.values[10] == 720
    assert weather.diffuse_horizontal_w_m2.values[10] == 150


def test_blanks_in_the_skipped_hour_show_that_the_clock_changes():
    (column,) = read_layout("ebner_spring.csv").columns
    written = pd.read_csv(LAYOUTS / "ebner_spring.csv", sep=";", decimal=",")
    assert column.series.end == pd.Timestamp("2025-03-31 22:00Z")
    assert column.total_kwh == pytest.approx(written["Wert (kWh)"].sum())


def test_a_price_for_the_skipped_hour_is_dropped():
    series = read_layout("entsoe_old_spring.csv").columns[0].series
    assert series.start == pd.Timestamp("2023-03-25 23:00Z")
    assert series.values[:3] == pytest.approx([0.0505, 0.0515, 0.0535])


def test_a_bar_within_a_field_separates_nothing():
    (column,) = read_layout("entsoe_unquoted.csv").columns
    assert (column.quantity, len(column.series.values)) == ("price", 96)
    assert column.series.start == pd.Timestamp("2025-10-13 22:00Z")


def mutated(text, chance):
    """Damage to a stretch of text, a line, or every line alike."""
    for _ in range(chance.randint(1, 3)):
        lines = text.splitlines(keepends=True) or [""]
        at, line = (
            chance.randrange(min(len(text), chance.choice([400, 10**6])) + 1),
            chance.randrange(len(lines)),
        )
        word = text[at : at + chance.randint(1, 8)]
        text = chance.choice(
            [
                text[:at] + chance.choice(PIECES) + text[at + chance.choice([0, 1, 5, 300]) :],
                text.replace(word, chance.choice(PIECES)) if word else text,
                "".join(lines[:line] + lines[line + chance.randint(1, 60) :]),
                "".join(lines[:line] + lines[: chance.randint(1, 12)] + lines[line:]),
                "".join(lines[: chance.randint(1, 14)]),
                "".join(reversed(lines)),
            ]
        )
    return text


@pytest.mark.parametrize("name", sorted(path.name for path in LAYOUTS.glob("*.csv")))
def test_any_mutation_gives_a_series_or_a_clear_error(name):
    content, options = layout(name)
    chance = random.Random(name)
    for _ in range(12):
        extra = chance.choice([{}, {}, {"cumulative": "true"}, {"quantity": "export"}])
        check_series_or_clear_error(mutated(content.decode(), chance).encode(), options | extra)
