"""The faults and warnings of a table, in the reader's language."""

import tomllib
from collections import defaultdict
from importlib.resources import files

from recsize.services.errors import Fault, InvalidSpecError, Notice
from recsize.services.report.language import LanguageCode

_TEXTS = tomllib.loads((files(__package__) / "texts.toml").read_text("utf-8"))
_MOST_FAULTS = 50
_MOST_NAMED = 12


class InvalidTableError(InvalidSpecError):
    """Every fault of a table at once, each with its row and column."""

    code = "invalid_table"

    def __init__(self, details: list[str], summary: str) -> None:
        super().__init__([Fault("", detail) for detail in details])
        self.detail = summary


class Remarks:
    def __init__(self, lang: LanguageCode) -> None:
        self._lang = lang
        self._faults: list[tuple[int, str]] = []
        self._warned: dict[str, list[str]] = defaultdict(list)

    def say(self, key: str, **values: object) -> str:
        return _TEXTS[key][self._lang].format(**values)

    def refusal(self, key: str, **values: object) -> InvalidTableError:
        detail = self.say(key, **values)
        return InvalidTableError([detail], detail)

    def fault(self, line: int, column: str, key: str, **values: object) -> None:
        place = self.say("place", line=line, column=column)
        self._faults.append((line, f"{place}: {self.say(key, **values)}"))

    def raise_faults(self) -> None:
        if self._faults:
            details = [detail for _, detail in sorted(self._faults)]
            summary = details[0] + self._more(len(details) - 1)
            raise InvalidTableError(details[:_MOST_FAULTS], summary)

    def warn(self, code: str, item: str) -> None:
        """Items of one code share one warning."""
        self._warned[code].append(item)

    def warnings(self) -> list[Notice]:
        return [
            Notice(
                code,
                self.say(code, items=", ".join(items[:_MOST_NAMED]))
                + self._more(len(items) - _MOST_NAMED),
            )
            for code, items in self._warned.items()
        ]

    def _more(self, count: int) -> str:
        return f" {self.say('more', count=count)}" if count > 0 else ""
