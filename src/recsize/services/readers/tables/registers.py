"""Cumulative registers: telling them from interval readings, and taking their differences."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.errors import AmbiguousFileError
from recsize.services.readers.options import ReadOptions
from recsize.services.readers.parsed import series_from
from recsize.services.readers.tables.instants import Instants
from recsize.services.readers.tables.intervals import check_step
from recsize.services.readers.units import Unit
from recsize.services.readers.zones import DAY, HOUR, MINUTE
from recsize.services.series import TimeSeries
from recsize.services.wording import quoted

_LONGEST_SPREAD_S = 3 * HOUR  # over a longer gap the energy is known, but not its shape
_STEPS_S = [minutes * MINUTE for minutes in range(1, 61) if 60 % minutes == 0]
_FEW_RISES = 6  # so many in a row are no chance
_NEVER = 10**9  # rises for each fall
_FLAT_KW = 100  # no load this large is steady to its last digit


def find_registers(
    instants: Instants,
    headings: dict[int, str],
    units: list[Unit],
    step_s: int,
    options: ReadOptions,
    notes: list[Notice],
) -> set[int]:
    """Which of the columns of energy, given with their headings, are running totals."""
    if options.cumulative:
        return set(headings) if options.cumulative == "true" else set()
    counts = {at: _counts(instants, at, units[at]) for at in headings}
    found = {at for at in headings if _is_register(counts[at], headings[at], step_s)}
    steps_kwh = {round(float(np.median(counts[at].changes)), 6) for at in found} - {0}
    for at in headings.keys() - found:
        its, name = counts[at], quoted(headings[at] or "The column")
        is_flat = len(its.kwh) > 2 and not its.changes.any()
        if found and its.seldom_falls(10) and not (is_flat and round(its.kwh[0], 6) in steps_kwh):
            found.add(at)  # as a tariff that is seldom in force
        elif is_flat and its.kwh[0] * HOUR / step_s >= _FLAT_KW:
            raise AmbiguousFileError(
                f"{name} stays at {its.kwh[0]:,.10g} kWh: a register at rest, an id, or a very "
                "large steady load. Set `cumulative` to true or false, or delete the column."
            )
        elif len(its.rises) >= _FEW_RISES and (its.seldom_falls(_NEVER) or its.restarts()):
            detail = (
                f"{name} keeps rising, but was read as each interval's own energy. If it is a "
                "running total, set `cumulative` to true."
            )
            notes.append(Notice("cumulative_doubted", detail))
    return found


@dataclass(frozen=True, eq=False)
class _Counts:
    """A column's values without its blanks."""

    rows: Ints
    read_s: Ints
    kwh: Floats

    @cached_property
    def changes(self) -> Floats:
        return np.diff(self.kwh)

    @cached_property
    def rises(self) -> Floats:
        return self.changes[self.changes > 0]

    @property
    def step_kwh(self) -> float:
        """The most that one step is likely to add."""
        return 3 * float(self.rises.max(initial=0))

    @cached_property
    def drops(self) -> Bools:
        """Where the count falls to about one step's worth."""
        after = self.kwh[1:]
        return (after < self.kwh[:-1] / 2) & (after <= self.step_kwh)

    def seldom_falls(self, rises_a_fall: int) -> bool:
        return len(self.changes) > 0 and (self.changes < 0).sum() * rises_a_fall <= len(self.rises)

    def restarts(self) -> bool:
        """Whether it climbs, and starts afresh no more than once a day."""
        drops, rises = self.drops.sum(), len(self.rises)
        if not 0 < drops * _FEW_RISES <= rises or ((self.changes < 0).sum() - drops) * 20 > rises:
            return False
        is_daily = (np.diff(self.read_s[1:][self.drops]) >= 20 * HOUR).all()
        return bool(is_daily and self.kwh.max() <= 3 * self.rises.sum())  # unlike a changed meter

    def without(self, dropped: Bools) -> "_Counts":
        return _Counts(self.rows[~dropped], self.read_s[~dropped], self.kwh[~dropped])


def _counts(instants: Instants, column: int, unit: Unit) -> _Counts:
    kwh = instants.values[:, column] * unit.factor
    return _Counts(np.arange(len(kwh)), instants.epoch_s, kwh).without(np.isnan(kwh))


def _is_register(counts: _Counts, heading: str, step_s: int) -> bool:
    """A load also rises now and then, so the fewer the rises, the more else must speak for it."""
    if headers.mentions(heading, headers.REGISTER) and counts.seldom_falls(10):
        return True
    rises, live = counts.rises, counts.without(_dropouts(counts.kwh))
    is_uneven = len(rises) > 1 and np.ptp(rises) > 1e-6 * rises.max()  # unlike a made-up ramp
    is_of_today = _is_of_today(heading, step_s)
    if live.restarts():
        return bool(is_uneven or is_of_today or counts.seldom_falls(100))
    if len(rises) >= 24 and counts.seldom_falls(100):
        return True
    only_rises = len(rises) >= _FEW_RISES and counts.seldom_falls(_NEVER)
    if only_rises and (is_of_today or (is_uneven and np.ptp(counts.read_s) >= 20 * HOUR)):
        return True
    if not len(live.rises) or not live.seldom_falls(20):
        return False
    dwarfing = 1000 if len(live.rises) == 1 else 20 if is_uneven or step_s > HOUR else 100
    return bool(np.median(live.kwh) > dwarfing * np.median(live.rises))


