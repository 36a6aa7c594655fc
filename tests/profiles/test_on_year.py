import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recsize.services.errors import RecsizeError
from recsize.services.profiles.on_year import (
    export_on_year,
    generation_on_year,
    prices_on_year,
    weather_on_year,
)
from recsize.services.series import Weather
from tests.profiles.samples import YEAR, hour_at, on_year, series

NEW_YEAR = "2025-01-01T00:00+01:00"
SUN = np.tile(np.maximum(0, 6.0 - abs(np.arange(24) - 12)) / 10, 365)


def codes(notices):
    return [notice.code for notice in notices]


def test_whole_prices_pass_unchanged_even_below_zero():
    prices, notices = prices_on_year(on_year(0.1 - SUN), YEAR, "The price")
    assert_array_equal(prices, 0.1 - SUN)
    assert notices == []


def test_missing_prices_follow_the_week_and_earn_a_warning():
    pattern = YEAR.weekday * 24.0 + YEAR.hour_of_day
    prices, [notice] = prices_on_year(on_year(pattern[:1000]), YEAR, "The sell price")
    assert_array_equal(prices, pattern)
    assert notice.detail.startswith("The sell price lacks 7,760 of the year's 8,760 hours")


def test_one_day_of_prices_serves_every_day_but_less_is_refused():
    prices, _ = prices_on_year(on_year(range(24)), YEAR, "The price")
    assert_array_equal(prices, YEAR.hour_of_day)
    with pytest.raises(RecsizeError, match="at least one whole day"):
        prices_on_year(on_year(range(23)), YEAR, "The price")


def test_a_yield_in_quarter_hours_is_summed():
    generation, _ = generation_on_year(series(NEW_YEAR, SUN.repeat(4) / 4, 15), YEAR, "The yield")
    assert_allclose(generation, SUN)


def test_small_negative_values_at_night_become_zero_with_a_warning():
    generation, notices = generation_on_year(on_year(np.where(SUN, SUN, -0.002)), YEAR, "The yield")
    assert_array_equal(generation, SUN)
    assert codes(notices) == ["negative_values_zeroed"]


def test_generation_with_the_wrong_sign_is_refused_at_its_stamp():
    with pytest.raises(RecsizeError, match=r"The plant is -0\.6 at 2025-01-01T11:00:00Z"):
        generation_on_year(on_year(-SUN), YEAR, "The plant")


def test_a_gap_in_the_weather_takes_the_nearest_days():
    values = SUN * np.arange(365).repeat(24)
    values[240:288] = np.nan
    generation, notices = generation_on_year(on_year(values), YEAR, "The yield")
    assert_allclose(generation[240:288], SUN[:48] * np.repeat([9, 12], 24))
    assert codes(notices) == ["weather_filled"]


def test_a_summer_of_sun_does_not_pass_for_a_year():
    with pytest.raises(RecsizeError, match="covers 25% of a year"):
        generation_on_year(series("2025-06-01T00:00Z", SUN[:2190]), YEAR, "The yield")


def test_daily_sunlight_is_refused():
    with pytest.raises(RecsizeError, match="does not tell day from night"):
        generation_on_year(series(NEW_YEAR, np.ones(365), 1440), YEAR, "The yield")


def test_a_missing_export_takes_days_with_the_same_sun():
    first_half = (YEAR.month + 1.0)[: hour_at("2025-07-01")]
    export, notices = export_on_year(on_year(first_half), YEAR, "The export")
    assert export[[hour_at("2025-08-01 12:00"), hour_at("2025-11-01 12:00")]].tolist() == [5, 2]
    assert codes(notices) == ["export_filled"]


@pytest.mark.parametrize(("step", "sampled", "minute"), [(60, None, 30), (60, 10, 10), (30, 0, 15)])
def test_the_sun_is_placed_when_the_light_was_sampled(step, sampled, minute):
    light = series(NEW_YEAR, 1000 * SUN.repeat(60 // step), step)
    weather = Weather(on_year(SUN - 5), global_horizontal_w_m2=light, sample_minute=sampled)
    hourly, notices = weather_on_year(weather, YEAR)
    assert (hourly.sun_minute, notices) == (minute, [])
    assert_allclose(hourly.global_horizontal_w_m2, 1000 * SUN)
    assert_allclose(hourly.temperature_c, SUN - 5)


def test_weather_without_sunlight_is_refused():
    with pytest.raises(RecsizeError, match="no irradiance"):
        weather_on_year(Weather(on_year(SUN)), YEAR)
