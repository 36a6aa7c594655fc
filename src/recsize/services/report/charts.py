"""The kinds of chart in a report. They know numbers and labels, not communities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.patches import StepPatch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import blended_transform_factory
from numpy.typing import ArrayLike

from recsize.services.arrays import Floats
from recsize.services.report.language import Language
from recsize.services.report.svg import INK, MUTED, WIDTH_PT, Canvas, open_canvas

# Okabe and Ito's "Color Universal Design" (2008), with a dark wine and two pale tints.
ORANGE, SKY, GREEN, BLUE = "#e69f00", "#56b4e9", "#009e73", "#0072b2"
VERMILION, PURPLE, WINE = "#d55e00", "#cc79a7", "#772244"
GREY, PALE_BLUE = "#b8c2c9", "#cfe6f5"

_HEIGHT_PT = 210
_CHARACTER_PT = 6.4


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    values: ArrayLike
    colour: str
    dashes: tuple[float, ...] | None = None  # () is a solid line; None is a filled shape

    @property
    def array(self) -> Floats:
        return np.asarray(self.values, dtype=float)


@dataclass(frozen=True)
class Chart:
    """The page draws the legend itself, so that it wraps on a phone."""

    title: str
    svg: Markup
    legend: Sequence[Series]


@dataclass(frozen=True)
class Scale:
    """The horizontal axis: its name, and labels and dividing lines at some positions."""

    name: str
    labels: dict[float, str]
    dividers: tuple[float, ...] = ()


@dataclass(frozen=True)
class Dot:
    """A series of two values, across and up, with the ends of an upright bar behind it."""

    series: Series
    bar: tuple[float, float] | None = None
    is_chosen: bool = False


def dot_chart(
    language: Language,
    title: str,
    units: tuple[str, str],
    dots: Sequence[Dot],
    path: Sequence[tuple[float, float]],
) -> Chart:
    """Marked points, over a grey path through other points. `units` are across and up."""
    points = np.array([*(dot.series.array for dot in dots), *path])
    right = 1.08 * points[:, 0].max()
    ticks = [
        x for x in MaxNLocator(4, steps=[1, 2, 2.5, 3, 5, 10]).tick_values(0, right) if x <= right
    ]
    scale = Scale(units[0], {x: language.number(x) for x in ticks})
    extent = [*points[:, 1], *(end for dot in dots for end in dot.bar or ())]
    with open_canvas(_HEIGHT_PT) as canvas:
        axes = _upright_axes(canvas, language, units[1], scale, extent)
        axes.set_xlim(-0.03 * right, right)
        axes.plot([x for x, _ in path], [y for _, y in path], color=GREY, linewidth=1.5)
        for x, y in path:
            _draw_dot(axes, x, y, GREY, 5)
        for dot in dots:
            (x, y), colour = dot.series.array, dot.series.colour
            if dot.bar:
                axes.plot([x, x], dot.bar, color=colour, linewidth=3, alpha=0.4)
            _draw_dot(axes, x, y, colour, 14 if dot.is_chosen else 9)
        return Chart(title, canvas.markup(), [dot.series for dot in dots])


def line_chart(
    language: Language,
    title: str,
    unit: str,
    scale: Scale,
    lines: Sequence[Series],
    band: Series | None = None,
) -> Chart:
    """Lines over 0, 1, 2…, and behind them a band whose two rows are its edges."""
    shown = [*lines, band] if band else lines
    steps = np.arange(len(lines[0].array))
    with open_canvas(_HEIGHT_PT) as canvas:
        extent = np.concatenate([series.array.ravel() for series in shown])
        axes = _upright_axes(canvas, language, unit, scale, extent)
        axes.set_xlim(0, steps[-1])
        if band:
            low, high = band.array
            axes.fill([*steps, *steps[::-1]], [*low, *high[::-1]], color=band.colour, lw=0)
        for line in lines:
            _draw_line(axes, steps, line)
        return Chart(title, canvas.markup(), shown)


def column_chart(
    language: Language, title: str, unit: str, scale: Scale, layers: Sequence[Series]
) -> Chart:
    """Stacked columns at 0, 1, 2…"""
    tops = np.cumsum([layer.array for layer in layers], axis=0)
    steps = np.arange(tops.shape[1])
    with open_canvas(_HEIGHT_PT) as canvas:
        axes = _upright_axes(canvas, language, unit, scale, tops)
        axes.set_xlim(-0.6, steps[-1] + 0.6)
        for layer, top in zip(layers, tops, strict=True):
            axes.bar(steps, layer.array, 0.72, top - layer.array, color=layer.colour)
        return Chart(title, canvas.markup(), layers)


def balance_chart(
    language: Language,
    title: str,
    unit: str,
    scale: Scale,
    *,
    above: Sequence[Series],
    below: Sequence[Series],
    line: Series,
    extent: ArrayLike,
    hours: int = 24,
) -> Chart:
    """Layers stacked above and below zero, under one line, on an axis covering `extent`."""
    edges = np.linspace(0, hours, len(line.array) + 1)
    with open_canvas(_HEIGHT_PT - 20) as canvas:
        axes = _upright_axes(canvas, language, unit, scale, extent)
        axes.set_xlim(0, edges[-1])
        for sign, layers in ((1, above), (-1, below)):
            base = np.zeros_like(line.array)
            for layer in layers:
                top = base + sign * layer.array
                # Axes.stairs would also walk the outline to find limits, which is slow.
                patch = StepPatch(top, edges, baseline=base)  # type: ignore[arg-type]
                patch.set(color=layer.colour, linewidth=0)
                axes.add_artist(patch)
                base = top
        _draw_line(axes, (edges[:-1] + edges[1:]) / 2, line)
        return Chart(title, canvas.markup(), [line, *above, *below])


def bar_chart(
    title: str,
    unit: str,
    names: Sequence[str],
    bars: Sequence[Series],
    labels: Sequence[Sequence[str]],
) -> Chart:
    """Under each name, a horizontal bar of each series with its label at the end."""
    name_pt, bar_pt, gap_pt, unit_pt = 15, 12, 7, 14
    row_pt = name_pt + bar_pt * len(bars) + gap_pt
    height_pt = row_pt * len(names) + unit_pt
    values = np.array([series.array for series in bars])
    low, high = min(values.min(), 0), max(values.max(), 1)
    label_pt = 6 + _CHARACTER_PT * max(len(label) for row in labels for label in row)
    with open_canvas(height_pt) as canvas:
        axes = canvas.figure.add_axes((0, 0, 1, 1), ylim=(height_pt, 0))
        axes.set_xlim(low, low + (high - low) * WIDTH_PT / (WIDTH_PT - label_pt))
        axes.set_axis_off()
        left_edge = blended_transform_factory(axes.transAxes, axes.transData)
        for row, name in enumerate(names):
            top = row * row_pt + name_pt
            canvas.set_name(axes.text(0, top - 4, "", transform=left_edge), name)
            for place, series in enumerate(bars):
                middle, value = top + (place + 0.5) * bar_pt, values[place, row]
                axes.barh(middle, value, bar_pt - 1.5, color=series.colour)
                end = max(value, 0) + 0.015 * (high - low)
                axes.text(end, middle + 3.5, labels[place][row], size=10, color=MUTED)
        axes.text(0, height_pt - 3, unit, transform=left_edge, color=MUTED)
        return Chart(title, canvas.markup(), bars)


def _upright_axes(
    canvas: Canvas, language: Language, unit: str, scale: Scale, extent: ArrayLike
) -> Axes:
    """Axes that include zero, with room on the left for the longest number."""
    values = np.asarray(extent, dtype=float)
    low, high = min(values.min(), 0), max(values.max(), 0)
    if high - low < 0.01:
        low, high = 0, 1
    low, high = 1.05 * low, 1.05 * high
    round_values = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
    ticks = [tick for tick in round_values if low <= tick <= high]
    labels = [language.number(tick, 3) for tick in ticks]
    height_pt = canvas.figure.get_figheight() * 72
    left = (9 + _CHARACTER_PT * max(map(len, labels))) / WIDTH_PT
    bottom = (36 if scale.name else 22) / height_pt
    axes = canvas.figure.add_axes((left, bottom, 0.975 - left, 1 - bottom - 26 / height_pt))
    axes.set_facecolor("none")
    axes.set_yticks(ticks, labels)
    axes.set_ylim(low, high)
    axes.set_xticks(list(scale.labels), list(scale.labels.values()))
    axes.set_xlabel(scale.name)
    axes.grid(axis="y")
    axes.axhline(0, color=INK, linewidth=0.8)
    for position in scale.dividers:
        axes.axvline(position, color=GREY, linewidth=0.8)
    canvas.figure.text(0, 1 - 12 / height_pt, unit, color=MUTED)
    return axes


def _draw_line(axes: Axes, positions: ArrayLike, line: Series) -> None:
    style = (0, line.dashes) if line.dashes else "solid"
    axes.plot(positions, line.array, color=line.colour, linestyle=style, linewidth=1.8)


def _draw_dot(axes: Axes, x: float, y: float, colour: str, size_pt: float) -> None:
    """The round ends of a line of no length, since markers need ids."""
    axes.plot([x, x], [y, y], color=colour, linewidth=size_pt, solid_capstyle="round")
