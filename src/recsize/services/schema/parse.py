"""JSON text to plain data, in bounded time and memory."""

import json
from contextlib import suppress
from typing import Any

from recsize.services.errors import Fault, InvalidSpecError
from recsize.services.schema.hints import printable, quoted
from recsize.services.schema.limits import MAX_BODY_BYTES, MAX_MEMBERS, MAX_SERIES_YEARS
from recsize.services.schema.series import Values
from recsize.services.schema.spec import Spec

# More than the largest valid spec holds; counting them is far cheaper than parsing.
_MAX_CONTAINERS = 100 * MAX_MEMBERS
_MAX_FIELDS = 200 * MAX_MEMBERS
_MAX_LIST_ITEMS = MAX_SERIES_YEARS * 366 * 24 * 60


def load_spec(stored: bytes | str) -> Spec:
    """A spec that was checked before. Needs a fifth of the memory of `model_validate_json`."""
    return Spec.model_validate(json.loads(stored, object_pairs_hook=_object))


def parse_json(body: bytes) -> Any:
    _check_size(body)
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
        if printable(name) != name:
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
