"""The candidate sizes of one meter."""

import math

import numpy as np

from recsize.services.arrays import Bools, Ints
from recsize.services.model.community import Meter
from recsize.services.sizing.full_year.kernels.bounds import Grid

Axes = list[Ints]  # the rising counts of each asset: batteries, then at least one that generates

_LINE_EFFORT = 100  # a line takes a pass over the year, which costs as much as this many candidates
_THINNING = 0.85
_FEWEST_COUNTS = 3


def whole_axes(meter: Meter) -> Axes:
    axes = []
    for offer in meter.offers:
        for asset in offer.assets:
            counts = np.arange(asset.least, min(asset.most, offer.most) + 1)
            axes.append(counts[offer.is_offered[counts]] if len(offer.assets) == 1 else counts)
    return axes if meter.plants else [*axes, np.zeros(1, np.int64)]


def effort(lengths: list[int]) -> int:
    """The work of pricing a grid whose axes are this long, counted in candidates."""
    lines = math.prod(lengths[1:]) // max(lengths[1:])
    return math.prod(lengths) + _LINE_EFFORT * (lines - 1)


def thinned(axes: Axes, most_effort: int) -> Axes:
    """Evenly spaced counts, the first two and the last among them. Batteries are thinned first."""
    lengths = list(map(len, axes))
    while effort(lengths) > most_effort and max(lengths) > _FEWEST_COUNTS:
        spare = np.subtract(lengths, _FEWEST_COUNTS) * ([4] + [1] * (len(axes) - 1))
        longest = int(spare.argmax())
        lengths[longest] = max(int(_THINNING * lengths[longest]), _FEWEST_COUNTS)
    return [
        counts
        if length == len(counts)
        else counts[[0, *np.linspace(1, len(counts) - 1, length - 1).round().astype(int)]]
        for counts, length in zip(axes, lengths, strict=True)
    ]


def fair_limit(efforts: list[int], total: int) -> int:
    """The largest limit on each effort that keeps their sum within `total`."""
    for taken, own in enumerate(sorted(efforts)):
        if own * (len(efforts) - taken) > total:
            return total // (len(efforts) - taken)
        total -= own
    return max(efforts, default=0)


def grid_of(axes: Axes, meter: Meter | None = None) -> Grid:
    """Every combination of the counts; given a meter, only those that its offers allow."""
    axis = int(np.argmax([len(counts) for counts in axes[1:]]))
    if len(axes) == 2:
        return Grid(axes[0], axes[1].reshape(-1, 1), np.array([0, len(axes[1])]), axis)
    mesh = np.stack(np.meshgrid(*axes[1:], indexing="ij"), axis=-1)
    columns = np.moveaxis(mesh, axis, -2).reshape(-1, len(axes) - 1)
    lines = np.arange(len(columns)) // len(axes[1 + axis])
    if meter is not None:
        counts = meter.counts(np.pad(columns, ((0, 0), (1, 0))))
        offered: Bools = np.ones(len(columns), bool)
        for offer, sums in zip(meter.plants, counts.T[1:], strict=True):
            offered &= (sums <= offer.most) & offer.is_offered[np.minimum(sums, offer.most)]
        columns, lines = columns[offered], lines[offered]
    starts = np.flatnonzero(np.diff(lines, prepend=-1, append=-2))
    return Grid(axes[0], np.ascontiguousarray(columns), starts, axis)


def offer_counts(meter: Meter, grid: Grid) -> list[Ints]:
    """Each offer's sum of units, in arrays that broadcast to the grid's rows and columns."""
    of_plant = meter.offer_of_asset[1:]
    sums = (grid.columns[:, of_plant == n].sum(axis=1) for n in range(1, len(meter.offers)))
    return [grid.batteries[:, None], *sums]
