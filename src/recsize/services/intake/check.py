"""Everything that can be known about a spec without solving it."""

from collections.abc import Callable
from dataclasses import dataclass

from pydantic import ValidationError

from recsize.services.errors import Fault, InvalidSpecError, Notice
from recsize.services.intake.parse import parse_json
from recsize.services.intake.sources import Sources
from recsize.services.schema.spec import Spec


@dataclass(frozen=True)
class CheckedSpec:
    spec: Spec
    warnings: list[Notice]


def check_spec(
    body: bytes, sources: Sources, *, check_webhook: Callable[[str], object] | None = None
) -> CheckedSpec:
    """Raises `InvalidSpecError` with every fault.

    `check_webhook` raises a `RecsizeError` for an address that the operator does not allow.
    """
    try:
        spec = Spec.model_validate(parse_json(body))
    except ValidationError as error:
        faults = [Fault("/" + "/".join(map(str, e["loc"])), e["msg"]) for e in error.errors()]
        raise InvalidSpecError(faults) from None
    return CheckedSpec(spec, [])
