"""The load model: `ln load = trend + seasonal + holidays + noise`, fitted by the Lasso.

It minimises `‖Φθ − y‖²/n + λ‖θ‖₁` over each member's n known hours. The trend is a low pass at
1/730 a day; of a year that repeats, only the mean passes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Bools, Floats
from recsize.services.monitor import Monitor
from recsize.services.profiles.fista import Singles, solve_lasso
from recsize.services.profiles.harmonics import Harmonics, supported_harmonics, terms_in_use
from recsize.services.profiles.study_year import StudyYear

FLOOR_OF_MEAN = 0.02  # readings below this share of the mean are raised to it, for the logarithm

_BATCH = 32  # members fitted together: enough for fast matrix products, few enough for the cache
_TOLERANCE = 3e-5  # of the spread of the log load
_VALIDATION_TOLERANCE = 1e-2
# The penalties tried, as the standard errors that a coefficient must exceed.
_STRICTNESS = (6.0, 3.0, 1.5, 0.6, 0.1)
_STRICTNESS_UNVALIDATED = 1.5


@dataclass(frozen=True, eq=False)
class LoadFit:
    """The fit of a batch of members."""

    harmonics: Harmonics
    coefficients: Singles  # (terms, members)
    trend_kwh: Floats  # (members, months); 0 for a member that uses nothing
    penalty: Floats  # λ
    log_range: tuple[Singles, Singles]  # of the readings, over the trend

    def hourly_kwh(self) -> Floats:
        """(members, hours). The exponential of a log fit: it holds less energy than the load.

        It is kept within the range of the readings, which harmonics may leave in a gap.
        """
        cells = np.exp(np.clip(self.harmonics.predict(self.coefficients), *self.log_range))
        return self.harmonics.unfold(cells) * self.trend_kwh[:, self.harmonics.year.month]


def fit_loads(
    loads_kwh: Sequence[Floats],
    year: StudyYear,
    monitor: Monitor,
    *,
    penalty: float | None = None,
    assumed_months: Floats | None = None,
) -> Iterator[LoadFit]:
    """Fit hourly loads, NaN where unknown, a batch at a time and in their order.

    Unless `penalty` gives λ, each member's is the one that best predicts every fifth week from
    the other four. The trend of a member whose readings are too few to show its seasons follows
    its row of `assumed_months`, twelve factors.
    """
    harmonics = Harmonics(year)
    months = np.ones((len(loads_kwh), 12)) if assumed_months is None else assumed_months
    for first in range(0, len(loads_kwh), _BATCH):
        monitor.report("fitting", first / len(loads_kwh))
        batch = slice(first, first + _BATCH)
        yield _fit_batch(np.array(loads_kwh[batch]), months[batch], harmonics, penalty)


def _fit_batch(
    loads_kwh: Floats, assumed_months: Floats, harmonics: Harmonics, penalty: float | None
) -> LoadFit:
    known = ~np.isnan(loads_kwh)
    yearly, weeks = np.array([supported_harmonics(row, harmonics.year) for row in known]).T
    in_use = terms_in_use(yearly, weeks)
    months = np.where(yearly[:, None] == 0, assumed_months, 1.0)
    level_kwh, logs = _detrended_logs(loads_kwh / months[:, harmonics.year.month], known)
    problem = _Problem(harmonics, harmonics.fold(known), harmonics.fold(logs), in_use)

    if penalty is None:
        strictness, start = _validate(problem)
        penalties = strictness * problem.unit_penalty
    else:
        penalties = np.full(len(loads_kwh), penalty, dtype=np.float32)
        start = np.zeros_like(problem.correlation)
    coefficients = problem.solve(penalties, start, _TOLERANCE)
    log_range = logs.min(axis=1).astype(np.float32), logs.max(axis=1).astype(np.float32)
    return LoadFit(harmonics, coefficients, level_kwh * months, penalties.astype(float), log_range)


def _detrended_logs(loads_kwh: Floats, known: Bools) -> tuple[Floats, Floats]:
    """Each member's geometric mean, and the log of its load over that; 0 in unknown hours."""
    mean_kwh = loads_kwh.mean(axis=1, where=known, keepdims=True)
    logs = np.log(np.fmax(loads_kwh / np.where(mean_kwh > 0, mean_kwh, 1), FLOOR_OF_MEAN))
    trend = logs.mean(axis=1, where=known, keepdims=True)
    return mean_kwh * np.exp(trend), (logs - trend) * known


class _Problem:
    """A batch's least squares, from each cell's count of readings and the sum of their logs."""

    def __init__(self, harmonics: Harmonics, counts: Singles, sums: Singles, in_use: Bools) -> None:
        self.harmonics, self.counts, self.sums, self.in_use = harmonics, counts, sums, in_use
        hours = counts.sum(axis=(0, 1))
        self._weights = counts / hours
        self.correlation = harmonics.correlate(sums) / hours
        self._spread = np.maximum(np.sqrt(_total(sums, sums) / hours), 1e-6)
        self.unit_penalty = 2 * self._spread / np.sqrt(hours)

    def solve(self, penalties: Singles, start: Singles, tolerance: float) -> Singles:
        threshold = np.where(self.in_use, penalties / 2, np.float32(np.inf))
        return solve_lasso(self._gram, self.correlation, threshold, start, tolerance * self._spread)

    def _gram(self, coefficients: Singles) -> Singles:
        cells = self.harmonics.predict(coefficients)
        cells *= self._weights
        return self.harmonics.correlate(cells)


def _validate(problem: _Problem) -> tuple[Singles, Singles]:
    """Each member's best strictness on held-out weeks, and its coefficients on the other weeks."""
    has_readings = problem.counts.any(axis=0)
    held_out = has_readings & (has_readings.cumsum(axis=0) % 5 == 4)
    counts, sums = problem.counts * held_out, problem.sums * held_out
    training = _Problem(
        problem.harmonics, problem.counts - counts, problem.sums - sums, problem.in_use
    )

    path, errors = [np.zeros_like(training.correlation)], []
    for strictness in _STRICTNESS:
        penalties = strictness * training.unit_penalty
        path.append(training.solve(penalties, path[-1], _VALIDATION_TOLERANCE))
        predicted = problem.harmonics.predict(path[-1])
        errors.append(_total(predicted, counts * predicted - 2 * sums))  # squares, less a constant

    unvalidated = _STRICTNESS.index(_STRICTNESS_UNVALIDATED)
    best = np.where(held_out.any(axis=0), np.argmin(errors, axis=0), unvalidated)
    return np.array(_STRICTNESS, dtype=np.float32)[best], np.choose(best, path[1:])


def _total(left: Singles, right: Singles) -> Singles:
    """Each member's sum of products over the cells."""
    return np.einsum("hwm,hwm->m", left, right)
