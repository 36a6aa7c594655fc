"""From stamps on a local clock to instants in order, through both clock changes."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError, FileError
from recsize.services.readers.limits import check_span
from recsize.services.readers.tables.stamps import Readings
from recsize.services.readers.tables.totals import total_notice, total_rows
from recsize.services.readers.zones import DAY, HOUR, MINUTE, offsets_at, written


@dataclass(frozen=True)
class Clock:
    zone: tzinfo
    at_end: bool  # stamps close their intervals
    surely_changes: bool  # the format is known to follow summer time
    pads: bool = False  # a zero beside a value for the same time is no reading


@dataclass(frozen=True, eq=False)
class Instants:
    """Rising, and each there once."""

    epoch_s: Ints
    values: Floats
    lines: Ints
    wall_s: Ints  # for messages

    def place(self, index: int) -> str:
        return f"Line {self.lines[index]} ({written(self.wall_s[index])})"

    def take(self, rows: Ints | Bools) -> "Instants":
        if rows.dtype == bool and rows.all():
            return self
        return Instants(self.epoch_s[rows], self.values[rows], self.lines[rows], self.wall_s[rows])


def usual_step(seconds: Ints) -> int:
    """The most common distance between neighbours in time; 0 if there is none."""
    steps, counts = np.unique(_distances(seconds), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 0


def _distances(seconds: Ints) -> Ints:
    rising = np.sort(seconds, kind="stable")
    distances = rising[1:] - rising[:-1]
    return distances[distances > 0]


def wall_times(day: Ints, seconds: Floats) -> Ints:
    """To the minute. Some files close a day with 00:00 of that same date."""
    wall_s = day * DAY + np.round(seconds / MINUTE).astype(np.int64) * MINUTE
    closes = np.r_[False, (seconds[1:] == 0) & (day[1:] == day[:-1]) & (seconds[:-1] >= 23 * HOUR)]
    return wall_s + DAY * closes if closes.sum() > 0.9 * (seconds == 0).sum() else wall_s


def to_instants(readings: Readings, clock: Clock, adds_up: Bools, notes: list[Notice]) -> Instants:
    """`adds_up` marks the columns whose values may be summed."""
    exact_s = readings.stamps.day * DAY + readings.stamps.seconds
    check_span(np.ptp(exact_s) - DAY)
    if 0 < usual_step(exact_s.round().astype(np.int64)) < 50:
        raise FileError("The readings are less than a minute apart. Sum them to minutes or more.")
    if (np.diff(exact_s) < 0).sum() > (np.diff(exact_s) > 0).sum():
        readings = readings.take(slice(None, None, -1))
    if readings.stamps.numbered:
        readings = _count_from_midnight(readings, clock.zone)
    wall_s = wall_times(readings.stamps.day, readings.stamps.seconds)
    # An end may be written as the clock then shows it, or as the start's time plus the step.
    shifts = (0, usual_step(wall_s)) if clock.at_end else (0,)
    trials = (_localize(readings, wall_s, shift, clock.zone) for shift in shifts)
    trial = min(trials, key=_Trial.faults)
    every = Instants(trial.epoch_s, readings.values, readings.lines, wall_s)

    def once_each(instants: Instants) -> Instants:
        return _once_each(instants, adds_up, clock.pads, notes)

    if not trial.stray.any():
        return once_each(every.take(~trial.skipped))
    place = f"{every.place(int(trial.stray.argmax()))} is in an hour that {clock.zone} skips"
    filled = trial.skipped & ~np.isnan(readings.values).all(axis=1)
    filled_s = len(np.unique(wall_s[filled] % DAY)) * usual_step(wall_s)
    if clock.surely_changes or filled_s <= HOUR / 2 or (trial.repeats and not adds_up.any()):
        fate = "Its energy was added to the next." if adds_up.any() else "It was dropped."
        notes.append(Notice("skipped_hour", f"{place}. {fate}"))
        return _add(once_each(every.take(~trial.skipped)), every.take(trial.stray), adds_up)
    if trial.repeats:
        raise AmbiguousFileError(f"{place}. Set `timezone` to the file's own, or delete the line.")
    standard_s = int((wall_s - trial.epoch_s)[trial.stray][0])
    detail = (
        f"{place}, so all stamps were read as its winter time, UTC{standard_s / HOUR:+g}. "
        "If they are in UTC or another zone, set `timezone`."
    )
    notes.append(Notice("no_summer_time", detail))
    return once_each(replace(every, epoch_s=wall_s - standard_s))


@dataclass(frozen=True, eq=False)
class _Trial:
    epoch_s: Ints
    skipped: Bools  # in an hour that the clock skips
    stray: Bools  # skipped, and yet not zero
    repeats: bool  # an autumn hour is there twice

    def faults(self) -> int:
        kept = self.epoch_s[~self.skipped]
        return int(self.stray.sum()) + len(kept) - len(_distances(kept))


def _localize(readings: Readings, wall_s: Ints, shift_s: int, zone: tzinfo) -> _Trial:
    written_s = readings.stamps.offset_s
    local = np.isnan(written_s)
    before, after = offsets_at(wall_s - shift_s, zone)
    second = np.zeros(len(wall_s), dtype=bool)
    rows_at: dict[int, list[int]] = {}
    for row in np.flatnonzero(local & (before > after)).tolist():
        rows_at.setdefault(wall_s[row], []).append(row)
    for rows in rows_at.values():
        values = np.nan_to_num(readings.values[rows])
        second[rows] = [False, True] if len(rows) == 2 else (values != values[0]).any(axis=1)
    offset_s = np.where(local, np.where(second, after, before), written_s).astype(np.int64)
    skipped = local & (before < after)
    stray = skipped.copy()
    stray[skipped] = np.nan_to_num(readings.values[skipped]).any(axis=1)
    return _Trial(wall_s - offset_s, skipped, stray, bool(second.any()))


def _count_from_midnight(readings: Readings, zone: tzinfo) -> Readings:
    """A day of 23 or 25 numbered hours counts time elapsed, so it keeps midnight's offset."""
    stamps = readings.stamps
    opening, _ = offsets_at(stamps.day * DAY, zone)
    length_s = DAY + opening - offsets_at((stamps.day + 1) * DAY, zone)[1]
    written_any = ~np.isnan(readings.values).all(axis=1)
    nonzero = np.nan_to_num(readings.values).any(axis=1)
    offset_s = stamps.offset_s.copy()
    for day in np.unique(stamps.day[length_s != DAY]):
        rows = stamps.day == day
        length = length_s[rows][0]
        last, last_nonzero = (
            stamps.seconds[rows & each].max(initial=0) for each in (written_any, nonzero)
        )
        if last > DAY if length > DAY else last <= length or last_nonzero == length:
            offset_s[rows] = opening[rows]
    past_end = stamps.seconds > np.where(np.isnan(offset_s), DAY, length_s)
    if (past_end & nonzero).any():
        row = int((past_end & nonzero).argmax())
        raise AmbiguousFileError(
            f"Line {readings.lines[row]} has a reading past the end of "
            f"{written(stamps.day[row] * DAY)[:10]}, when the clocks of {zone} do not go back. "
            "Set `timezone` to the file's own, or correct the line."
        )
    return replace(readings, stamps=replace(stamps, offset_s=offset_s)).take(~past_end)


