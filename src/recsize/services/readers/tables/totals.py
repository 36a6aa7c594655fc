"""Rows that carry a stamp like any other, and hold the total of an hour, a day or more."""

from collections.abc import Iterator, Sequence

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers.zones import DAY, MINUTE

_ROUNDING_SHARE = 0.01
_MANY_READINGS = 20  # that one reading equals the sum of so many is no chance


def total_rows(epoch_s: Ints, wall_s: Ints, kwh: Floats) -> Bools:
    """Which rows are seen to be the sum of their period. All arrays are in order of time.

    A total shares its stamp with a smaller reading, or stands at either end, or at 23:59.
    """
    is_total = np.zeros(len(kwh), dtype=bool)
    if len(kwh) < 3 or not kwh.shape[1]:
        return is_total
    sizes = np.nansum(np.abs(kwh), axis=1)
    sizes[np.isnan(kwh).all(axis=1)] = np.nan  # sorts last
    opens = np.r_[True, np.diff(epoch_s) > 0]
    order = np.arange(len(kwh)) if opens.all() else np.lexsort((sizes, epoch_s))
    least = order[opens]  # of each time
    is_larger = sizes > sizes[least][np.cumsum(opens) - 1]
    is_apart = wall_s % DAY == DAY - MINUTE
    is_apart[least[[0, -1]]] = True
    is_apart &= ~is_larger & (sizes > 10 * np.median(np.nan_to_num(sizes[least])))
    suspects = np.flatnonzero(is_larger | is_apart)
    if not len(suspects):
        return is_total
    least = least[~is_apart[least]]
    readings, claimed = np.nan_to_num(kwh[least]), kwh[suspects]  # a blank claims nothing
    sums = np.r_[np.zeros((1, kwh.shape[1])), readings.cumsum(axis=0)]
    counts = np.r_[0, readings.any(axis=1).cumsum()]
    clock_s = np.maximum.accumulate(wall_s[least])
    for start_s, end_s in _periods(wall_s[suspects]):
        for side in ("left", "right"):  # as the readings' stamps are starts or ends
            first, last = np.searchsorted(clock_s, [start_s, end_s], side=side)
            misses = np.abs(claimed - (sums[last] - sums[first])) > _ROUNDING_SHARE * abs(claimed)
            enough = counts[last] - counts[first] >= np.where(is_apart[suspects], _MANY_READINGS, 1)
            is_total[suspects[enough & ~misses.any(axis=1)]] = True
    return is_total


def total_notice(lines: Sequence[int], why: str) -> Notice:
    more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
    return Notice(
        "total_ignored", f"Line {lines[0]}{more}, {why}, was taken for a total and left out."
    )


def _periods(wall_s: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The hours, days, months and years that the stamps open, close or lie in, and all time."""
    for unit in "hDMY":
        for at_s in (wall_s, wall_s - 1):
            start = at_s.astype("datetime64[s]").astype(f"datetime64[{unit}]")
            first, last = (
                each.astype("datetime64[s]").astype(np.int64) for each in (start, start + 1)
            )
            yield first, last
    yield np.zeros_like(wall_s), np.full_like(wall_s, 2**40)
