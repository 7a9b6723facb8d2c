"""A survey's outline: which of the places without data are gaps in it, and which lie outside."""

import math

import numpy as np

from lrbpdn.data import Array

_SHARE, _LEAST, _ENOUGH = 0.02, 10, 200
"""A region is large if it has this share of the grid, kept between these two counts of traces."""
_CHANCE = 1e-4
"""How often traces that are missing at random may be taken for an outline."""


def to_fill(live: Array, extend: bool) -> Array:
    """The places without data, less the large connected regions at the edge."""
    if extend or live.all() or not live.any():
        return ~live
    return ~live & ~_outside(np.atleast_2d(live)).reshape(live.shape)


def _outside(live: Array) -> Array:
    """Empty lines are set aside first, so that a swath that crosses the survey is a gap."""
    large = float(np.clip(_SHARE * live.size, _LEAST, _ENOUGH))
    used = [np.flatnonzero(live.any(axis=1 - axis)) for axis in (0, 1)]
    outside = _regions(live[np.ix_(*used)], large)
    for axis, lines in enumerate(used):
        every = np.arange(live.shape[axis])
        before, after = np.searchsorted(lines, every, side="right") - 1, np.searchsorted(lines, every)
        outside = outside.take(before, axis, mode="clip") & outside.take(after, axis, mode="clip")
    for axis, lines in enumerate(used):
        empty = max(1 - len(lines) / (lines[-1] + 1 - lines[0]), 0.01)
        for margin in np.split(np.moveaxis(outside, axis, 0), [lines[0], lines[-1] + 1])[::2]:
            margin |= len(margin) > max(math.log(_CHANCE, empty), 2) and margin.size >= large
    return outside


def _regions(live: Array, large: float) -> Array:
    """Of places that have no live trace between them and some edge. One that is a trace wide is a gap.

    If a share p is missing at random, a region along an edge takes one more trace with the probability
    p + (1 − p) p: deeper in the same line, or else in the next. That says how large chance makes one.
    At a high p the regions of two edges also meet, for which the factor 1 + p² was found by trial.
    """
    from scipy import ndimage

    exposed = np.zeros_like(live)
    for axis in (0, 1):
        exposed |= ~np.logical_or.accumulate(live, axis)
        exposed |= ~np.flip(np.logical_or.accumulate(np.flip(live, axis), axis), axis)
    around = ndimage.convolve((~live).astype(np.uint8), np.ones((3, 3), np.uint8), mode="mirror")
    p = float(np.clip(around[live].mean() / 8, 0.01, 0.95))
    by_chance = (1 + p**2) * math.log(_CHANCE / 4, p * (2 - p))
    region = ndimage.label(exposed)[0]
    wide = np.unique(region[ndimage.binary_erosion(exposed, np.ones((2, 2), bool))])
    return np.isin(region, wide[np.bincount(region.ravel())[wide] >= max(large, by_chance)])
