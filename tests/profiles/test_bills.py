from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from recsize.services.profiles.bands import band_of_hours
from recsize.services.profiles.bills import load_from_bills
from recsize.services.profiles.load_shapes import Profile
from recsize.services.profiles.study_year import StudyYear
from tests.profiles.samples import YEAR, local_index, london_homes, pvgis_table

PROFILES = get_args(Profile)
NOON = (YEAR.hour_of_day >= 10) & (YEAR.hour_of_day < 15)


def bills_of(kwh, year=YEAR):
    groups = [local_index(year).month, band_of_hours(year)]
    return pd.Series(kwh).groupby(groups).sum().unstack().to_numpy()


@settings(max_examples=30)
@given(
    totals=arrays(float, (12, 3), elements=st.just(0.0) | st.floats(1e-3, 1e6)),
    profile=st.sampled_from(PROFILES),
    year=st.sampled_from([YEAR, StudyYear(2024, "Asia/Kolkata", "IN")]),
    member_id=st.sampled_from(["a", "Società 7", "\ud800"]),
)
def test_every_stated_total_is_met(totals, profile, year, member_id):
    yearly, monthly, by_band = (
        load_from_bills(stated, year, member_id, profile)
        for stated in (totals.sum(), totals.sum(axis=1), totals)
    )
    assert_allclose(yearly.sum(), totals.sum())
    assert_allclose(bills_of(monthly, year).sum(axis=1), totals.sum(axis=1))
    assert_allclose(bills_of(by_band, year), totals)
    assert min(yearly.min(), monthly.min(), by_band.min()) >= 0


def test_a_load_depends_on_its_member_alone():
    first, other, again = (load_from_bills(2700, YEAR, name, "household") for name in "aba")
    assert (first == again).all()
    assert np.corrcoef(first, other)[0, 1] < 0.3


@pytest.mark.parametrize("profile", ["office", "shop", "school", "workshop"])
def test_businesses_close_at_night_on_sundays_and_on_holidays(profile):
    load = load_from_bills(50_000, YEAR, "a", profile)
    working = load[NOON & (YEAR.day_kind == 0)].mean()
    assert working > 2 * load[YEAR.hour_of_day == 2].mean()
    assert working > 2 * load[NOON & (YEAR.weekday == 6)].mean()
    assert working > 2 * load[NOON & YEAR.is_holiday].mean()


def test_a_school_is_empty_in_august():
    load = load_from_bills(50_000, YEAR, "a", "school")
    assert load[NOON & (YEAR.month == 7)].mean() < load[NOON & (YEAR.month == 9)].mean() / 3


def test_italian_homes_have_a_summer_peak_and_belgian_ones_none():
    def july_over_may(country):
        load = load_from_bills(2700, StudyYear(2025, country=country), "a", "household")
        return load[YEAR.month == 6].sum() / load[YEAR.month == 4].sum()

    assert july_over_may("BE") < 1 < july_over_may("IT")


def test_a_large_f3_goes_to_the_night_and_not_to_sunday_noon():
    load = load_from_bills([[60, 50, 900]] * 12, YEAR, "a", "household")
    assert load[NOON & (YEAR.weekday == 6)].mean() < load[YEAR.hour_of_day == 1].mean() / 4


def test_real_homes_and_their_bills_are_as_spiky_and_use_as_much_sun():
    year, real = StudyYear(2013), london_homes()
    billed = np.array(
        [
            load_from_bills(bills_of(kwh, year), year, str(n), "household")
            for n, kwh in enumerate(real)
        ]
    )
    sun = np.roll(pvgis_table("tmy_45.000_8.000_2005_2023.csv")["G(h)"].values, 1)
    generation = np.outer(real.sum(axis=1), sun / sun.sum())

    spikiness = [np.median(kwh.std(axis=1) / kwh.mean(axis=1)) for kwh in (billed, real)]
    assert spikiness[0] == pytest.approx(spikiness[1], rel=0.15)
    self_consumed = [np.minimum(kwh, generation).sum() for kwh in (billed, real)]
    assert self_consumed[0] == pytest.approx(self_consumed[1], rel=0.04)
