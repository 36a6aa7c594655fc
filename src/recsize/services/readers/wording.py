"""A file's own text inside a message: short, and on one line."""

from collections.abc import Sequence


def quoted(text: object, most: int = 60) -> str:
    plain = "".join(each if each.isprintable() else " " for each in str(text)[: most + 1])
    return f'"{plain[:most]}…"' if len(plain) > most else f'"{plain}"'


def listed(items: Sequence[str], most: int = 8) -> str:
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
