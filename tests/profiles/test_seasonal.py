from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recsize.services.model.accounting import PUBLISHED
from recsize.services.monitor import Monitor
from recsize.services.profiles.bands import band_prices
from recsize.services.profiles.seasonal import seasonal_days
from recsize.services.profiles.study_year import StudyYear
from tests.profiles.samples import YEAR, hour_at, local_index, noisy_load, smooth_load

SEASON = local_index(YEAR).month.to_numpy() % 12 // 3
LOADS = [noisy_load(0), 5 * noisy_load(1), np.zeros(8760)]


def times_of(days):
    return pd.to_datetime(days.timeline.epoch_s, unit="s", utc=True).tz_convert(YEAR.timezone)


def by_season(days, rows):
    """Weighted sums, from winter to autumn."""
    return np.bincount(times_of(days).month % 12 // 3, days.timeline.weight * rows)


@pytest.fixture(scope="module")
def days():
    return seasonal_days(LOADS, YEAR, Monitor())


def test_four_whole_days_weigh_their_seasons(days):
    assert times_of(days).hour.tolist() == list(range(24)) * 4
    assert times_of(days).is_monotonic_increasing
    assert days.timeline.cycle_steps == 24
    assert (by_season(days, 1) / 24).tolist() == [90, 92, 92, 91]


def test_a_leap_year_weighs_366_days():
    leap = StudyYear(2024)
    assert seasonal_days([smooth_load(leap)], leap, Monitor()).timeline.weight.sum() == 8784


def test_each_members_day_holds_its_seasons_energy(days):
    for load, rows in zip(LOADS, days.demand_kwh, strict=True):
        assert_allclose(by_season(days, rows), np.bincount(SEASON, load))


def test_the_chosen_days_are_ordinary_ones(days):
    assert (times_of(days).day_of_week < 5).all()  # weekends use a third more
    peak_hours = days.demand_kwh[0].reshape(4, 24).argmax(axis=1)
    assert_allclose(peak_hours, 19, atol=1)


def test_prices_are_the_seasons_mean_and_not_one_days(days):
    prices = band_prices(YEAR, 0.3, 0.2, 0.1)
    means = pd.Series(prices).groupby([SEASON, local_index(YEAR).hour]).mean()
    times = times_of(days)
    rows = list(zip(times.month % 12 // 3, times.hour, strict=True))
    assert_allclose(days.reduce(prices), means.loc[rows])


def test_as_published_each_day_weighs_91_and_the_log_fit_loses_energy():
    days = seasonal_days(LOADS, YEAR, Monitor(), accounting=PUBLISHED)
    assert_array_equal(days.timeline.weight, 91)
    kept = days.demand_kwh[0] @ days.timeline.weight / LOADS[0].sum()
    assert kept == pytest.approx(
        np.exp(-(0.6**2) / 2), rel=0.05
    )  # the noise's median over its mean


def test_named_dates_bring_their_own_prices_and_weather():
    dates = [date(2025, 12, 31), date(2025, 7, 6), date(2025, 3, 30), date(2025, 10, 26)]
    days = seasonal_days(LOADS, YEAR, Monitor(), dates=dates)
    hours = [hour_at(str(day)) + hour for day in sorted(dates) for hour in range(24)]
    assert days.reduce(np.arange(8760.0)).tolist() == hours
    assert days.timeline.weight[::24].tolist() == [92, 92, 91, 90]
    assert days.demand_kwh[1] @ days.timeline.weight == pytest.approx(LOADS[1].sum())


def test_named_dates_that_skip_a_season_stand_for_the_days_nearest_them():
    dates = [date(2025, 1, 1), date(2025, 1, 12), date(2025, 1, 23), date(2025, 7, 3)]
    days = seasonal_days(LOADS, YEAR, Monitor(), dates=dates)
    assert days.timeline.weight[::24].tolist() == [97, 11, 86, 171]
    assert days.demand_kwh[0] @ days.timeline.weight == pytest.approx(LOADS[0].sum())
