"""Whether an axis is ordered, like time: whether neighbours along it are alike."""

import numpy as np

from lrbpdn.data import Cells, SparseRows, inner, root_mean_square
from lrbpdn.embeddings.sorting import transposed

ORDERED, SMOOTHABLE = 0.5, 0.2
"""The likeness from which an axis is clearly ordered, and that from which smoothness is worth a try."""


def series_along(cells: Cells, side: int) -> SparseRows:
    """The series that run along an axis: along the rows' axis (0) run the columns."""
    return cells.by_row if side else transposed(cells.by_row, cells.shape[1])


def in_order(cells: Cells, side: int) -> bool:
    """Dates that are not written year first sort as text, so their positions are not in time's order."""
    return (places := cells.places[side]) is None or bool((np.diff(places) >= 0).all())


def likeness(cells: Cells, side: int) -> float:
    """The correlation of successive entries along an axis, each series' mean apart. Zero for mere labels.

    It is that of their signs, so that gross errors do not hide it.
    """
    if (cells.reading.ids == "labels" and cells.places[side] is None) or cells.shape[side] < 4:
        return 0.0
    sparse = series_along(cells, side)
    owners, value = sparse.owners(), sparse.value / (root_mean_square(sparse.value) or 1.0)
    if (places := cells.places[side]) is not None and not in_order(cells, side):
        value = value[np.lexsort((places[sparse.index], owners))]
    for _ in range(3):  # Means of ever more tightly clipped values, which near the median.
        value = value.real.clip(*np.quantile(value.real[:: len(value) // 10_000 + 1], [0.05, 0.95]))
        value = value - (np.bincount(owners, value) / np.maximum(np.bincount(owners), 1))[owners]
    signs, pairs = np.sign(value), owners[1:] == owners[:-1]
    return float(np.sin(np.pi / 2 * inner(signs[1:][pairs], signs[:-1][pairs]) / max(int(pairs.sum()), 1)))
