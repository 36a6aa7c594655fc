"""Wording shared by messages about a spec, a file or a plan."""

import json
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

MOST_NAMED = 30  # columns in a warning about those left out
_MOST_LISTED = 8
_SHOWN_LENGTH = 60


def printable(text: str) -> str:
    """The user's text, without the NULs and lone surrogates that no answer or database holds."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\u0000")


def quoted(text: object, most: int = _SHOWN_LENGTH) -> str:
    """The user's text inside a message: short, and on one line."""
    whole = str(text)
    short = whole if len(whole) <= most else whole[:most] + "…"
    escaped = json.dumps(short, ensure_ascii=False)
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in escaped)


def listed(items: Sequence[str], most: int = _MOST_LISTED, conjunction: str = "and") -> str:
    """As in "a, b and c", or "a, b and 7 more"."""
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted_list(texts: Iterable[str], most: int = _MOST_LISTED) -> str:
    return listed([quoted(text) for text in texts], most)


def in_years(count: int) -> str:
    return "1 year" if count == 1 else f"{count} years"


def nearest(name: str, known: Iterable[str]) -> str | None:
    wanted = name[:_SHOWN_LENGTH].casefold()
    names = {other.casefold(): other for other in sorted(known)}
    # A field written without its unit is the commonest slip, and too short for difflib.
    words = set(wanted.split("_"))
    longer = [
        other
        for other in names
        if len(wanted) > 2 and (wanted in other or words.issubset(other.split("_")))
    ]
    found = get_close_matches(wanted, longer or names, n=1, cutoff=0 if longer else 0.6)
    return names[found[0]] if found else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append that names the nearest known name; empty if none is near."""
    meant = nearest(name, known)
    return f" Did you mean {quoted(meant)}?" if meant else ""
