"""Prediction intervals, calibrated on held-out entries.

The variance of an error is modelled from how many entries its row and column have. The bounds are the
prediction plus and minus a quantile of the held-out errors, each measured in its own standard deviation.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.arrays import Array

_LEVELS = np.linspace(0, 1, 1001)


def _terms(row_counts: Array, col_counts: Array) -> Array:
    return np.column_stack([np.ones(len(row_counts)), (1.0 + row_counts) ** -0.5, (1.0 + col_counts) ** -0.5])


@dataclass(frozen=True)
class Calibration:
    variances: Array
    """The coefficients of 1, (1 + row count)^−½ and (1 + column count)^−½, in any common scale."""
    quantiles: Array
    """Of |error| / deviation, at coverages evenly spaced from 0 to 1."""

    @classmethod
    def of(cls, errors: Array, row_counts: Array, col_counts: Array) -> Self:
        from scipy.optimize import nnls  # Slow to import, and a model that is only queried never needs it.

        sizes, terms = np.abs(errors).astype(np.float64), _terms(row_counts, col_counts)
        cap = float(np.quantile(sizes, 0.98)) or 1.0
        variances = nnls(terms, np.minimum(sizes / cap, 1) ** 2)[0]
        variances += 0.02 * float((terms @ variances).mean()) or 1.0  # Fewer entries are never as certain.
        levels = np.minimum(_LEVELS * (1 + 1 / len(sizes)), 1)
        return cls(variances, np.quantile(sizes / np.sqrt(terms @ variances), levels))

    def half_width(self, coverage: float, row_counts: Array, col_counts: Array) -> Array:
        quantile = np.interp(coverage, np.linspace(0, 1, len(self.quantiles)), self.quantiles)
        widths: Array = quantile * np.sqrt(_terms(row_counts, col_counts) @ self.variances)
        return widths
