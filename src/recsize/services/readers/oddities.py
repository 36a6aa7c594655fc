"""Values that no meter should give: negative ones, and spikes."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers.parsed import ENERGIES, Column
from recsize.services.readers.wording import quoted

_STANDBY_SHARE = 0.05  # of the peak; an inverter draws far less at night
_SPIKE_FACTOR = 200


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


def _when(column: Column, index: np.intp) -> str:
    start = column.series.start + timedelta(minutes=column.series.step_minutes * int(index))
    return f"{start:%Y-%m-%d %H:%M} UTC"
