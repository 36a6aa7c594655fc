"""Which columns of a file are one meter's import and export."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError, FileError
from recsize.services.readers.headers import IMPORT, mentions, owner_in
from recsize.services.readers.parsed import ENERGIES, Column, ParsedFile
from recsize.services.readers.wording import listed, quoted

_ROUNDING_SHARE = 0.05  # of the energy used on site, by which an inverter's columns may disagree


def meter_columns(
    file: ParsedFile, demand: Column, warnings: list[Notice]
) -> tuple[Column, list[Column]]:
    """What the meter of a demand column drew, and its export column if it has one."""
    if not file.find("quantity", "export") and not file.find("quantity", "generation"):
        return demand, []
    beside = [each for each in file.find("meter", demand.meter) if each is not demand]
    name, is_own = quoted(demand.name), _owns_export(demand, beside)
    exports = [each for each in beside if each.quantity == "export" and is_own]
    used = at_most_one(exports, f"the export of {name}").copy()
    if exports and demand.meter is None and owner_in(exports[0].name) != owner_in(demand.name):
        detail = f"{quoted(exports[0].name)} is taken as what the meter of {name} feeds in."
        warnings.append(Notice("column_assumed", detail))
    plants = [each for each in beside if each.quantity == "generation"]
    if exports and len(plants) == 1 and (drawn := _drawn(demand, plants[0], exports[0])):
        detail = (
            f"{name} includes what {quoted(plants[0].name)} covers, so that part is taken off it "
            "to give the meter's import."
        )
        warnings.append(Notice("column_assumed", detail))
        demand, used = drawn, used + plants
    if unused := [each for each in beside if each.quantity in ENERGIES[1:] and each not in used]:
        names = listed([quoted(each.name) for each in unused])
        warnings.append(Notice("columns_unused", f"The load is {name} alone, without {names}."))
    return demand, exports


def with_stated_quantity(columns: list[Column], stated: str | None) -> list[Column]:
    """Applies the `quantity` parameter, which like `unit` may not contradict the file."""
    quantity = next((each for each in ENERGIES if each == stated), None)
    if quantity is None:
        return columns
    energies = [each for each in columns if each.quantity in ENERGIES]
    if len(energies) != 1:
        raise AmbiguousFileError(
            f"`quantity` is for a file with one energy column, and this has {len(energies)}. "
            'Leave `quantity` out; a header such as "export kWh" says what its column is.'
        )
    (only,) = energies
    if only.said_by and only.quantity != quantity:
        raise AmbiguousFileError(
            f"`quantity` says {quantity}, but in the file {quoted(only.name)} is {only.quantity}. "
            "Leave `quantity` out, or correct the file."
        )
    name = quantity if only.name == only.quantity else only.name
    said = replace(only, name=name, quantity=quantity, said_by="user")
    return [said if each is only else each for each in columns]


def added_up(parts: Sequence[Column]) -> Column:
    """A blank counts as zero beside a value, as under the tariff that is not in force."""
    first, *others = parts
    if not others:
        return first
    names = listed([quoted(each.name) for each in parts])
    if first.quantity not in ENERGIES or any(each.quantity != first.quantity for each in others):
        raise FileError(
            f"Only energies of one kind can be added up, which {names} are not.",
            code="wrong_quantity",
        )
    step = timedelta(minutes=first.series.step_minutes)
    start = min(each.series.start for each in parts)
    if any(
        each.series.step_minutes != first.series.step_minutes or (each.series.start - start) % step
        for each in parts
    ):
        raise FileError(f"{names} have different steps, so they cannot be added up.")
    kwh = np.full((max(each.series.end for each in parts) - start) // step, np.nan)
    for series in (each.series for each in parts):
        so_far = kwh[(series.start - start) // step :][: len(series.values)]
        np.copyto(so_far, np.nan_to_num(so_far) + series.values, where=~np.isnan(series.values))
    name = " + ".join(each.name for each in parts)
    return replace(first, name=name, series=replace(first.series, start=start, values=kwh))


def at_most_one(columns: list[Column], role: str) -> list[Column]:
    if len(columns) > 1:
        names = listed([quoted(column.name) for column in columns])
        raise AmbiguousFileError(f"Any of {names} could be {role}. Keep one of them in the file.")
    return columns


def _owns_export(demand: Column, beside: list[Column]) -> bool:
    """Among several loads, an export that names no meter goes only with the one import."""
    others = [each for each in beside if each.quantity == "demand"]
    is_import = mentions(demand.name, IMPORT)
    has_rival = any(mentions(each.name, IMPORT) for each in others)
    if demand.meter is not None:
        return is_import or not has_rival
    return not others or (is_import and not has_rival)


def _drawn(demand: Column, plant: Column, export: Column) -> Column | None:
    """The import, where `demand` is total consumption, as an inverter's portal gives it.

    Total consumption is never less than the output used on site; an import mostly is, while
    the meter exports. With no export the two cannot be told apart.
    """
    series = [each.series for each in (demand, plant, export)]
    if mentions(demand.name, IMPORT) or len({(each.start, each.end) for each in series}) > 1:
        return None
    if len({each.step_minutes for each in series}) > 1 or (demand.series.values < 0).any():
        return None
    on_site_kwh = np.maximum(plant.series.values - export.series.values, 0.0)
    drawn_kwh = demand.series.values - np.nan_to_num(on_site_kwh)
    exporting = export.series.values > 0
    lacking_kwh = -drawn_kwh[exporting & (drawn_kwh < 0)].sum()
    if lacking_kwh >= _ROUNDING_SHARE * np.nansum(on_site_kwh[exporting]):
        return None
    return replace(demand, series=replace(demand.series, values=np.maximum(drawn_kwh, 0.0)))
