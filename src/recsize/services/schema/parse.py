"""JSON text to plain data, in bounded time and memory."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from pydantic_core import to_json

from recsize.services.errors import Fault, InvalidSpecError
from recsize.services.schema.limits import MAX_BODY_BYTES, MAX_MEMBERS, MAX_SERIES_YEARS
from recsize.services.schema.series import SetAside, Values
from recsize.services.schema.spec import Spec
from recsize.services.wording import printable, quoted

# More than the largest valid spec holds; counting them is far cheaper than parsing.
_MAX_CONTAINERS = 100 * MAX_MEMBERS
_MAX_FIELDS = 200 * MAX_MEMBERS
_MAX_LIST_ITEMS = MAX_SERIES_YEARS * 366 * 24 * 60

# No text in quotes can hold this, since its own quotes are escaped.
_VALUES_OPEN = re.compile(rb'(?<!\\)"values"\s*:\s*\[')


@dataclass(frozen=True)
class SplitJson:
    """A document whose series are held as arrays, since they are nearly all of a large one."""

    outline: bytes  # JSON, with NaN in place of each of `series`
    series: list[Values]

    @classmethod
    def of_text(cls, text: bytes) -> Self:
        """Raises `ValueError` if a list named "values" is not a valid series."""
        pieces, series, end = [], [], 0
        while opening := _VALUES_OPEN.search(text, end):
            start = opening.end() - 1
            pieces.append(text[end:start])
            end = text.index(b"]", start) + 1
            series.append(Values.from_json(text[start:end]))
        return cls(b"NaN".join([*pieces, text[end:]]), series)

    @classmethod
    def of_spec(cls, spec: Spec) -> Self:
        set_aside = SetAside()
        indices = cls.of_text(spec.model_dump_json(context=set_aside).encode())
        return cls(indices.outline, [set_aside[int(index.array[0])] for index in indices.series])

    def text(self) -> bytes:
        """The whole JSON of a spec that `of_spec` split."""
        first, *rest = self.outline.split(b'"values":NaN')
        pairs = zip(self.series, rest, strict=True)
        return b'"values":'.join([first, *(to_json(own.to_list()) + after for own, after in pairs)])

    def data(self) -> Any:
        """Raises `ValueError` if the outline is not JSON, or has a NaN or Infinity of its own."""
        left = self.series[::-1]

        def next_series(_: str) -> Values:
            if not left:
                raise ValueError("The outline has more places than there are series.")
            return left.pop()

        data = json.loads(self.outline, object_pairs_hook=_object, parse_constant=next_series)
        if left:
            raise ValueError("The outline has fewer places than there are series.")
        return data


def load_spec(stored: SplitJson | bytes | str) -> Spec:
    """A spec that was checked before. Needs a fifth of the memory of `model_validate_json`."""
    if isinstance(stored, SplitJson):
        return Spec.model_validate(stored.data())
    return Spec.model_validate(json.loads(stored, object_pairs_hook=_object))


def parse_json(body: bytes) -> Any:
    _check_size(body)
    with suppress(ValueError, RecursionError):
        return SplitJson.of_text(body).data()
    # Something is wrong, and only the whole text tells where.
    try:
        return json.loads(body, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise _refusal(f"The spec is not valid JSON: {error.msg} ({where}).") from None
    except UnicodeDecodeError as error:
        raise _refusal(f"The spec is not UTF-8 text (byte {error.start}): save it so.") from None
    except RecursionError:
        raise _refusal("The JSON is nested too deeply: a spec has at most seven levels.") from None
    except ValueError:
        raise _refusal("The spec holds a number with thousands of digits.") from None


def _check_size(body: bytes) -> None:
    if len(body) > MAX_BODY_BYTES:
        raise _refusal(f"The spec is larger than the limit of {MAX_BODY_BYTES // 2**20} MiB.")
    if body.count(b"{") + body.count(b"[") > _MAX_CONTAINERS or body.count(b":") > _MAX_FIELDS:
        raise _refusal(
            f"The spec has more objects, lists or fields than the limit of {MAX_MEMBERS:,} members "
            "can need. Write the values of a series as one flat list of numbers."
        )
    start = body.find(b"[")
    while start >= 0 and (end := body.find(b"]", start)) >= 0:
        if end - start > 2 * _MAX_LIST_ITEMS and body.count(b",", start, end) > _MAX_LIST_ITEMS:
            raise _refusal(
                f"A list at byte {start:,} is longer than the limit of {MAX_SERIES_YEARS} years of "
                "readings a series, even at one a minute."
            )
        start = body.find(b"[", end)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Packs each series as soon as it is read, so its Python floats are freed at once."""
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if not name.isprintable() and printable(name) != name:
            raise _refusal(f"The field name {quoted(name)} holds a NUL or half a character.")
        if name in fields:
            raise _refusal(f"The field {quoted(name)} appears twice in one object: keep one.")
        fields[name] = value
    if "values" in fields:
        with suppress(ValueError):  # validation reports it, with its pointer
            fields["values"] = Values.of(fields["values"])
    return fields


def _refusal(detail: str) -> InvalidSpecError:
    return InvalidSpecError([Fault("", detail)])
