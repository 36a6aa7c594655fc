import subprocess
import sys

import numpy as np
import pytest

from recsize.services.profiles.study_year import StudyYear, default_year
from tests.profiles.samples import YEAR, hour_at, local_index, series


@pytest.mark.parametrize(("year", "hours"), [(2024, 8784), (2025, 8760), (2100, 8760)])
def test_a_year_has_all_its_hours(year, hours):
    assert StudyYear(year).hours == len(StudyYear(year).epoch_s) == hours


@pytest.mark.parametrize(
    "timezone", ["Europe/Rome", "Asia/Kolkata", "America/Santiago", "Australia/Lord_Howe", "UTC"]
)
def test_the_calendar_agrees_with_pandas(timezone):
    year = StudyYear(2024, timezone)
    times = local_index(year)
    assert year.epoch_s.tolist() == times.as_unit("s").asi8.tolist()
    assert year.hour_of_day.tolist() == times.hour.tolist()
    assert year.weekday.tolist() == times.day_of_week.tolist()
    assert (year.month + 1).tolist() == times.month.tolist()
    assert (year.day + 1).tolist() == times.day_of_year.tolist()


def test_the_days_of_the_clock_changes_have_23_and_25_hours():
    lengths = dict(zip(map(str, YEAR.dates), np.bincount(YEAR.day), strict=True))
    assert {day: n for day, n in lengths.items() if n != 24} == {"2025-03-30": 23, "2025-10-26": 25}


def test_holidays_are_the_countrys_own():
    liberation, bastille = hour_at("2025-04-25 12:00"), hour_at("2025-07-14 12:00")
    assert YEAR.day_kind[[liberation, bastille]].tolist() == [2, 0]
    assert StudyYear(2025, country="FR").day_kind[[liberation, bastille]].tolist() == [0, 2]
    assert not StudyYear(2025, country="ZZ").is_holiday.any()


def test_the_default_year_is_the_one_the_readings_cover_most():
    autumn_on = series("2022-10-01T00:00+02:00", np.ones(8760))
    assert default_year([autumn_on], "Europe/Rome") == 2023
    assert default_year([autumn_on, series("2022-01-01T00:00Z", np.ones(6000))], "UTC") == 2022


def test_the_default_year_counts_hours_that_are_known():
    mostly_blank = series("2021-01-01T00:00Z", [1] * 10 + [np.nan] * 5000)
    quarter_hours = series("2022-01-01T00:00Z", np.ones(60), 15)
    assert default_year([mostly_blank, quarter_hours], "UTC") == 2022
    assert default_year([quarter_hours, series("2020-01-01T00:00Z", np.ones(20))], "UTC") == 2020


@pytest.mark.parametrize("gap", [slice(0), slice(100, 200), slice(-200, -100)])
@pytest.mark.parametrize("first", [2023, 2024])
def test_of_two_whole_years_the_later_wins_despite_a_leap_day_or_a_short_gap(first, gap):
    values = np.ones(8784 + 8760)
    values[gap] = np.nan
    assert default_year([series(f"{first}-01-01T00:00Z", values)], "UTC") == first + 1


def test_a_leap_day_does_not_decide_between_two_winters():
    winters = [(2024, 91), (2025, 90)]
    readings = [series(f"{year}-01-01T00:00Z", np.ones(24 * days)) for year, days in winters]
    assert default_year(readings, "UTC") == 2025


def test_the_default_year_follows_the_local_clock():
    new_year = series("2023-12-31T23:00Z", [1])
    assert default_year([new_year], "Europe/Rome") == 2024
    assert default_year([new_year], "Europe/London") == 2023


def test_the_default_year_without_readings_is_2025():
    assert default_year([], "UTC") == 2025
    assert default_year([series("2020-01-01T00:00Z", [np.nan])], "UTC") == 2025


def test_checking_inputs_loads_no_heavy_library():
    code = (
        "import sys; from recsize.services.profiles import bands, loads, monthly_weather, on_year;"
        "print({'pandas', 'scipy', 'pvlib', 'numba', 'holidays'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
