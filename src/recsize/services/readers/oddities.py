"""Values that no meter should give: negative ones, spikes, vast totals, and sunshine as a load."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers.errors import FileError
from recsize.services.readers.parsed import ENERGIES, Column
from recsize.services.readers.zones import DAY, HOUR, MINUTE, offsets_at
from recsize.services.wording import quoted

_STANDBY_SHARE = 0.05  # of the peak; an inverter draws far less at night
_SPIKE_FACTOR = 200
_MOST_MEAN_KW = 100_000  # a steelworks; a community's plants end at 1,000
_NIGHT_SHARE = 0.01  # of the mean, below which nights are nil


def with_usual_sign(column: Column, notes: list[Notice]) -> Column:
    series = column.series
    negative = series.values < 0
    if column.quantity in ("price", "temperature") or not negative.any():
        return column
    name, lowest, highest = quoted(column.name), np.nanmin(series.values), np.nanmax(series.values)
    if column.quantity in ("export", "generation") and highest <= 0:
        detail = f"{name} counts {column.quantity} as negative, so its sign was turned."
        notes.append(Notice("sign_turned", detail))
        return replace(column, series=replace(series, values=np.abs(series.values)))
    if column.quantity != "demand" and -lowest <= _STANDBY_SHARE * highest:
        detail = f"Small negative values in {name}, as at night, were set to zero."
        notes.append(Notice("negative_set_to_zero", detail))
        return replace(column, series=replace(series, values=series.values.clip(min=0)))
    detail = (
        f"{name} is negative at {_when(column, negative.argmax())}, and in "
        f"{negative.sum()} intervals in all. A load cannot be: energy fed to the grid belongs in "
        "an export column of its own."
    )
    notes.append(Notice("negative_values", detail))
    return column


def note_spike(column: Column, notes: list[Notice]) -> None:
    """Loggers write 999999 for a failed reading; it would outweigh a year of real ones."""
    values = column.series.values
    if column.quantity not in ENERGIES or (values > 0).sum() < 20:
        return
    highest = np.nanargmax(values)
    if values[highest] > _SPIKE_FACTOR * np.quantile(values[values > 0], 0.95, method="lower"):
        detail = (
            f"{quoted(column.name)} has {values[highest]:g} kWh at {_when(column, highest)}, far "
            "above its other readings. It was kept; if it is a fault, leave that cell empty."
        )
        notes.append(Notice("spike", detail))


def check_total(column: Column) -> None:
    if column.total_kwh is None:
        return
    mean_kw = abs(np.nanmean(column.series.values)) * 60 / column.series.step_minutes
    if mean_kw > _MOST_MEAN_KW:
        raise FileError(
            f"{quoted(column.name)} comes to {column.total_kwh:,.0f} kWh, a steady "
            f"{mean_kw / 1000:,.0f} MW, which no member's meter gives. Check `unit` and `decimal`; "
            "if it is a running total, set `cumulative` to true; if it is an id, delete it."
        )


def is_like_sun(column: Column, zone: tzinfo) -> bool:
    """Whether a demand is nil from 22:00 to 04:00 and centres on noon."""
    series = column.series
    kwh, step_s = np.abs(np.nan_to_num(series.values)), series.step_minutes * MINUTE
    if column.quantity != "demand" or step_s > HOUR or len(kwh) * step_s < 20 * HOUR:
        return False
    middles_s = int(series.start.timestamp()) + step_s // 2 + step_s * np.arange(len(kwh))
    hours = (middles_s + offsets_at(middles_s, zone)[0]) % DAY / HOUR
    at_night = (hours >= 22) | (hours < 4)
    if not kwh.any() or kwh[at_night].sum() > _NIGHT_SHARE * kwh.mean() * at_night.sum():
        return False
    return bool(10.5 <= np.average(hours, weights=kwh) <= 15.5)


def sun_notice(column: Column) -> Notice:
    return Notice(
        "looks_like_generation",
        f"{quoted(column.name)} is read as demand, but it is nil every night and peaks at noon, as "
        "a solar plant's output does. Upload it with `quantity` set to export or generation, or to "
        "demand if that is what it is.",
    )


def _when(column: Column, index: np.intp) -> str:
    return f"{column.series.start_of(int(index)):%Y-%m-%d %H:%M} UTC"
