import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recsize.services.errors import RecsizeError
from recsize.services.profiles.loads import billed_load, check_readings, metered_load
from tests.profiles.samples import YEAR, on_year, series, smooth_load


def test_a_whole_year_of_readings_is_measured_and_earns_no_warning():
    readings = on_year(smooth_load())
    load = metered_load(readings, YEAR, "home")
    assert_array_equal(load.kwh, readings.values)
    assert load.measured_fraction == 1
    assert check_readings(readings, YEAR, "home") == []


@pytest.mark.parametrize("year", [2023, 2024, 2025])
def test_three_months_are_a_quarter_measured(year):
    readings = series(f"{year}-01-01T00:00+01:00", np.ones(80 * 24))
    assert metered_load(readings, YEAR, "home").measured_fraction == 80 / 365
    [notice] = check_readings(readings, YEAR, "home")
    assert (notice.code, notice.member_id) == ("load_filled", "home")
    assert "21.9 %" in notice.detail
    assert "against a bill" in notice.detail


def test_one_missing_hour_is_not_rounded_away():
    [notice] = check_readings(on_year(np.ones(8759)), YEAR, "home")
    assert "99.9 %" in notice.detail


def test_a_negative_load_names_the_member_the_stamp_and_the_cure():
    readings = series("2025-06-01T00:00Z", [1, np.nan, -0.25, 1], 15)
    with pytest.raises(
        RecsizeError, match=r"'bakery' is -0\.25 kWh at 2025-06-01T00:30:00Z.*plant"
    ):
        check_readings(readings, YEAR, "bakery")


@pytest.mark.parametrize("values", [[1] * 12, [np.nan] * 100])
def test_less_than_a_day_of_readings_is_refused(values):
    with pytest.raises(RecsizeError, match="at least a day"):
        check_readings(on_year(values), YEAR, "home")


def test_daily_readings_keep_their_totals_and_get_a_shape():
    daily_kwh = np.random.default_rng(0).uniform(5, 15, 60)
    daily_kwh[7] = np.nan
    readings = series("2025-01-01T00:00+01:00", daily_kwh, 1440)
    load = metered_load(readings, YEAR, "home")

    by_day = load.kwh[: 60 * 24].reshape(60, 24)
    assert_allclose(by_day.sum(axis=1), daily_kwh)
    assert np.nanmean(by_day[:, 19]) > 2 * np.nanmean(by_day[:, 4])
    assert load.measured_fraction == 0
    assert "load_coarse" in [notice.code for notice in check_readings(readings, YEAR, "home")]


def test_a_bill_is_not_measured():
    load = billed_load(2700, YEAR, "home", "household")
    assert (load.kwh.sum(), load.measured_fraction) == (pytest.approx(2700), 0)
