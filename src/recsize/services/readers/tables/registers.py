"""Cumulative registers: telling them from interval readings, and taking their differences."""

import numpy as np

from recsize.services.arrays import Bools, Floats
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.parsed import series_from
from recsize.services.readers.tables.instants import Instants
from recsize.services.readers.tables.intervals import check_step
from recsize.services.readers.units import Unit
from recsize.services.readers.wording import quoted
from recsize.services.readers.zones import DAY, HOUR, MINUTE
from recsize.services.series import TimeSeries

_LONGEST_SPREAD_S = 3 * HOUR  # over a longer gap the energy is known, but not its shape
_STEPS_S = [minutes * MINUTE for minutes in range(1, 61) if 60 % minutes == 0]


def looks_cumulative(values: Floats, name: str, *, beside_register: bool = False) -> bool:
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    rises, falls = changes[changes > 0], int((changes < 0).sum())
    if beside_register or headers.mentions(name, headers.REGISTER):
        return len(changes) > 0 and falls * 10 <= len(rises)
    if len(rises) < 2 or falls * 20 > len(rises):
        return False
    dwarfs_its_steps = np.median(values) > 100 * np.median(rises)
    return bool(dwarfs_its_steps or (len(rises) >= 24 and falls * 100 <= len(rises)))


def register_series(
    instants: Instants, column: int, name: str, unit: Unit, step_s: int, notes: list[Notice]
) -> TimeSeries:
    """A register is read at an instant, so its stamps are neither starts nor ends."""
    counts = instants.values[:, column] * unit.factor
    rows = np.flatnonzero(~np.isnan(counts))
    rows = rows[~_dropouts(counts[rows])]
    read_s, used = instants.epoch_s[rows], np.diff(counts[rows])
    step_s = min(_STEPS_S, key=lambda each: abs(each - step_s)) if step_s < 1.1 * HOUR else step_s
    check_step(step_s, DAY)
    unknown = (used < 0) | (np.diff(read_s) > max(_LONGEST_SPREAD_S, step_s + HOUR))
    is_aligned = step_s > HOUR or not (np.diff(read_s) % step_s).any()
    phase_s = read_s[0] % step_s if is_aligned else 0
    edges_s = np.arange(read_s[0] + (phase_s - read_s[0]) % step_s, read_s[-1] + 1, step_s)

    def between_edges(amounts: Floats) -> Floats:
        return np.diff(np.interp(edges_s, read_s, np.r_[0, np.cumsum(amounts)]))

    values = between_edges(np.where(unknown, 0, used)).round(9).clip(min=0)
    values[between_edges(unknown.astype(float)) > 0] = np.nan
    detail = (
        f"{quoted(name)} keeps rising, so it was read as a cumulative register and its "
        "differences are used. If it is not one, set `cumulative` to false."
    )
    notes.append(Notice("cumulative_register", detail))
    if (used < 0).any():
        place = instants.place(rows[(used < 0).argmax() + 1])
        detail = f"{place}: the register falls, as when a meter is changed. That step is missing."
        notes.append(Notice("register_reset", detail))
    return series_from(edges_s[0] if len(edges_s) else read_s[0], step_s, values)


def _dropouts(counts: Floats) -> Bools:
    """Zeros that a logger writes while it has no contact, before the count goes on as it was."""
    nonzero = np.flatnonzero(counts)
    dropped = np.zeros(len(counts), dtype=bool)
    for at in np.flatnonzero((np.diff(nonzero) > 1) & (np.diff(counts[nonzero]) >= 0)):
        dropped[nonzero[at] + 1 : nonzero[at + 1]] = True
    if len(nonzero) > 2 and counts[nonzero[0]] > 100 * np.diff(counts[nonzero]).max():
        dropped[: nonzero[0]] = True
    return dropped
