"""Turns a matplotlib figure into markup that sits inside a page and takes the page's font."""

import io
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.text import Text

INK = "#1c2b36"
MUTED = "#55636e"
WIDTH_PT = 340  # one column of an A4 page, or a phone's screen

_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 11,
    "text.color": INK,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.spines.bottom": False,
    "axes.axisbelow": True,
    "axes.labelcolor": MUTED,
    "grid.color": "#e1e6ea",
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 6,
    "ytick.major.pad": 6,
}
_STYLE_LOCK = threading.Lock()  # matplotlib's settings are global
_LABEL_COLUMNS = 44


class Canvas:
    """A figure, and the users' text that it shows."""

    def __init__(self, height_pt: float) -> None:
        self.figure = Figure(figsize=(WIDTH_PT / 72, height_pt / 72), frameon=False)
        self._names: dict[str, str] = {}

    def set_name(self, label: Text, name: str) -> None:
        """Gives a label its words after drawing, so the browser's fonts serve for any script."""
        key = f"name-{len(self._names)}"
        self._names[key] = _shorten(name)
        label.set(text=key, gid=key)

    def markup(self) -> Markup:
        drawn = io.BytesIO()
        self.figure.savefig(drawn, format="svg")
        root = ElementTree.fromstring(drawn.getvalue())
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        for group in root.iter("g"):
            if (key := group.get("id", "")) in self._names:
                group[0].text = self._names[key]
        # Ids would clash between a page's charts, so they do without what needs ids: clipping,
        # markers and collections.
        for element in root.iter():
            element.attrib.pop("id", None)
            element.attrib.pop("clip-path", None)
        root[:] = root.findall("g")
        root.attrib = {"viewBox": root.attrib["viewBox"]}
        return Markup(ElementTree.tostring(root, encoding="unicode"))


@contextmanager
def open_canvas(height_pt: float) -> Iterator[Canvas]:
    with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]):
        yield Canvas(height_pt)


def _shorten(name: str) -> str:
    """One line that fits a chart's width, where East Asian characters count double."""
    line = " ".join(name.split())
    columns = 0
    for index, character in enumerate(line):
        columns += 2 if unicodedata.east_asian_width(character) in "WF" else 1
        if columns > _LABEL_COLUMNS:
            return line[:index] + "…"
    return line
