import holidays
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso

from recsize.services.monitor import Monitor, StoppedError
from recsize.services.profiles.load_model import fit_loads
from tests.profiles.samples import YEAR, local_index, noisy_load, smooth_load


def fit(loads, **options):
    [batch] = fit_loads(loads, YEAR, Monitor(), **options)
    return batch


def waves(phase, harmonics):
    turns = 2 * np.pi * np.outer(phase, harmonics)
    return np.column_stack([np.ones(len(phase)), 2**0.5 * np.cos(turns), 2**0.5 * np.sin(turns)])


def dense_design():
    """The model's regressors written out, from its description."""
    clock = local_index(YEAR).tz_localize(None)
    hours = ((clock - clock[0]) / np.timedelta64(1, "h")).to_numpy()
    weekly = np.column_stack([waves(hours / 168, range(1, 84)), np.cos(np.pi * hours)])
    seasonal = waves(hours / 8760, [1, 2, 3])[:, :, None] * weekly[:, None, :]
    holiday = np.isin(clock.date, list(holidays.Italy(years=2025))) & (clock.day_of_week < 5)
    holiday_terms = waves(hours / 24, [1, 2, 3]) * (holiday / holiday.mean() ** 0.5)[:, None]
    return np.column_stack([seasonal.reshape(len(hours), -1), holiday_terms])


def test_the_objective_is_that_of_scikit_learn_on_the_known_hours():
    loads = np.array([noisy_load(0), noisy_load(1)])
    loads[1, 3000:3600] = loads[1, ::11] = np.nan
    loads[:, YEAR.is_holiday] *= 1.5
    penalty, design = 0.01, dense_design()
    batch = fit(loads, penalty=penalty)

    for load, fitted, coefficients in zip(
        loads, batch.hourly_kwh(), batch.coefficients.T, strict=True
    ):
        known = ~np.isnan(load)
        logs = np.log(load[known])
        ours = np.mean((np.log(fitted[known]) - logs) ** 2) + penalty * abs(coefficients).sum()

        logs -= logs.mean()
        lasso = Lasso(penalty / 2, fit_intercept=False, tol=1e-7).fit(design[known], logs)
        theirs = np.mean((lasso.predict(design[known]) - logs) ** 2)
        assert ours == pytest.approx(theirs + penalty * abs(lasso.coef_).sum(), rel=1e-5)


def test_a_smooth_load_is_recovered_across_the_clock_changes():
    assert_allclose(fit([smooth_load()]).hourly_kwh()[0], smooth_load(), rtol=0.05)


def test_holidays_are_told_from_working_days():
    closed = YEAR.is_holiday & (YEAR.weekday < 5)
    fitted = fit([noisy_load(0, 0.2) * np.where(closed, 0.3, 1)]).hourly_kwh()[0]
    assert (fitted / smooth_load())[closed].mean() == pytest.approx(0.3, abs=0.03)


def test_validation_beats_too_low_and_too_high_a_penalty():
    def error(**options):
        return np.std(np.log(fit([noisy_load(0)], **options).hourly_kwh()[0] / smooth_load()))

    assert error() < 0.5 * min(error(penalty=0), error(penalty=0.3))


def test_validation_fits_a_clean_load_closely_and_pure_noise_hardly_at_all():
    noise = noisy_load(0) / smooth_load()
    batch = fit([smooth_load(), noise])
    assert batch.penalty[0] < batch.penalty[1] / 4
    assert np.ptp(batch.hourly_kwh()[1]) < 0.05


def test_zeros_and_constants_fit_to_finite_figures():
    with_zeros = np.where(YEAR.month == 7, 0, noisy_load(0))
    nothing, constant, fitted = fit([np.zeros(8760), np.full(8760, 2.0), with_zeros]).hourly_kwh()
    assert not nothing.any()
    assert_allclose(constant, 2)
    assert 0 < fitted[YEAR.month == 7].mean() < 0.2 * fitted[YEAR.month == 2].mean()


def test_a_members_fit_does_not_depend_on_the_others():
    loads = [noisy_load(seed) for seed in range(40)]
    together = np.vstack([batch.hourly_kwh() for batch in fit_loads(loads, YEAR, Monitor())])
    assert_allclose(together[37], fit([loads[37]]).hourly_kwh()[0], rtol=1e-3)


def test_a_stop_takes_effect_between_batches():
    monitor = Monitor()
    batches = fit_loads([smooth_load()] * 1000, YEAR, monitor)
    next(batches)
    monitor.stop.set()
    with pytest.raises(StoppedError):
        next(batches)
