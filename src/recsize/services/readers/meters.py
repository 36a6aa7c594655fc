"""Which columns of a file are one meter's import and export."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError
from recsize.services.readers.headers import IMPORT, mentions, name_in, owner_in
from recsize.services.readers.oddities import is_like_sun
from recsize.services.readers.parsed import ENERGIES, Column, ParsedFile
from recsize.services.readers.sums import added_up
from recsize.services.wording import MOST_NAMED, quoted, quoted_list

_ROUNDING_SHARE = 0.05  # of the energy used on site, by which an inverter's columns may disagree


class MeterColumns(NamedTuple):
    drawn: Column
    fed_in: list[Column]  # one or none
    accounted: list[Column]  # those that were used, or named in a warning


def meter_columns(file: ParsedFile, demand: Column, warnings: list[Notice]) -> MeterColumns:
    """What the meter of a demand column drew, and its export column if it has one."""
    if not file.of("export") and not file.of("generation"):
        return MeterColumns(demand, [], [demand])
    beside = _beside(file, demand)
    name = quoted(demand.name)
    exports = [each for each in beside if each.quantity == "export"]
    exports = exports if _owns_export(demand, beside) else []
    if exports and demand.parts and demand not in file.columns:  # the spec added it up
        exports = [added_up(exports)]
    at_most_one(exports, f"the export of {name}")
    used = {source for each in exports for source in each.sources}
    if exports and demand.meter is None and _owner(exports[0]) != _owner(demand):
        detail = f"{quoted(exports[0].name)} is taken as what the meter of {name} feeds in."
        warnings.append(Notice("column_assumed", detail))
    plants = [each for each in beside if each.quantity == "generation"]
    may_be_total = exports and len(plants) == 1 and file.format == "table"  # unlike a distributor's
    if may_be_total and (drawn := _drawn(demand, plants[0], exports[0])):
        detail = (
            f"{name} includes what {quoted(plants[0].name)} covers, so that part is taken off it "
            "to give the meter's import."
        )
        warnings.append(Notice("column_assumed", detail))
        demand, used = drawn, used.union(plants[0].sources)
    outputs = [each for each in beside if each.quantity in ENERGIES[1:]]
    if unused := quoted_list(each.name for each in outputs if used.isdisjoint(each.sources)):
        detail = f"The load is {name} alone, without {unused}."
        warnings.append(Notice("columns_unused", detail))
    return MeterColumns(demand, exports, [demand, *outputs])


def with_stated_quantity(
    columns: list[Column], spares: list[Column], stated: str, zone: tzinfo
) -> tuple[list[Column], list[Column]]:
    """Applies the `quantity` parameter, which may contradict a header only if the values do."""
    quantity = next(each for each in ENERGIES if each == stated)
    energies = [each for each in columns if each.quantity in ENERGIES]
    if len(energies) != 1:
        raise AmbiguousFileError(
            f"`quantity` is for a file with one energy column, and this has {len(energies)}. "
            'Leave `quantity` out; a header such as "export kWh" says what its column is.'
        )
    (only,) = energies
    is_doubtful = is_like_sun(only, zone) and not mentions(only.heading, IMPORT)
    if only.is_stated and only.quantity != quantity and not is_doubtful:
        raise AmbiguousFileError(
            f"`quantity` says {quantity}, but in the file {quoted(only.name)} is {only.quantity}. "
            "Leave `quantity` out, or correct the file."
        )
    name = quantity if only.name == only.quantity else only.name
    columns = [replace(only, name=name) if each is only else each for each in columns]

    def settled(column: Column) -> Column:
        is_energy = column.quantity in ENERGIES
        return replace(column, quantity=quantity, like_sun=False) if is_energy else column

    return [*map(settled, columns)], [*map(settled, spares)]


def paired(columns: list[Column]) -> list[Column]:
    """Among several loads, "Bakery export" is of the same meter as "Bakery import"."""
    demands = [each for each in columns if each.quantity == "demand" and not each.meter]
    exports = [each for each in columns if each.quantity == "export" and not each.meter]
    if not exports or len(demands) < 2:
        return columns
    owners = {each: _owner(each) for each in (*demands, *exports)}
    both = {owners[each] for each in demands} & {owners[each] for each in exports} - {""}
    return [
        replace(each, meter=owners[each]) if owners.get(each) in both else each for each in columns
    ]


class UnusedEnergies:
    """The columns of energy in a spec's files that none of its series takes."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}  # by file id, in the file's order
        self._member_ids: dict[str, str | None] = {}  # None where several share the file

    def add(self, file_id: str, file: ParsedFile, member_id: str | None) -> None:
        if file_id not in self._names:
            energies = (each for each in file.columns if each.quantity in ENERGIES)
            self._names[file_id] = dict.fromkeys(name for each in energies for name in each.sources)
        if self._member_ids.setdefault(file_id, member_id) != member_id:
            self._member_ids[file_id] = None

    def strike(self, file_ids: Iterable[str], columns: Iterable[list[Column]]) -> None:
        for file_id, accounted in zip(file_ids, columns, strict=True):
            for name in (name for each in accounted for name in each.sources):
                self._names[file_id].pop(name, None)

    def notices(self) -> Iterator[Notice]:
        for file_id, names in self._names.items():
            if unused := quoted_list(names, most=MOST_NAMED):
                detail = (
                    f"Nothing in the spec uses {unused}. `columns` adds several up as one load."
                )
                yield Notice("columns_unused", detail, self._member_ids[file_id])


def at_most_one(columns: list[Column], role: str) -> list[Column]:
    if len(columns) > 1:
        names = quoted_list(column.name for column in columns)
        raise AmbiguousFileError(f"Any of {names} could be {role}. Keep one of them in the file.")
    return columns


def _beside(file: ParsedFile, demand: Column) -> list[Column]:
    """The other columns of the meter, or of all the meters that a load adds up."""
    own = set(demand.sources)
    meters = dict.fromkeys(
        each.meter for name in demand.sources for each in file.find("name", name)
    )
    near = (each for meter in meters for each in file.find("meter", meter))
    return [each for each in near if own.isdisjoint(each.sources)]


def _owner(column: Column) -> str:
    return name_in(column.parts[0]) if column.parts else owner_in(column.name)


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
