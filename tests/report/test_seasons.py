from datetime import date

import numpy as np
import pandas as pd

from recsize.services.flows import FlowTable
from recsize.services.report.seasons import pick_days


def flows_at(clock, demand_kwh):
    columns = {"demand_kwh": np.asarray(demand_kwh, float), "generation_kwh": np.zeros(len(clock))}
    return FlowTable(clock.as_unit("s").asi8, np.ones(len(clock)), str(clock.tz), columns)


def test_each_season_gets_its_most_ordinary_whole_day():
    clock = pd.date_range("2025-01-01", periods=8760, freq="h", tz="Europe/Rome")
    ordinary = [date(2025, 12, 9), date(2025, 4, 2), date(2025, 7, 14), date(2025, 10, 27)]
    clock_changes = [date(2025, 3, 30), date(2025, 10, 26)]
    level = np.where(np.isin(clock.date, ordinary + clock_changes), 5, clock.day_of_year % 2 * 10)
    days = pick_days(flows_at(clock, level + clock.hour))
    assert [day.date for day in days] == ordinary
    assert [day.season for day in days] == ["winter", "spring", "summer", "autumn"]
    assert all(day.columns["demand_kwh"].tolist() == list(range(5, 29)) for day in days)


def test_quarter_hours_give_whole_days_in_kwh_an_hour():
    clock = pd.date_range("2024-01-01", periods=4 * 8784, freq="15min", tz="Europe/Rome")
    ordinary = [date(2024, 2, 29), date(2024, 4, 2), date(2024, 7, 14), date(2024, 10, 28)]
    clock_changes = [date(2024, 3, 31), date(2024, 10, 27)]
    level = np.where(np.isin(clock.date, ordinary + clock_changes), 5, clock.day_of_year % 2 * 10)
    days = pick_days(flows_at(clock, level + clock.hour + clock.minute / 60))
    assert [day.date for day in days] == ordinary
    assert all(day.columns["demand_kwh"].tolist() == list(range(20, 116)) for day in days)


def test_four_days_are_shown_as_they_are_under_their_hemispheres_names():
    starts = ["2025-01-15", "2025-04-15", "2025-07-15", "2025-10-15"]
    first, *rest = (pd.date_range(at, periods=24, freq="h", tz="Australia/Perth") for at in starts)
    days = pick_days(flows_at(first.append(rest), range(96)), southern=True)
    assert [day.season for day in days] == ["summer", "autumn", "winter", "spring"]
    assert [day.columns["demand_kwh"][0] for day in days] == [0, 24, 48, 72]
