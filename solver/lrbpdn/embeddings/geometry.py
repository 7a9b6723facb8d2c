"""The transforms. Each only renumbers the cells of a source × receiver matrix."""

import math
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array


@dataclass(frozen=True)
class Geometry:
    """A transform, and the grids of the sources and receivers that it works on."""

    transform: str
    sources: tuple[int, ...]
    """Their grid: its length for a line, or x and y. They are numbered with y running fastest."""
    receivers: tuple[int, ...]

    @property
    def size(self) -> tuple[int, int]:
        """How many sources and receivers there are."""
        return math.prod(self.sources), math.prod(self.receivers)

    @property
    def shape(self) -> tuple[int, int]:
        """Of the transformed matrix."""
        sources, receivers = self.size
        if self.transform == "midpoint_offset":
            return (sources + receivers) // 2, sources + receivers - 1
        if self.transform == "paired_axes":
            return self.sources[0] * self.receivers[0], self.sources[1] * self.receivers[1]
        return sources, receivers

    def cell(self, source: Array, receiver: Array) -> tuple[Array, Array]:
        """The row and column that hold each trace."""
        s, r = source.astype(np.int64), receiver.astype(np.int64)
        if self.transform == "midpoint_offset":
            return (s + r) // 2, s - r + self.size[1] - 1
        if self.transform == "paired_axes":
            (sx, sy), (rx, ry) = np.divmod(s, self.sources[1]), np.divmod(r, self.receivers[1])
            return sx * self.receivers[0] + rx, sy * self.receivers[1] + ry
        return s, r

    def trace(self, row: Array, col: Array) -> tuple[Array, Array]:
        """The inverse of `cell`."""
        i, j = row.astype(np.int64), col.astype(np.int64)
        if self.transform == "midpoint_offset":
            offset = j - self.size[1] + 1
            source = i + (offset + 1) // 2
            return source, source - offset
        if self.transform == "paired_axes":
            (sx, rx), (sy, ry) = np.divmod(i, self.receivers[0]), np.divmod(j, self.receivers[1])
            return sx * self.sources[1] + sy, rx * self.receivers[1] + ry
        return i, j


@dataclass(frozen=True)
class Survey:
    """A geometry, with the uploaded id of each source and receiver."""

    geometry: Geometry
    source_ids: Array
    receiver_ids: Array
