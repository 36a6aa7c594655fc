"""Filling a load's gaps: the fitted model, times the residuals of days that were measured.

The model alone is too smooth, which overstates self-consumption, and holds too little energy.
Whole days of residuals restore both.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.monitor import Monitor
from recsize.services.profiles.load_model import fit_loads
from recsize.services.profiles.load_shapes import typical_months
from recsize.services.profiles.loads import Load
from recsize.services.profiles.study_year import StudyYear

_NEAR_DAYS = 7  # a day this far away is drawn a quarter as often as a neighbour


def fill_gaps(
    loads: Sequence[Load], year: StudyYear, monitor: Monitor, *, penalty: float | None = None
) -> list[Floats]:
    """Every load's kWh without gaps. Readings are kept; only loads with gaps are fitted.

    The model is hourly. What happens within an hour comes with the residuals.
    """
    demand_kwh = [load.kwh for load in loads]
    gappy = [index for index, kwh in enumerate(demand_kwh) if np.isnan(kwh).any()]
    if not gappy:
        return demand_kwh

    readings = [year.by_hour(demand_kwh[index]) for index in gappy]
    months = np.array([typical_months(loads[index].profile, year.country) for index in gappy])
    fits = fit_loads(readings, year.hourly, monitor, penalty=penalty, assumed_months=months)
    fitted = map(year.spread, chain.from_iterable(fit.hourly_kwh() for fit in fits))
    ranking = _rank_days(year)
    for index, model_kwh, factors in zip(gappy, fitted, months, strict=True):
        readings_kwh = demand_kwh[index]
        # A spike borrowed for a busier day must not grow beyond what another season could bring.
        peak_kwh = np.nanmax(readings_kwh) * factors.max() / factors.min()
        estimate_kwh = np.minimum(_resample(readings_kwh, model_kwh, ranking, year), peak_kwh)
        demand_kwh[index] = np.where(np.isnan(readings_kwh), estimate_kwh, readings_kwh)
    return demand_kwh


def _rank_days(year: StudyYear) -> Floats:
    """(days, days): for each day, a seeded random order of the days that may lend it residuals.

    Days of its own kind come first, and near ones tend to. All members use the same order, so
    those that lack the same days borrow the same ones, and their peaks still coincide.
    """
    day = np.arange(year.days)
    apart = np.abs(day[:, None] - day)
    apart = np.minimum(apart, year.days - apart)
    draw = np.random.default_rng(0).exponential(size=apart.shape) * (apart + _NEAR_DAYS) ** 2
    kind = year.day_kind[np.searchsorted(year.day, day)]
    return (draw / draw.max() + np.abs(kind[:, None] - kind)) / 4  # below 1


def _resample(readings_kwh: Floats, model_kwh: Floats, ranking: Floats, year: StudyYear) -> Floats:
    if not model_kwh.any():
        return model_kwh
    ratio = np.full((year.days, year.steps_a_day), np.nan)
    ratio[year.day, year.step_of_day] = readings_kwh / model_kwh
    unknown = np.isnan(ratio)

    gaps = np.unique(year.day[np.isnan(readings_kwh)])
    lenders = np.flatnonzero(~unknown.all(axis=1))
    unmet_steps = unknown[gaps].astype(np.float32) @ unknown[lenders].T.astype(np.float32)
    lender = lenders[np.argmin(unmet_steps + ranking[gaps][:, lenders], axis=1)]

    borrowed = np.full_like(ratio, np.nanmean(ratio))
    borrowed[gaps] = np.where(unknown[lender], borrowed[gaps], ratio[lender])
    return model_kwh * borrowed[year.day, year.step_of_day]
