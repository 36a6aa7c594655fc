"""Numbers the different texts among many, so that each is parsed only once."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

_LONGEST_STAMP = 40
_MOST_KEYS = 100_000


def numbered(texts: Iterable[str]) -> tuple[list[str], NDArray[np.int32]]:
    """The different texts in the order in which they come, and which each is."""
    code_of: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(code_of.__getitem__, texts), dtype=np.int32)
    return list(code_of), codes


def numbered_halves(texts: list[str], cut: int) -> list[tuple[list[str], NDArray]]:
    """As `numbered`, for what stands before a cut in each text, and for what stands after it.

    Stamps of one length are never cut one by one, which speeds up the reading of ISO stamps.
    """
    letters = _letters(texts)
    return [_numbered_part(texts, letters, half) for half in (slice(cut), slice(cut, None))]


def _numbered_part(
    texts: list[str], letters: NDArray[np.uint8] | None, part: slice
) -> tuple[list[str], NDArray]:
    """Where few letters vary, they are the digits of a small number, which indexes a table."""
    spans = [] if letters is None else [int(np.ptp(place)) + 1 for place in letters[part]]
    if letters is None or math.prod(spans) > _MOST_KEYS:
        return numbered(map(itemgetter(part), texts))
    keys = np.zeros(len(texts), dtype=np.int32)
    for place, span in zip(letters[part], spans, strict=True):
        if span > 1:
            keys = keys * span + (place - place.min())
    table = np.full(math.prod(spans), len(texts))
    np.minimum.at(table, keys, np.arange(len(texts)))
    firsts = np.sort(table[table < len(texts)])
    table[keys[firsts]] = np.arange(len(firsts))
    return [texts[at][part] for at in firsts.tolist()], table.take(keys)


def _letters(texts: list[str]) -> NDArray[np.uint8] | None:
    """By place and text, if the texts are ASCII and all as long, as stamps mostly are."""
    joined, width = "\n".join(texts) + "\n", len(texts[0]) + 1 if texts else 0
    if width > _LONGEST_STAMP or len(joined) != width * len(texts) or not joined.isascii():
        return None
    letters = np.frombuffer(joined.encode(), dtype=np.uint8).reshape(-1, width).T.copy()
    return letters[:-1] if (letters[-1] == ord("\n")).all() else None
