import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recsize.services.errors import RecsizeError
from recsize.services.profiles.monthly_weather import check_irradiation, monthly_weather
from recsize.services.profiles.on_year import weather_on_year
from recsize.services.profiles.pv import Panel, PvModel
from recsize.services.profiles.study_year import StudyYear
from recsize.services.series import Weather
from tests.profiles.samples import YEAR, local_index, pvgis_table, smooth_load

PUGLIA_KWH_M2 = np.array([55, 72, 118, 155, 195, 215, 230, 203, 143, 103, 60, 50])
ARCTIC_KWH_M2 = np.array([0.5, 8, 42, 98, 140, 150, 135, 90, 45, 14, 1, 0.1])
TEMPERATURE_C = np.array([-4, 5, 8, 11, 16, 21, 24, 24, 19, 15, 10, 6])


def by_month(values, year=YEAR):
    return pd.Series(values).groupby(local_index(year).month)


@pytest.mark.parametrize(
    ("totals", "year", "site"),
    [
        (PUGLIA_KWH_M2, StudyYear(2024), (41.4, 15.1)),
        (ARCTIC_KWH_M2, StudyYear(2025, "Europe/Oslo", "NO"), (69.7, 19.0)),
    ],
)
def test_each_month_keeps_its_total_and_its_mean(totals, year, site):
    weather = monthly_weather(totals, TEMPERATURE_C, year, *site)
    light = weather.global_horizontal_w_m2.values
    assert_allclose(by_month(light, year).sum() / 1000, totals)
    assert_allclose(by_month(weather.temperature_c.values, year).mean(), TEMPERATURE_C)
    assert 0 <= light.min() < light.max() < 1100


def test_days_are_clear_or_cloudy_and_the_same_on_every_run():
    light, again = (
        monthly_weather(
            PUGLIA_KWH_M2, TEMPERATURE_C, YEAR, 41.4, 15.1
        ).global_horizontal_w_m2.values
        for _ in range(2)
    )
    assert_array_equal(light, again)
    april = np.bincount(YEAR.day, light)[90:120]
    assert april.min() < april.mean() / 2 < april.max() / 2.4
    assert not light[(YEAR.hour_of_day < 5) | (YEAR.hour_of_day > 21)].any()


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        (PUGLIA_KWH_M2 * 3.6, "January has 198 kWh/m²"),  # in MJ
        (np.roll(PUGLIA_KWH_M2, 6), "from January on"),
        (PUGLIA_KWH_M2 / 30, "daily means"),
    ],
)
def test_totals_that_no_sky_gives_are_refused(totals, message):
    with pytest.raises(RecsizeError, match=message):
        check_irradiation(totals, 41.4)


@pytest.mark.parametrize(
    ("name", "site"),
    [
        ("tmy_45.000_8.000_2005_2023.csv", (45.0, 8.0)),
        ("tmy_37.116_14.561_2005_2020.csv", (37.116, 14.561)),
    ],
)
def test_a_typical_years_months_give_its_yield_and_self_consumption(name, site):
    def figures(weather):
        model = PvModel(weather_on_year(weather, YEAR)[0], Panel(0.43, 45, 0.14), *site)
        generation = 2 * model.kwh_per_kwp(30, 180)
        return generation.sum(), np.minimum(generation, smooth_load()).sum()

    table = pvgis_table(name)
    real = Weather(*(table[key] for key in ("T2m", "G(h)", "Gb(n)", "Gd(h)")), sample_minute=10)
    hours, _ = weather_on_year(real, YEAR)
    totals = by_month(hours.global_horizontal_w_m2).sum() / 1000
    made = monthly_weather(totals, by_month(hours.temperature_c).mean(), YEAR, *site)
    assert_allclose(figures(made), figures(real), rtol=0.025)
