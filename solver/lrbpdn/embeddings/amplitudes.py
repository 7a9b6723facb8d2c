"""`balance`: a size for every trace, which it is divided by before the fit and multiplied by after."""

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
    """Each trace divided by the median size at its offset, and that size for the whole grid."""
    grid, recorded = volume.grid, volume.recorded
    source, receiver = grid.places(np.ones_like(recorded)).astype(np.int64)
    stations = (
        np.unravel_index(source, grid.lattice.sources),
        np.unravel_index(receiver, grid.lattice.receivers),
    )
    steps = np.array(stations[1]) - np.array(stations[0])
    steps -= steps.min(axis=1, keepdims=True)
    offset = np.ravel_multi_index(tuple(steps), shape := tuple(steps.max(axis=1) + 1))
    rows, seen, medians = volume.row[recorded], np.unique(offset[recorded]), np.zeros(shape)
    medians.flat[seen] = scipy.ndimage.median(sizes_of(volume.samples)[rows], offset[recorded], seen)
    nearest = scipy.ndimage.distance_transform_edt(medians == 0, return_distances=False, return_indices=True)
    sizes = medians[tuple(nearest)].ravel()[offset].astype(volume.real)
    samples = volume.samples[rows] / sizes[recorded, None]
    return replace(volume, samples=samples, row=np.where(recorded, np.cumsum(recorded) - 1, -1)), sizes
