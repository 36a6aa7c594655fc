"""Plain data to a `Spec`: reports every faulty field, and saves the rest for further checks."""

from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from recsize.services.intake.findings import MAX_FAULTS, Findings, pointer_to
from recsize.services.intake.messages import bad_values, explain
from recsize.services.schema.fields import Part
from recsize.services.schema.hints import nearest
from recsize.services.schema.spec import Spec

Path = tuple[str | int, ...]

_DEEPEST = 7  # the levels of a spec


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
        for index, detail in bad_values(error):
            findings.fault(pointer_to(*place.path, index), detail)
        return
    path = place.path
    if error["type"].startswith("union_tag"):
        path = (*path, "kind")
    findings.fault(pointer_to(*path), explain(error, place.siblings, place.kinds))


def _locate(location: Path) -> _Place:
    path: list[str | int] = []
    siblings: tuple[str, ...] = ()
    parts: tuple[type[Part], ...] = (Spec,)
    for step in location:
        if len(parts) > 1:
            parts = tuple(part for part in parts if _kind(part) == step)
            continue
        if parts and isinstance(step, str):
            siblings = tuple(parts[0].model_fields)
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

    return tuple(within(part.model_fields[field].annotation))


def _kind(part: type[Part]) -> str:
    return get_args(part.model_fields["kind"].annotation)[0]


def _set_aside(document: dict[str, Any], error: ErrorDetails, findings: Findings) -> None:
    place = _locate(error["loc"])
    path = place.path
    if error["type"] == "extra_forbidden":
        if meant := nearest(str(path[-1]), place.siblings):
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
