"""When single precision will do."""

import math

import numpy as np

from lrbpdn.data import Cells, root_mean_square
from lrbpdn.options import AUTO, Options

FINEST_SINGLE = 1e-3
"""Below this misfit, the rounding of single precision shows in τ."""


def contrast(cells: Cells) -> float:
    """How much the values typically differ, beside their size. A large mean or one huge value lowers it."""
    value = cells.by_row.value
    some = value[:: len(value) // 4096 + 1].astype(np.result_type(value, np.float64))
    apart = np.abs(some - np.median(some.real))
    return min(float(np.median(apart[apart > 0])) / root_mean_square(value), 1.0) if apart.any() else 1.0


def precision_for(cells: Cells, options: Options) -> str:
    if options.precision not in (None, AUTO):
        return str(options.precision)
    if options.sigma is not None:
        weight = cells.by_row.weight
        size = root_mean_square(cells.by_row.value) * math.sqrt(
            len(cells) if weight is None else weight.sum()
        )
        misfit = options.sigma / size if size else 1.0
    else:
        misfit = options.eta if isinstance(options.eta, float) else contrast(cells) / 5
    return "float64" if misfit < FINEST_SINGLE or (options.tolerance or 1) < 1e-5 else "float32"
