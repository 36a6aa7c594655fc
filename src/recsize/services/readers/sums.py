"""Each energy once: a meter's parts are added up, and what repeats them is set aside."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.errors import FileError
from recsize.services.readers.limits import check_table
from recsize.services.readers.parsed import ENERGIES, Column
from recsize.services.readers.units import UNITS
from recsize.services.schema.limits import MAX_TEXT_LENGTH
from recsize.services.wording import quoted, quoted_list

_TOTAL_SHARE = 0.02  # by which rounding may part a total from its parts
_SAMPLING_SHARE = 0.15  # by which samples of power may miss the energy
_MOST_TOTALS = 20  # more columns that name no one are not worth comparing


def counted_once(columns: list[Column], notes: list[Notice]) -> tuple[list[Column], list[Column]]:
    """The columns that stand for a file's energies, and the spare ones that those cover."""
    shown = {each: each for each in columns}
    spares: list[Column] = []
    wholes = _grouped((_whole_of(each), each) for each in columns)
    for parts in filter(_are_parts, map(_without_sums, wholes)):
        shown[parts[0]] = whole = added_up(parts)
        for part in parts[1:]:
            del shown[part]
        spares += parts
        detail = (
            f"{_names(parts)} are parts of one {whole.quantity} and were added up. If they are "
            "not, choose among them with the spec's `column` or `columns`."
        )
        notes.append(Notice("columns_added", detail))
    kept = list(shown.values())
    for find in (_totals, _other_forms):
        meters = _grouped((each.meter, each) for each in kept if each.quantity in ENERGIES)
        repeats = {spare: same for alike in meters for spare, same in find(alike)}
        for spare, same in repeats.items():
            detail = f"{quoted(spare.name)} repeats the energy of {_names(same)}, and was left out."
            notes.append(Notice("columns_ignored", detail))
        kept = [each for each in kept if each not in repeats]
        spares += repeats
    return kept, spares


def added_up(parts: Sequence[Column]) -> Column:
    """A blank counts as zero beside a value, as under the tariff that is not in force."""
    first, *others = parts
    if not others:
        return first
    sources = tuple(name for each in parts for name in each.sources)
    if len(set(sources)) < len(sources):
        raise FileError(f"{_names(parts)} overlap. Name each column once, and no sum beside them.")
    if first.quantity not in ENERGIES or any(each.quantity != first.quantity for each in others):
        detail = f"Only energies of one kind can be added up, which {_names(parts)} are not."
        raise FileError(detail, code="wrong_quantity")
    if (kwh := _aligned(parts)) is None:
        raise FileError(f"{_names(parts)} have different steps, so they cannot be added up.")
    values = np.where(np.isnan(kwh).all(axis=0), np.nan, np.nansum(kwh, axis=0))
    series = replace(first.series, start=min(each.series.start for each in parts), values=values)
    name = " + ".join(sources)
    return replace(first, name=name[:MAX_TEXT_LENGTH], series=series, parts=sources, like_sun=None)


def _whole_of(column: Column) -> Hashable:
    """The same for all tariffs of one register, and for all its phases."""
    labels = [headers.mentions(column.heading, each) for each in (headers.TARIFF, headers.PHASE)]
    if column.quantity not in ENERGIES or not any(labels):
        return column
    is_import = headers.mentions(column.heading, headers.IMPORT)
    what = column.meter, column.quantity, is_import, headers.name_in(column.heading)
    return *what, *labels, _form(column)


def _without_sums(columns: list[Column]) -> list[Column]:
    """A column such as "T1+T2" is no further part beside "T1" and "T2"."""
    labels = {each: headers.found_in(each.heading, headers.PART) for each in columns}
    alone = {its[0] for its in labels.values() if len(its) == 1}
    return [each for each, its in labels.items() if len(its) < 2 or not alone.issuperset(its)]


