"""The workbook's record of the spec: every value, its meaning, and whether a preset gave it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import BaseModel

from recsize.services.report.language import Language
from recsize.services.report.sheets import Cell, Column, Rows, Sheet, column
from recsize.services.schema.result import Result
from recsize.services.schema.series import Values
from recsize.services.schema.spec import Spec

_RATE = "finance.discount_rate"  # first, since formulas find it in B2
_NOT_LISTED = ("members", "webhook_url", "year", "from_preset")


def assumptions_sheet(spec: Spec, result: Result, language: Language) -> Sheet:
    def rows() -> Rows:
        def note(key: str) -> str:
            return language.say(f"workbook.note.{key}")

        solver, values = result.solver, _Values.of(spec, language)
        yield [_RATE, spec.finance.discount_rate, note("rate")]
        yield from (row for row in values.rows(spec, "", _NOT_LISTED) if row[0] != _RATE)
        yield ["year", result.year, note("year")]
        yield ["result.solver.status", solver.status, note("status")]
        yield ["result.solver.gap", solver.gap, note("gap")]
        covers = solver.bound_covers if language.code == "en" else note("bound")
        yield ["result.solver.upper_bound_eur", solver.upper_bound_eur, covers]
        yield ["result.version", result.version, note("version")]

    return Sheet("assumptions", _columns(language), rows())


def member_inputs_sheet(spec: Spec, language: Language) -> Sheet:
    values = _Values.of(spec, language)
    rows = (
        [member.id, *row]
        for index, member in enumerate(spec.members)
        for row in values.rows(member, f"/members/{index}", ("id",))
    )
    return Sheet("member_inputs", [column(language, "member", width=24), *_columns(language)], rows)


def _columns(language: Language) -> list[Column]:
    widths = {"field": 42, "value": 22, "meaning": 90, "preset": 14}
    return [column(language, key, width=width) for key, width in widths.items()]


@dataclass(frozen=True)
class _Values:
    language: Language
    preset: str | None
    from_preset: frozenset[str]

    @classmethod
    def of(cls, spec: Spec, language: Language) -> "_Values":
        return cls(language, spec.preset, frozenset(spec.from_preset or ()))

    def rows(self, part: BaseModel, pointer: str, skip: tuple[str, ...]) -> Rows:
        """Every value in a part of a spec: its dotted name, itself, its meaning and its preset."""
        for path, value, meaning in self._fields(part, "", "", skip):
            heads = ("/".join([pointer, *path[:end]]) for end in range(1, len(path) + 1))
            is_presets = not self.from_preset.isdisjoint(heads)
            yield [".".join(path), value, meaning, self.preset if is_presets else None]

    def _fields(
        self, part: BaseModel, holder: str, meaning: str, skip: tuple[str, ...] = ()
    ) -> Iterator[tuple[list[str], Cell, str]]:
        """A field with no words of its own has those of the field that holds it."""
        for name, field in type(part).model_fields.items():
            if name not in skip and (value := getattr(part, name)) is not None:
                own = self.language.field_meaning(holder, name, field.description)
                yield from self._leaves([field.alias or name], value, own or meaning)

    def _leaves(
        self, path: list[str], value: Any, meaning: str
    ) -> Iterator[tuple[list[str], Cell, str]]:
        match value:
            case None:
                return
            case bool() | int() | float() | str():
                yield path, value, meaning
            case BaseModel():
                for rest, leaf, own in self._fields(value, path[0], meaning):
                    yield [*path, *rest], leaf, own
            case list() | tuple() | dict():
                for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                    yield from self._leaves([*path, str(key)], item, meaning)
            case Values():
                count = np.count_nonzero(~np.isnan(value.array))
                yield path, self.language.say("workbook.note.values", number=count), meaning
            case _:
                yield path, str(value), meaning
