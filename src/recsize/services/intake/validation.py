"""Plain data to a `Spec`: reports every faulty field, and saves the rest for further checks."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from recsize.services.intake.findings import MAX_FAULTS, Findings, pointer_to
from recsize.services.schema.fields import Part
from recsize.services.schema.spec import Spec
from recsize.services.wording import did_you_mean, listed, nearest, quoted

Path = tuple[str | int, ...]

_DEEPEST = 7  # the levels of a spec
_CAPS_OF_PIN = {
    "panels": ("max_pv_kw", "area_m2"),
    "batteries": ("max_batteries",),
    "units": ("max_units",),
}
_LOWER_BOUND = re.compile("min|least", re.IGNORECASE)
_BOUND = re.compile("min|least|max|most|limit|cap|up_?to", re.IGNORECASE)

# Pydantic's errors, in words that name the cure.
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


@dataclass(frozen=True)
class _Place:
    path: Path  # in the document, which has none of pydantic's union tags
    siblings: tuple[str, ...]  # the fields of the part that holds it
    kinds: tuple[str, ...]  # the kinds it may be, if it is a union


def validate(document: Any, findings: Findings) -> Spec:
    """With faults, the spec returned has its defaults in place of the faulty parts."""
    try:
        return Spec.model_validate(document)
    except ValidationError as failure:
        errors = _errors(failure)
    for error in errors[:MAX_FAULTS]:
        _report(error, findings)
    findings.fault_count += len(errors[MAX_FAULTS:])
    if not isinstance(document, dict) or len(errors) > MAX_FAULTS:
        raise findings.refusal()
    # Removing a required field makes its parent faulty, so this climbs until the rest is valid.
    for _ in range(_DEEPEST):
        for error in errors:
            _set_aside(document, error, findings)
        try:
            return Spec.model_validate(document)
        except ValidationError as failure:
            errors = _errors(failure)
    raise findings.refusal()


def _errors(failure: ValidationError) -> list[ErrorDetails]:
    return failure.errors(include_url=False)


def _report(error: ErrorDetails, findings: Findings) -> None:
    place = _locate(error["loc"])
    if error["type"] == "bad_values":
        for index, detail in _bad_values(error):
            findings.fault(pointer_to(*place.path, index), detail)
        return
    path = place.path
    if error["type"].startswith("union_tag"):
        path = (*path, "kind")
    findings.fault(pointer_to(*path), _explain(error, place.siblings, place.kinds))


def _locate(location: Path) -> _Place:
    path: list[str | int] = []
    siblings: tuple[str, ...] = ()
    parts: tuple[type[Part], ...] = (Spec,)
    for step in location:
        if len(parts) > 1:
            parts = tuple(part for part in parts if _kind(part) == step)
            continue
        if parts and isinstance(step, str):
            siblings = tuple(_fields(parts[0]))
            parts = _parts_of(parts[0], step) if step in siblings else ()
        elif step == "[key]" and len(path) > 2:
            continue
        path.append(step)
    return _Place(tuple(path), siblings, tuple(map(_kind, parts)) if len(parts) > 1 else ())


@cache
def _parts_of(part: type[Part], field: str) -> tuple[type[Part], ...]:
    def within(annotation: Any) -> list[type[Part]]:
        if isinstance(annotation, type) and issubclass(annotation, Part):
            return [annotation]
        return [found for argument in get_args(annotation) for found in within(argument)]

    return tuple(within(_fields(part)[field].annotation))


def _fields(part: type[Part]) -> dict[str, FieldInfo]:
    """By the names that a spec uses."""
    return {field.alias or name: field for name, field in part.model_fields.items()}


def _kind(part: type[Part]) -> str:
    return get_args(part.model_fields["kind"].annotation)[0]


def _set_aside(document: dict[str, Any], error: ErrorDetails, findings: Findings) -> None:
    place = _locate(error["loc"])
    path = place.path
    if error["type"] == "extra_forbidden":
        if meant := _meant(str(path[-1]), place.siblings):
            findings.set_aside(pointer_to(*path[:-1], meant))
        _remove(document, path)
        return
    match path:
        case ("members",):
            document["members"] = [{"id": "#0"}]
        case ("members", int(index)):
            document["members"][index] = {"id": f"#{index}"}
        case ("members", int(index), "id"):
            document["members"][index]["id"] = f"#{index}"
        case _:
            whole_part = error["type"] == "missing" or isinstance(path[-1], int)
            path = _remove(document, path[:-1] if whole_part else path)
    findings.set_aside(pointer_to(*path))


def _remove(document: dict[str, Any], path: Path) -> Path:
    """Removes the field at `path`, or the list that holds it; returns what was removed."""
    while isinstance(path[-1], int):
        path = path[:-1]
    holder: Any = document
    try:
        for step in path[:-1]:
            holder = holder[step]
        del holder[path[-1]]
    except KeyError:
        pass  # it went with an earlier fault
    return path


def _explain(error: ErrorDetails, fields: Sequence[str], kinds: Sequence[str]) -> str:
    """`fields` are those allowed beside the faulty one; `kinds` those it may be, if a union."""
    context, given = error.get("ctx", {}), error["input"]
    match error["type"]:
        case "value_error":
            return str(context["error"])
        case "extra_forbidden":
            if meant := _meant(str(error["loc"][-1]), fields):
                return f"Unknown field. Did you mean {quoted(meant)}?"
            return f"Unknown field. Remove it, or use {_choices(fields)}."
        case "union_tag_invalid":
            return _not_a_choice(given["kind"], kinds)
        case "literal_error":
            options = re.findall(r"""(['"])(.+?)\1""", context["expected"])
            return _not_a_choice(given, [option for _, option in options])
        case known if known in _TEMPLATES:
            return _TEMPLATES[known].format(given=_shown(given), kinds=_choices(kinds), **context)
    return f"{error['msg']}."


def _meant(name: str, fields: Sequence[str]) -> str | None:
    """The nearest field. A bound is never taken for a pin, nor a floor for a cap."""
    meant = nearest(name, fields)
    if meant is None or not _BOUND.search(name):
        return meant
    if _LOWER_BOUND.search(name) and (meant in _CAPS_OF_PIN or meant.startswith("max_")):
        return None
    return next((cap for cap in _CAPS_OF_PIN.get(meant, (meant,)) if cap in fields), None)


def _bad_values(error: ErrorDetails) -> Iterator[tuple[int, str]]:
    """The first few values of a series that are not numbers, by index."""
    count, first = error["ctx"]["count"], error["ctx"]["first"]
    others = f" The series has {count:,} such values." if count > len(first) else ""
    for index, given in first:
        yield index, f"{_A_READING}, not {_shown(given)}.{others}"


def _not_a_choice(given: Any, options: Sequence[str]) -> str:
    hint = did_you_mean(given, options) if isinstance(given, str) else ""
    return f"Give {_choices(options)}, not {_shown(given)}.{hint}"


def _choices(options: Sequence[str]) -> str:
    return listed([quoted(option) for option in options], most=len(options), conjunction="or")


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, int) and abs(value) >= 1e20:
        return "a number this large"
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    return "an object" if isinstance(value, dict) else "a list"