def _are_parts(columns: list[Column]) -> bool:
    """Tariffs take turns within a day, which shows where "P1" is no participant."""
    if len(columns) < 2 or (kwh := _aligned(columns)) is None:
        return False
    labels = {headers.found_in(each.heading, headers.PART) for each in columns}
    if len(labels) < len(columns) or {("f2",), ("f23",)} <= labels:
        return False
    short = [each[0] for each in labels if headers.says_only(" ".join(each), headers.SHORT_LABEL)]
    is_plain = not short or (columns[0].is_stated and not short[0].startswith("p"))
    in_use = (np.nan_to_num(kwh) != 0).sum(axis=0)
    take_turns = (in_use > 1).sum() <= 0.25 * (in_use > 0).sum()
    return is_plain or take_turns or columns[0].series.step_minutes > 60


def _totals(columns: list[Column]) -> Iterable[tuple[Column, list[Column]]]:
    """Columns that are seen to be the sum of others, with those others."""
    nameless = [each for each in columns if not each.parts and headers.names_no_one(each.heading)]
    named = {each for each in nameless if headers.mentions(each.heading, headers.SUM)}
    others = [each for each in columns if each not in named]
    for total in nameless if len(nameless) <= _MOST_TOTALS else ():
        is_named = total in named
        for alike in _grouped(((each.quantity, _form(each)), each) for each in others):
            parts = [each for each in alike if each is not total and (is_named or each.parts)]
            fits = parts and (parts[0].quantity == total.quantity or not total.is_stated)
            kwh = sum(each.total_kwh or 0 for each in parts)
            rows = (1, 1440 / total.series.step_minutes)  # a day's total may stand in all its rows
            if fits and any(
                _agree(total.total_kwh or 0, kwh * each, _TOTAL_SHARE) for each in rows
            ):
                yield total, parts


def _other_forms(columns: list[Column]) -> Iterable[tuple[Column, list[Column]]]:
    """A power or a register that is seen to give the one energy beside it."""
    for alike in _grouped((each.quantity, each) for each in columns):
        best, *others = sorted(alike, key=_form)
        for other in others if others and _form(others[0]) != _form(best) else ():
            names = {headers.name_in(each.heading) for each in (best, other)} - {""}
            kwh = _aligned([best, other])
            if kwh is not None and (len(names) < 2 or (best.is_stated and other.is_stated)):
                both = kwh[:, ~np.isnan(kwh).any(axis=0)]
                if both.size and _agree(both[0].sum(), both[1].sum(), _SAMPLING_SHARE):
                    yield other, [best]


def _form(column: Column) -> tuple[bool, bool]:
    """Sorts an interval's energy before a register, and that before a power."""
    return UNITS[column.unit or "kWh"].kind == "power", column.is_register


def _agree(one: float, other: float, share: float) -> bool:
    return abs(one - other) <= share * max(abs(one), abs(other))


def _aligned(columns: Sequence[Column]) -> Floats | None:
    """The values by column and interval, or None if the intervals differ."""
    series = [each.series for each in columns]
    minutes, start = series[0].step_minutes, min(each.start for each in series)
    places = np.array([(each.start - start) / timedelta(minutes=minutes) for each in series])
    slack = 60 / minutes if minutes > 60 else 0  # summer time moves a day's start
    firsts = places.round().astype(int)
    if (
        any(each.step_minutes != minutes for each in series)
        or max(abs(places - firsts)) > slack + 1e-9
    ):
        return None
    length = max(first + len(each.values) for first, each in zip(firsts, series, strict=True))
    check_table(cells=len(series) * length)
    values = np.full((len(series), length), np.nan)
    for row, first, each in zip(values, firsts, series, strict=True):
        row[first : first + len(each.values)] = each.values
    return values


def _grouped(keyed: Iterable[tuple[Hashable, Column]]) -> list[list[Column]]:
    groups: dict[Hashable, list[Column]] = {}
    for key, column in keyed:
        groups.setdefault(key, []).append(column)
    return list(groups.values())


def _names(columns: Sequence[Column]) -> str:
    return quoted_list(each.name for each in columns)
