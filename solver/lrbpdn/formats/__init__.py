"""Readers of entries and priors."""

from typing import Any

import numpy as np

from lrbpdn.entries import Entries, Priors
from lrbpdn.options import Options
from lrbpdn.result import Reading


def read_entries(source: Any, options: Options) -> Entries:
    """From (row, col, value), or those and a weight."""
    row, col, value, *weight = (np.asarray(part) for part in source)
    if options.shape:
        row_ids, col_ids = (np.arange(size) for size in options.shape)
    else:
        (row_ids, row), (col_ids, col) = (np.unique(ids, return_inverse=True) for ids in (row, col))
    value = value if value.dtype.kind in "fc" else value.astype(np.float64)
    reading = Reading(format="arrays", ids="positions" if options.shape else "labels")
    positions = row.astype(np.uint32), col.astype(np.uint32)
    return Entries(*positions, value, weight[0] if weight else None, row_ids, col_ids, reading)


def read_priors(source: Any) -> Priors:
    """From (U, V), either of which may be None."""
    U, V = (None if part is None else np.asarray(part) for part in source)
    return Priors(U, V)
