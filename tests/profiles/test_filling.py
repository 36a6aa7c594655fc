import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from recsize.services.monitor import Monitor
from recsize.services.profiles.filling import fill_gaps
from recsize.services.profiles.loads import Load
from recsize.services.profiles.study_year import StudyYear
from tests.profiles.samples import YEAR, london_homes, noisy_load


def fill(loads, keep, year=YEAR, profile="household"):
    hidden = [Load("home", np.where(keep, kwh, np.nan), 0, profile) for kwh in loads]
    return np.array(fill_gaps(hidden, year, Monitor()))


def test_complete_loads_are_not_fitted():
    kwh, progress = noisy_load(0), []
    [filled] = fill_gaps([Load("home", kwh, 1)], YEAR, Monitor(progress.append))
    assert filled is kwh
    assert progress == []


def test_a_missing_month_gets_its_energy_its_daily_shape_and_its_spikes():
    load, july = noisy_load(0), YEAR.month == 6
    [filled] = fill([load], ~july)
    assert filled[july].sum() == pytest.approx(load[july].sum(), rel=0.1)
    assert np.log(filled[july]).std() == pytest.approx(np.log(load[july]).std(), rel=0.1)
    evening, morning = (filled[july & (YEAR.hour_of_day == hour)].mean() for hour in (19, 7))
    assert evening > 2 * morning


def test_unmeasured_seasons_follow_the_profile():
    [school] = fill([np.ones(8760)], YEAR.month == 0, profile="school")
    assert_allclose(school[YEAR.month == 7], 0.45 / 1.3)


@pytest.mark.parametrize("penalty", [None, 0])
@pytest.mark.parametrize(
    "keep", [np.arange(8760) < 170, YEAR.hour_of_day > 6], ids=["week", "days"]
)
def test_harmonics_do_not_run_wild_where_nothing_was_measured(keep, penalty):
    load = Load("home", np.where(keep, noisy_load(0), np.nan), 0)
    [filled] = fill_gaps([load], YEAR, Monitor(), penalty=penalty)
    assert filled.sum() == pytest.approx(noisy_load(0).sum(), rel=0.35)


def test_a_closed_weekend_stays_closed():
    is_open = YEAR.day_kind == 0
    [filled] = fill([noisy_load(0) * is_open], YEAR.month < 3)
    assert not filled[~is_open].any()
    assert filled[is_open].all()


def test_the_fill_is_the_same_on_every_run_and_in_any_order():
    loads, keep = [noisy_load(seed) for seed in range(3)], YEAR.month < 9
    assert_array_equal(fill(loads, keep), fill(loads, keep))
    assert_allclose(fill(loads[::-1], keep)[::-1], fill(loads, keep), rtol=1e-3)


@settings(max_examples=40)
@given(
    first=st.integers(0, 8700),
    hours=st.sampled_from([24, 60, 200, 2200, 8000]),
    every=st.sampled_from([2, 24, 97, 9000]),
    scale=st.sampled_from([0, 1e-6, 1, 1e5]),
)
def test_any_gaps_are_filled_sanely_and_readings_are_kept(first, hours, every, scale):
    load, hour = scale * noisy_load(first), np.arange(8760)
    keep = (hour >= first) & (hour < first + hours) & (hour % every > 0)
    [filled] = fill([load], keep)
    assert_array_equal(filled[keep], load[keep])
    assert 0 <= filled.min() <= filled.max() <= 1.4 * load[keep].max()
    assert 0.6 * load[keep].mean() <= filled.mean() <= 1.5 * load[keep].mean()


@pytest.mark.parametrize(("months", "tolerance"), [(11, 0.02), (9, 0.04), (3, 0.12)])
def test_hidden_real_readings_come_back(months, tolerance):
    year, real = StudyYear(2013, country="GB"), london_homes()
    filled = fill(real, year.month < months, year)
    assert np.median(abs(filled.sum(axis=1) / real.sum(axis=1) - 1)) < tolerance

    def spikiness(kwh):
        return np.median(kwh.std(axis=1) / kwh.mean(axis=1))

    assert spikiness(filled) == pytest.approx(spikiness(real), rel=0.1)
