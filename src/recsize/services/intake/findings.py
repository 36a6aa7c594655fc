"""The faults and warnings of a spec, gathered so that they can be reported all at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from recsize.services.errors import Fault, InvalidSpecError, Notice, RecsizeError
from recsize.services.wording import printable

MAX_FAULTS = 200


def pointer_to(*path: str | int) -> str:
    """A JSON pointer (RFC 6901)."""
    tokens = (str(step).replace("~", "~0").replace("/", "~1") for step in path)
    return printable("".join(f"/{token[:300]}" for token in tokens))


class Findings:
    """A part that failed validation is set aside, and later checks that rest on it stay silent."""

    def __init__(self) -> None:
        self.fault_count = 0
        self._warnings: dict[Notice, None] = {}  # in order, each once
        self._faults: list[Fault] = []
        self._set_aside: set[str] = set()
        self._around_set_aside: set[str] = set()

    @property
    def warnings(self) -> list[Notice]:
        return list(self._warnings)

    def set_aside(self, pointer: str) -> None:
        self._set_aside.add(pointer)
        self._around_set_aside.update(_enclosing(pointer))

    def is_sound(self, pointer: str) -> bool:
        """Whether the part is as the user wrote it, with nothing in or around it set aside."""
        untouched = pointer not in self._around_set_aside
        return untouched and self._set_aside.isdisjoint(_enclosing(pointer))

    def fault(self, pointer: str, detail: str, *, rests_on: Iterable[str] | None = None) -> None:
        """A fault rests on the part it points to, unless it says otherwise."""
        if all(map(self.is_sound, [pointer] if rests_on is None else rests_on)):
            self.fault_count += 1
            if len(self._faults) < MAX_FAULTS:
                self._faults.append(Fault(pointer, printable(detail)))

    def warn(self, notices: Iterable[Notice], member_id: str | None = None) -> None:
        for notice in notices:
            self._warnings[replace(notice, member_id=notice.member_id or member_id)] = None

    @contextmanager
    def at(self, pointer: str) -> Iterator[None]:
        """Turns a `RecsizeError` into a fault of that part."""
        try:
            yield
        except RecsizeError as error:
            self.fault(pointer, error.detail)

    def raise_faults(self) -> None:
        if self.fault_count:
            raise self.refusal()

    def refusal(self) -> InvalidSpecError:
        if unlisted := self.fault_count - len(self._faults):
            detail = f"{unlisted:,} more faults are not listed: correct these and send it again."
            return InvalidSpecError([*self._faults, Fault("", detail)])
        return InvalidSpecError(self._faults)


def _enclosing(pointer: str) -> list[str]:
    """The pointer itself and those of all parts that hold it."""
    tokens = pointer.split("/")
    return ["/".join(tokens[:length]) for length in range(1, len(tokens) + 1)]
