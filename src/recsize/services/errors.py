"""Errors and warnings meant for the user."""

from dataclasses import dataclass, field


class RecsizeError(Exception):
    """A failure that the user can act on: a stable `code`, and a `detail` naming cause and cure."""

    code = "error"

    def __init__(self, detail: str, *, code: str | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        if code is not None:
            self.code = code


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a spec, located by a JSON pointer (RFC 6901)."""

    pointer: str
    detail: str


class InvalidSpecError(RecsizeError):
    """Every fault of a spec at once."""

    code = "invalid_spec"

    def __init__(self, faults: list[Fault]) -> None:
        count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults"
        super().__init__(f"The spec has {count}.")
        self.faults = faults


@dataclass(frozen=True)
class Notice:
    """A warning: the work went ahead, but the user should know.

    `figures` are the numbers in `detail`, by name and unit, so that any language can word them.
    """

    code: str
    detail: str
    member_id: str | None = None
    figures: dict[str, float] = field(default_factory=dict, hash=False)