def _is_of_today(heading: str, step_s: int) -> bool:
    return step_s <= HOUR and headers.mentions(heading, headers.SO_FAR_TODAY)


def register_series(
    instants: Instants,
    column: int,
    name: str,
    unit: Unit,
    step_s: int,
    side: str | None,
    notes: list[Notice],
) -> TimeSeries:
    """A register is read at an instant, so its stamps are neither starts nor ends."""
    counts = _counts(instants, column, unit)
    counts = counts.without(_dropouts(counts.kwh))
    step_s = min(_STEPS_S, key=lambda each: abs(each - step_s)) if step_s < 1.1 * HOUR else step_s
    check_step(step_s, DAY)
    read_s, used = counts.read_s, counts.changes
    if step_s > HOUR:  # a clock change moves a daily reading by an hour
        off_s = (read_s - read_s[0] + HOUR) % step_s - HOUR
        read_s = read_s - off_s * (np.abs(off_s) == HOUR)
    is_gap = np.diff(read_s) > max(_LONGEST_SPREAD_S, step_s + HOUR)
    detail = (
        f"{quoted(name)} keeps rising, so it was read as a cumulative register and its "
        "differences are used. If it is not one, set `cumulative` to false."
    )
    notes.append(Notice("cumulative_register", detail))
    if counts.restarts() or (_is_of_today(name, step_s) and len(counts.rises)):
        read_s, used, is_gap = _restarted(
            counts, instants.wall_s[counts.rows], is_gap, step_s, side
        )
    if (used < 0).any():
        place = instants.place(counts.rows[-len(used) :][(used < 0).argmax()])
        detail = f"{place}: the register falls, as when a meter is changed. That step is missing."
        notes.append(Notice("register_reset", detail))
    unknown = ~(used >= 0) | (is_gap & (used > 0))
    is_aligned = step_s > HOUR or not (np.diff(read_s) % step_s).any()
    phase_s = read_s[0] % step_s if is_aligned else 0
    edges_s = np.arange(read_s[0] + (phase_s - read_s[0]) % step_s, read_s[-1] + 1, step_s)

    def between_edges(amounts: Floats) -> Floats:
        return np.diff(np.interp(edges_s, read_s, np.r_[0, np.cumsum(amounts)]))

    values = between_edges(np.where(unknown, 0, used)).round(9).clip(min=0)
    values[between_edges(unknown.astype(float)) > 0] = np.nan
    return series_from(edges_s[0] if len(edges_s) else read_s[0], step_s, values)


def _restarted(
    counts: _Counts, wall_s: Ints, is_gap: Bools, step_s: int, side: str | None
) -> tuple[Ints, Floats, Bools]:
    """The times, the energy between them and the gaps, of a count that starts afresh each day.

    If it has already counted something under 00:00, each row includes the interval that it opens.
    """
    drops, fresh_kwh = counts.drops, counts.kwh[1:]
    firsts = np.r_[not drops.any(), drops]
    has_begun = (wall_s % DAY == 0) & (counts.kwh > 0) & (counts.kwh <= counts.step_kwh)
    shift_s = step_s * (side == "start" if side else bool(has_begun[firsts].mean() > 0.5))
    used = np.where(drops, fresh_kwh, counts.changes)
    was_rising = np.r_[False, counts.changes[:-1] > 0]
    if not shift_s:  # what was counted between the day's last reading and the restart is lost
        used[drops & was_rising & (fresh_kwh == 0)] = np.nan
    read_s = counts.read_s + shift_s
    if not (shift_s or counts.kwh[0]) or counts.kwh[0] > counts.step_kwh:  # no day opens there
        return read_s, used, is_gap
    return np.r_[read_s[0] - step_s, read_s], np.r_[counts.kwh[0], used], np.r_[False, is_gap]


def _dropouts(counts: Floats) -> Bools:
    """Zeros that a logger writes while it has no contact, before the count goes on as it was."""
    nonzero = np.flatnonzero(counts)
    dropped = np.zeros(len(counts), dtype=bool)
    for at in np.flatnonzero((np.diff(nonzero) > 1) & (np.diff(counts[nonzero]) >= 0)):
        dropped[nonzero[at] + 1 : nonzero[at + 1]] = True
    if len(nonzero) > 2 and counts[nonzero[0]] > 100 * np.diff(counts[nonzero]).max():
        dropped[: nonzero[0]] = True
    return dropped
