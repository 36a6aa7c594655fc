"""Pydantic's errors in words that name the cure."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic_core import ErrorDetails

from recsize.services.schema.hints import did_you_mean, quoted

_AN_OBJECT = "Give a JSON object, not {given}."
_A_NUMBER = "Give a finite number, with no quotes and a decimal point, not {given}."
_A_READING = "Give a finite number up to 1e12, with no quotes, or null for a missing reading"
_A_TIME = "Give an RFC 3339 time with its offset, such as 2025-01-01T00:00:00+01:00, not {given}."
_TEMPLATES = {
    "missing": "This field is required: add it.",
    "model_type": _AN_OBJECT,
    "dict_type": _AN_OBJECT,
    "model_attributes_type": 'Give an object whose "kind" is {kinds}, not {given}.',
    "union_tag_not_found": 'Add "kind": {kinds}.',
    "list_type": "Give a list, not {given}.",
    "float_type": _A_NUMBER,
    "finite_number": _A_NUMBER,
    "int_type": "Give a whole number within the field's limits, with no quotes, not {given}.",
    "bool_type": "Give true or false, with no quotes, not {given}.",
    "string_type": "Give a text in quotes, not {given}.",
    "string_too_short": "The text is empty: give one.",
    "string_too_long": "The text is longer than the limit of {max_length:,} characters.",
    "greater_than": "Give a number above {gt:,.12g}, not {given}.",
    "greater_than_equal": "Give at least {ge:,.12g}, not {given}.",
    "less_than_equal": "The limit is {le:,.12g}: give at most that, not {given}.",
    "too_short": "Give at least {min_length:,} of these, not {actual_length:,}.",
    "too_long": "The limit is {max_length:,} of these: give at most that many.",
    "timezone_aware": _A_TIME,
    "datetime_parsing": _A_TIME,
    "datetime_from_date_parsing": _A_TIME,
    "date_from_datetime_parsing": "Give a date such as 2025-01-15, not {given}.",
    "date_from_datetime_inexact": "Give a date with no time, such as 2025-01-15.",
}


def explain(error: ErrorDetails, fields: Sequence[str], kinds: Sequence[str]) -> str:
    """`fields` are those allowed beside the faulty one; `kinds` those it may be, if a union."""
    context, given = error.get("ctx", {}), error["input"]
    match error["type"]:
        case "value_error":
            return str(context["error"])
        case "extra_forbidden":
            hint = did_you_mean(str(error["loc"][-1]), fields)
            return "Unknown field." + (hint or f" Remove it, or use {_choices(fields)}.")
        case "union_tag_invalid":
            return _not_a_choice(given["kind"], kinds)
        case "literal_error":
            options = re.findall(r"""(['"])(.+?)\1""", context["expected"])
            return _not_a_choice(given, [option for _, option in options])
        case known if known in _TEMPLATES:
            return _TEMPLATES[known].format(given=_shown(given), kinds=_choices(kinds), **context)
    return f"{error['msg']}."


def bad_values(error: ErrorDetails) -> Iterator[tuple[int, str]]:
    """The first few values of a series that are not numbers, by index."""
    count, first = error["ctx"]["count"], error["ctx"]["first"]
    others = f" The series has {count:,} such values." if count > len(first) else ""
    for index, given in first:
        yield index, f"{_A_READING}, not {_shown(given)}.{others}"


def _not_a_choice(given: Any, options: Sequence[str]) -> str:
    hint = did_you_mean(given, options) if isinstance(given, str) else ""
    return f"Give {_choices(options)}, not {_shown(given)}.{hint}"


def _choices(options: Sequence[str]) -> str:
    names = [quoted(option) for option in options]
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, int) and abs(value) >= 1e20:
        return "a number this large"
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    return "an object" if isinstance(value, dict) else "a list"
