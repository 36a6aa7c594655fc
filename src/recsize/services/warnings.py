"""The table of warning codes, `warnings.toml`: how severe each is, and what it means."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, Literal

Severity = Literal["grave", "caution", "note"]


def codes() -> list[str]:
    return [code for code in _table() if code != "unknown"]


def entry_of(code: str) -> dict[str, Any]:
    """A stored result may hold a code from another release."""
    return _table().get(code, _table()["unknown"])


def severity_of(code: str) -> Severity:
    return entry_of(code).get("severity", "caution")


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "warnings.toml").read_text("utf-8"))
