"""Prediction intervals, calibrated on held-out entries.

The variance of an error is modelled from how many entries its row and column have. The bounds are the
prediction plus and minus a quantile of the held-out errors, each measured in its own standard deviation.
Along an ordered axis the errors grow with the gap that a cell lies in, so each class has its quantiles.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.data import Array
from lrbpdn.model.seen import GAP_CLASSES, Support

_LEVELS = np.linspace(0, 1, 1001)
"""Coverages are stored to a tenth of a percent."""
_FEWEST = 50
"""Errors that a class needs for quantiles of its own: five then lie beyond the 90% bound."""


def _terms(support: Support) -> Array:
    rows, cols = ((1.0 + counts) ** -0.5 for counts in support[:2])
    return np.column_stack([np.ones(len(rows)), rows, cols])


def _enough(errors: Array, classes: Array, number: int) -> Array:
    """The errors of one class of gap; if they are few, with those of shorter gaps, or else all."""
    for chosen in (classes == number, classes <= number):
        if np.count_nonzero(chosen) >= _FEWEST:
            return errors[chosen]
    return errors


@dataclass(frozen=True)
class Calibration:
    """How large the errors on unseen cells are, by what the data has around them."""

    variances: Array
    """The coefficients of 1, (1 + row count)^−½ and (1 + column count)^−½, in any common scale."""
    quantiles: Array
    """For each class of gap: of |error| / deviation, at coverages evenly spaced from 0 to 1."""
    ordered: Array
    """The side along which gaps are measured, or −1."""

    @classmethod
    def of(cls, errors: Array, support: Support, ordered: int) -> Self:
        from scipy.optimize import nnls  # Slow to import, and a model that is only queried never needs it.

        sizes, terms = np.abs(errors).astype(np.float64), _terms(support)
        classes = [support.gap_class == number for number in range(GAP_CLASSES)]
        relative = np.zeros_like(sizes)
        for chosen in filter(np.any, classes):
            relative[chosen] = np.minimum(sizes[chosen] / (np.quantile(sizes[chosen], 0.998) or 1.0), 1)
        variances = nnls(terms, relative**2)[0]
        variances += 0.02 * float((terms @ variances).mean()) or 1.0  # Fewer entries are never as certain.
        scaled = sizes / np.sqrt(terms @ variances)
        parts = [_enough(scaled, support.gap_class, number) for number in range(GAP_CLASSES)]
        quantiles = [np.quantile(part, np.minimum(_LEVELS * (1 + 1 / len(part)), 1)) for part in parts]
        return cls(variances, np.array(quantiles), np.array(ordered))

    def half_width(self, coverage: float, support: Support) -> Array:
        levels = np.linspace(0, 1, self.quantiles.shape[1])
        by_class = np.array([np.interp(coverage, levels, quantiles) for quantiles in self.quantiles])
        return by_class[support.gap_class] * np.sqrt(_terms(support) @ self.variances)
