"""Negative values in columns that should have none."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers.parsed import Column
from recsize.services.readers.wording import quoted

_STANDBY_SHARE = 0.05  # of the peak; an inverter draws far less at night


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
    first = series.start + timedelta(minutes=series.step_minutes * int(negative.argmax()))
    detail = (
        f"{name} is negative at {first:%Y-%m-%d %H:%M} UTC, and in {negative.sum()} intervals in "
        "all. A load cannot be: energy fed to the grid belongs in an export column of its own."
    )
    notes.append(Notice("negative_values", detail))
    return column