def _once_each(instants: Instants, adds_up: Bools, pads: bool, notes: list[Notice]) -> Instants:
    if not (np.diff(instants.epoch_s) > 0).all():
        instants = instants.take(np.argsort(instants.epoch_s, kind="stable"))
    is_total = total_rows(instants.epoch_s, instants.wall_s, instants.values[:, adds_up])
    if is_total.any():
        notes.append(total_notice(sorted(instants.lines[is_total]), "the sum of other lines"))
        instants = instants.take(~is_total)
    if (np.diff(instants.epoch_s) > 0).all():
        return instants
    firsts = np.flatnonzero(np.r_[True, np.diff(instants.epoch_s) > 0])
    values = instants.values
    highest = np.fmax.reduceat(values, firsts)
    lowest = np.fmin.reduceat(np.where(values == 0, np.nan, values) if pads else values, firsts)
    differing = (highest > lowest).any(axis=1)
    if differing.any():
        first = firsts[differing.argmax()]
        raise AmbiguousFileError(
            f"{instants.place(first)} and line {instants.lines[first + 1]} give different values "
            "for the same time. Delete one; if the clocks went back then, set `timezone`; if they "
            "are of different meters, add a column that names the meter."
        )
    if repeats := (~np.isnan(values)).any(axis=1).sum() - (~np.isnan(highest)).any(axis=1).sum():
        detail = f"Readings that repeat an earlier one were counted once: {repeats} of them."
        notes.append(Notice("duplicates_ignored", detail))
    return replace(instants.take(firsts), values=highest)


def _add(instants: Instants, extra: Instants, adds_up: Bools) -> Instants:
    if not len(instants.epoch_s):
        return instants
    values = instants.values.copy()
    rows = np.searchsorted(instants.epoch_s, extra.epoch_s).clip(max=len(values) - 1)
    np.add.at(values, rows, np.nan_to_num(extra.values) * adds_up)
    return replace(instants, values=values)
