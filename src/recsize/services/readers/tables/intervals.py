"""Stamped values of one column as a regular series in our units."""

from calendar import monthrange
from datetime import UTC, datetime

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers.errors import FileError
from recsize.services.readers.parsed import series_from
from recsize.services.readers.tables.instants import Instants
from recsize.services.readers.units import Unit
from recsize.services.readers.zones import DAY, HOUR, MINUTE
from recsize.services.series import TimeSeries

_STEADY_RUN = 12  # this many equal distances in a row are a step, and not gaps


def interval_series(
    instants: Instants, column: int, unit: Unit, step_s: int, at_end: bool, notes: list[Notice]
) -> TimeSeries:
    """`step_s` is the table's usual step; a column or a stretch of it may have its own."""
    rows = np.flatnonzero(~np.isnan(instants.values[:, column]))
    stamps_s, values = instants.epoch_s[rows], instants.values[rows, column] * unit.factor
    if step_s > HOUR and unit.kind == "price":
        return _held(stamps_s, values, step_s)
    if step_s > HOUR and unit.kind in ("energy", "power"):
        energies = values * (step_s / HOUR if unit.kind == "power" else 1)
        return _coarse(instants, rows, energies, step_s, at_end)
    lengths_s = _lengths(-stamps_s[::-1], step_s)[::-1] if at_end else _lengths(stamps_s, step_s)
    kinds = np.unique(lengths_s)
    for length_s in kinds:
        check_step(length_s, HOUR)
    fine_s = int(np.gcd.reduce(kinds))
    starts_s = stamps_s - lengths_s * at_end
    _check_spacing(instants, rows, starts_s, lengths_s, fine_s)
    if len(kinds) > 1:
        detail = f"The step changes within the file. All was split to {fine_s // MINUTE} minutes."
        notes.append(Notice("step_changes", detail))
    parts = lengths_s // fine_s
    if unit.kind == "power":
        values *= fine_s / HOUR
    elif unit.kind in ("energy", "yield"):
        values /= parts
    # Blank rows at either end of the table count as missing.
    opening_s, closing_s = instants.epoch_s[[0, -1]] - at_end * step_s + [0, step_s]
    first_s = starts_s[0] - max(starts_s[0] - opening_s, 0) // fine_s * fine_s
    series = np.full((max(closing_s, starts_s[-1] + lengths_s[-1]) - first_s) // fine_s, np.nan)
    slots = (starts_s - first_s) // fine_s
    for part in range(parts.max()):
        series[slots[parts > part] + part] = values[parts > part]
    return series_from(first_s, fine_s, series)


def check_step(step_s: int, longest_s: int) -> None:
    if step_s > longest_s:
        raise FileError(
            f"The values are {step_s / HOUR:g} hours apart, which is too coarse. Download hourly "
            'ones, or give monthly totals in the spec: a load of kind "bills", weather of kind '
            '"monthly".',
            code="step_too_long",
        )
    if HOUR % step_s and (step_s % HOUR or DAY % step_s):
        raise FileError(
            f"The readings are {step_s // MINUTE} minutes apart. The step must divide an hour, or "
            "be whole hours that divide a day."
        )


def _lengths(starts_s: Ints, step_s: int) -> Ints:
    """How long each reading lasts: the step of the last steady run that began by then."""
    distances = np.diff(starts_s)
    runs = np.flatnonzero(np.diff(distances, prepend=0))
    steady = runs[(np.diff(runs, append=len(distances)) >= _STEADY_RUN) & (distances[runs] <= HOUR)]
    if not len(steady):
        return np.full(len(starts_s), step_s)
    return np.repeat(distances[steady], np.diff(np.r_[0, steady[1:], len(starts_s)]))


def _check_spacing(
    instants: Instants, rows: Ints, starts_s: Ints, lengths_s: Ints, step_s: int
) -> None:
    phases = starts_s % step_s
    off_step = phases != np.median(phases) if phases.any() else np.zeros(len(rows), dtype=bool)
    if not off_step.any():
        off_step[1:] = np.diff(starts_s) < lengths_s[:-1]
    _refuse_out_of_step(instants, rows, off_step, step_s)


def _refuse_out_of_step(instants: Instants, rows: Ints, marked: Bools, step_s: int) -> None:
    if marked.any():
        raise FileError(
            f"{instants.place(rows[marked.argmax()])} is out of step with the other readings, "
            f"which are {step_s // MINUTE} minutes apart. Correct its time or delete it."
        )


def _coarse(instants: Instants, rows: Ints, kwh: Floats, step_s: int, at_end: bool) -> TimeSeries:
    """Days, or parts of days. A clock change moves their stamps by an hour, which is let pass."""
    check_step(step_s, DAY)
    elapsed_s = instants.epoch_s[rows] - instants.epoch_s[rows[0]]
    slots = (elapsed_s + HOUR) // step_s
    out_of_step = (np.abs(elapsed_s - slots * step_s) > HOUR) | (np.diff(slots, prepend=-1) == 0)
    _refuse_out_of_step(instants, rows, out_of_step, step_s)
    values = np.full(slots[-1] + 1, np.nan)
    values[slots] = kwh
    return series_from(instants.epoch_s[rows[0]] - step_s * at_end, step_s, values)


def _held(starts_s: Ints, prices: Floats, step_s: int) -> TimeSeries:
    """A daily or monthly price holds for each hour until the next, but not across a gap."""
    longest_s = step_s * 31 // 28 + HOUR
    last = datetime.fromtimestamp(starts_s[-1] + DAY, UTC)
    last_s = monthrange(last.year, last.month)[1] * DAY if 27 < step_s / DAY < 32 else step_s
    distances = np.diff(starts_s, append=starts_s[-1] + last_s)
    ends_s = starts_s + np.where(distances <= longest_s, distances, step_s)
    hours_s = np.arange(starts_s[0], ends_s[-1], HOUR)
    index = np.searchsorted(starts_s, hours_s, side="right") - 1
    return series_from(starts_s[0], HOUR, np.where(hours_s < ends_s[index], prices[index], np.nan))
