"""What an ordered axis gives: interpolation, the depth of a gap, and held-out cells that look like gaps."""

import numpy as np

from lrbpdn.data import Array

_DEPTHS = (0.7, 1.2, 3.0, 9.0)
"""A cell a and b steps from the readings on its two sides has the depth ab/(a + b), by which the variance of
an interpolation grows. It is 0.5 for a single cell."""
CLASSES = 2 * (len(_DEPTHS) + 1)
_STRETCHES = 24
"""The gaps are copied a stretch of time at a time, so that just the wanted share of cells can be taken."""


def interpolated(scores: Array, places: Array) -> Array:
    """Linearly, down each column."""
    result = np.zeros_like(scores)
    for at, column in enumerate(scores.T):
        if (given := ~np.isnan(column)).any():
            result[:, at] = np.interp(places, places[given], column[given])
    return result


def gap_classes(missing: Array, places: Array) -> Array:
    """For each cell: by how deep it lies in its gap, and by whether its row is nearly empty too."""
    at = places.astype(np.float32)[:, None]
    before = np.maximum.accumulate(np.where(missing, -np.inf, at), axis=0)
    after = np.minimum.accumulate(np.where(missing, np.inf, at)[::-1], axis=0)[::-1]
    closeness = sum(1 / np.maximum(steps, 0.01) for steps in (at - before, after - at))
    depth = sum(np.less(closeness * least, 1).astype(np.int8) for least in _DEPTHS)
    return 2 * depth + (missing.mean(axis=1, keepdims=True) > 0.9)


def like_the_gaps(missing: Array, share: float, rng: np.random.Generator) -> Array:
    """About this share of the given cells: the table's own gaps, moved to other times."""
    held, wanted = np.zeros_like(missing), share * np.count_nonzero(~missing)
    edges, count = np.linspace(0, len(missing), _STRETCHES + 1).astype(int), 0
    for _ in range(20 * _STRETCHES if missing.any() else 0):
        stretch = rng.integers(_STRETCHES)
        rows = np.arange(edges[stretch], edges[stretch + 1])
        onto = (rows + rng.integers(len(missing))) % len(missing)
        new = missing[rows] & ~missing[onto] & ~held[onto]
        held[onto], count = held[onto] | new, count + int(new.sum())
        if count >= wanted:
            break
    return held
