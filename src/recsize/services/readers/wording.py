"""A file's own text inside a message: short, and on one line."""

from collections.abc import Sequence

from recsize.services.schema.hints import quoted

__all__ = ["MOST_NAMED", "listed", "quoted"]

MOST_NAMED = 30  # columns in a warning about those left out


def listed(items: Sequence[str], most: int = 8) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
