"""What a model remembers of the entries that it was fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrbpdn.arrays import Array


@dataclass(frozen=True)
class Seen:
    """Row i has entries in the columns cols[start[i]:start[i + 1]]."""

    start: Array
    cols: Array
    col_counts: Array
    limits: Array
    """The least and the greatest value; of the real parts, for complex data."""

    @cached_property
    def counts(self) -> tuple[Array, Array]:
        """The entries in each row, and in each column."""
        return np.diff(self.start).astype(np.int64), self.col_counts

    def of_row(self, row: int) -> Array:
        return self.cols[self.start[row] : self.start[row + 1]]
