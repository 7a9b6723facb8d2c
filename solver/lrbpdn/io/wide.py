"""Noticing a table of measurements that was sent as entries, and pointing to the job that fills one."""

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.ids import as_times

FILL = "To fill in a table's empty cells, send it as `table`: lrbpdn.fill, or the command lrbpdn fill."

_OTHER_UNITS = 10
"""The ratio of two columns' typical sizes. No scale of ratings spans more: 0.5 to 5 is the widest."""
_SAMPLED, _FEWEST = 1000, 5
"""Rows, or columns, that are looked at; and the cells that a column needs to have a typical size."""
_FEWEST_ROWS = 20
"""In fewer entries, each row may come once by chance."""


def mixed_units(matrix: Array, known: Array) -> list[str]:
    """A warning where columns differ widely in size. Those of a plain low-rank matrix take either sign."""
    if matrix.dtype.kind not in "iuf" or matrix.shape[1] > _SAMPLED:
        return []
    step = max(1, len(matrix) // _SAMPLED)
    columns = (
        cells[given & (cells != 0)] for cells, given in zip(matrix[::step].T, known[::step].T, strict=True)
    )
    full = [cells.astype(float) for cells in columns if len(cells) >= _FEWEST]
    if 2 * sum(cells.min() > 0 or cells.max() < 0 for cells in full) <= len(full):
        return []
    sizes = [np.median(np.abs(cells)) for cells in full]
    small, large = np.quantile(sizes, [0.05, 0.95], method="nearest")
    if not _OTHER_UNITS * small < large < np.inf:
        return []
    return [
        f"The columns seem to be in different units: some are near {small:.3g} and some near {large:.3g}. "
        f"As entries they share one scale, and the small ones are fitted badly. {FILL}"
    ]


def dated_grid(row_ids: Array, col_ids: Array) -> list[str]:
    for side, ids in (("rows", row_ids), ("columns", col_ids)):
        if len(ids) >= _FEWEST and as_times(ids[:: len(ids) // _FEWEST]) is not None:
            return [f"The grid's {side} are dates, so it may be a table of readings. {FILL}"]
    return []


def one_entry_a_row(row_ids: Array, count: int) -> list[str]:
    """For columns that only their position made ids and values."""
    if count < _FEWEST_ROWS or len(row_ids) < count:
        return []
    return [f"No row id comes twice, so each line may be a row of a table, not an entry. {FILL}"]
