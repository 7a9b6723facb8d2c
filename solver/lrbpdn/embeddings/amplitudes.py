"""`balance`: a size for every trace, which it is divided by before the fit and multiplied by after."""

import math
from dataclasses import replace

import numpy as np
import scipy.ndimage

from lrbpdn.data import Array, blocks
from lrbpdn.data.volume import Volume

_UNEVEN = 2.5
"""The data's size over the median trace's, from which a few loud traces would take the whole fit."""


def sizes_of(samples: Array) -> Array:
    """The root mean square of each row."""
    parts = (samples[block].astype(np.float64) for block in blocks(len(samples), 1024))
    return np.concatenate([np.sqrt(np.mean(np.square(part), axis=1)) for part in parts])


def uneven(sizes: Array) -> bool:
    return bool(np.sqrt(np.mean(np.square(sizes / (np.median(sizes) or 1)))) > _UNEVEN)


def balanced(volume: Volume) -> tuple[Volume, Array]:
    """Each recorded trace divided by its size, and a size for every trace of the grid.

    That of a missing one is the product of three medians: for its offset, its receiver and its shot.
    """
    grid, recorded, rows = volume.grid, volume.recorded, volume.row[volume.recorded]
    own = sizes_of(volume.samples)[rows]
    own = np.where(own > 0, own, np.median(own) or 1)
    source, receiver = map(
        np.unravel_index, grid.places(np.ones_like(recorded)), (grid.lattice.sources, grid.lattice.receivers)
    )
    steps = np.array(receiver) - np.array(source)
    steps -= steps.min(axis=1, keepdims=True)
    offset = np.ravel_multi_index(tuple(steps), shape := tuple(steps.max(axis=1) + 1))
    by_offset = _medians(np.log(own), offset[recorded], math.prod(shape)).reshape(shape)
    nearest = scipy.ndimage.distance_transform_edt(
        np.isnan(by_offset), return_distances=False, return_indices=True
    )
    logarithms = by_offset[tuple(nearest)].ravel()[offset]
    for station in (grid.source, grid.receiver):
        rest = np.log(own) - logarithms[recorded]
        logarithms += np.nan_to_num(_medians(rest, station[recorded], station.max() + 1))[station]
    sizes = np.exp(logarithms).astype(volume.real)
    sizes[recorded] = own
    samples = volume.samples[rows] / sizes[recorded, None]
    return replace(volume, samples=samples, row=np.where(recorded, np.cumsum(recorded) - 1, -1)), sizes


def _medians(values: Array, group: Array, count: int) -> Array:
    """NaN for a group with no values."""
    medians, seen = np.full(count, np.nan), np.unique(group)
    medians[seen] = scipy.ndimage.median(values, group, seen)
    return medians
