import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from recsize.services.profiles.placing import energy_by_weekday, mean_by_date, mean_by_weekday
from recsize.services.profiles.study_year import StudyYear
from tests.profiles.samples import YEAR, hour_at, local_index, on_year, series

NAN = np.nan


def hour_of_week(year):
    times = local_index(year)
    return (times.day_of_week * 24 + times.hour).to_numpy()


@pytest.mark.parametrize("place", [energy_by_weekday, mean_by_weekday, mean_by_date])
def test_the_study_years_own_hours_stay_as_they_are(place):
    values = np.random.default_rng(0).random(YEAR.hours)
    values[[0, 4000, -1]] = NAN
    assert_array_equal(place(on_year(values), YEAR), values)


@pytest.mark.parametrize("step", [1, 5, 15, 30])
def test_finer_readings_give_their_hourly_sums(step):
    readings = np.random.default_rng(step).random((YEAR.hours, 60 // step))
    fine = series("2025-01-01T00:00+01:00", readings.ravel(), step)
    assert_allclose(energy_by_weekday(fine, YEAR), readings.sum(axis=1), rtol=1e-12)
    assert_allclose(mean_by_weekday(fine, YEAR), readings.mean(axis=1), rtol=1e-12)


def test_an_hour_counts_when_half_of_it_is_known():
    quarters = [1, *[1, 2, NAN, NAN], *[NAN, NAN, NAN, 5], *[1, 1, 4]]
    placed = energy_by_weekday(series("2025-01-01T00:45+01:00", quarters, 15), YEAR)
    assert_allclose(placed[:5], [NAN, 6, NAN, 8, NAN])


def test_utc_hours_are_split_between_the_hours_of_a_half_hour_zone():
    india = StudyYear(2025, "Asia/Kolkata")
    placed = energy_by_weekday(series("2025-03-01T00:00Z", [0, 4, 2, 0]), india)
    first = hour_at("2025-03-01 05:00", india)
    assert_allclose(placed[first - 1 : first + 6], [NAN, 0, 2, 3, 1, 0, NAN])


@settings(max_examples=40)
@given(
    step=st.integers(1, 1500),
    offset=st.integers(0, 59),
    values=st.lists(st.floats(0, 100) | st.just(NAN), min_size=1, max_size=30),
)
def test_any_step_and_offset_agrees_with_counting_minutes(step, offset, values):
    minutes = np.full(60 * 800, NAN)
    minutes[offset : offset + step * len(values)] = np.repeat(values, step) / step
    by_hour = pd.DataFrame(minutes.reshape(-1, 60))
    expected = (60 * by_hour.mean(axis=1)).where(by_hour.count(axis=1) >= 30)

    placed = energy_by_weekday(series(f"2025-05-01T00:{offset:02}+02:00", values, step), YEAR)
    assert_allclose(placed[hour_at("2025-05-01") :][:800], expected, atol=1e-9)


@pytest.mark.parametrize("source", [2013, 2019, 2022, 2023, 2024, 2026, 2028])
@pytest.mark.parametrize("year", [YEAR, StudyYear(2020)], ids=["2025", "2020"])
def test_a_whole_other_year_keeps_weekday_and_clock_time(source, year):
    source = StudyYear(source)
    placed = mean_by_weekday(on_year(hour_of_week(source), source), year)
    differs = placed != hour_of_week(year)
    # Only the hour that the source's clocks skipped may be another: the one after it.
    assert (placed - hour_of_week(year))[differs].tolist() in ([], [1])

    days = mean_by_weekday(on_year(source.day, source), year)
    assert np.abs(days - year.day)[24 * 7 : -24 * 7].max() <= 3


@settings(max_examples=25)
@given(year=st.integers(2021, 2027), day=st.sampled_from([0, 2, 150, 358, 362]))
def test_a_few_days_of_any_year_are_placed_once_each(year, day):
    start = pd.Timestamp(f"{year}-01-01T00:00+01:00") + pd.Timedelta(days=day)
    placed = energy_by_weekday(series(start.isoformat(), range(72)), YEAR)
    assert sorted(placed[~np.isnan(placed)]) == list(range(72))


def test_twelve_months_across_new_year_cover_the_year():
    placed = energy_by_weekday(series("2024-07-01T00:00+02:00", np.ones(8760)), YEAR)
    assert_array_equal(placed, 1)


def test_the_study_year_wins_and_the_nearest_year_fills_its_gaps():
    values = np.repeat([2023.0, 2024.0, 2025.0], [8760, 8784, 8760])
    values[-5000:-4900] = NAN
    expected = np.nan_to_num(values[-8760:], nan=2024)
    for place in (mean_by_weekday, mean_by_date):
        assert_array_equal(place(series("2023-01-01T00:00+01:00", values), YEAR), expected)


def test_weather_keeps_its_date_and_utc_hour_and_covers_29_february():
    def code(times):
        return (times.month * 10_000 + times.day * 100 + times.hour).to_numpy()

    typical = code(pd.date_range("2023-01-01", periods=8760, freq="h"))
    leap = StudyYear(2024)
    expected = code(local_index(leap).tz_convert("UTC"))
    expected = np.where(expected // 100 == 229, expected - 100, expected)
    assert_array_equal(mean_by_date(series("2023-01-01T00:00Z", typical), leap), expected)
