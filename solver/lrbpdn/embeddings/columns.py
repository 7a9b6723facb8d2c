"""A table's columns as standard scores, and the way back to values that could belong to them."""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.data import Array, blocks, root_mean_square

_PILE = 0.02
"""Where this share of a column has its least or greatest value, that is a bound, such as full or sold out."""


@dataclass(frozen=True)
class Standardiser:
    """A number or a yes/no is one column of scores. A category has one for each of its values."""

    kinds: list[str]
    owner: Array
    """For each column of scores, the table's."""
    level: Array
    """For each column of scores, the category that it stands for, or −1."""
    mean: Array
    scale: Array
    limits: Array
    """For each of the table's columns, the least and the greatest value that it can have."""

    @classmethod
    def of(cls, values: Array, kinds: list[str]) -> Self:
        """The scores' order follows from the cells alone, so the order of the columns changes nothing."""
        given = [column[~np.isnan(column)] for column in values.T]
        marks = [
            (
                zlib.crc32(np.isnan(column).tobytes()),
                zlib.crc32(np.argsort(its[:500], kind="stable").tobytes()),
            )
            for column, its in zip(values.T, given, strict=True)
        ]
        pairs = [
            (at, level)
            for at in sorted(range(len(kinds)), key=marks.__getitem__)
            for level in (np.unique(given[at]) if kinds[at] == "category" else [-1])
        ]
        owner, level = np.array(pairs, int).T
        columns = [given[at] if code < 0 else given[at] == code for at, code in pairs]
        mean, scale = np.array([_moments(column) for column in columns]).T
        scale[level >= 0] = 1 / np.sqrt(2)  # Two different categories are then two deviations apart.
        return cls(kinds, owner, level, mean, scale, np.array([_limits(column) for column in given]).T)

    def scores(self, values: Array) -> Array:
        result = np.empty((len(values), len(self.owner)), np.float32)
        for block in blocks(len(values), 4096):
            spread = values[block][:, self.owner]
            spread = np.where((self.level < 0) | np.isnan(spread), spread, spread == self.level)
            result[block] = (spread - self.mean) / self.scale
        return result

    def values(self, scores: Array, rounded: bool = True) -> Array:
        result = np.empty((len(scores), len(self.kinds)), order="F")
        for at, kind in enumerate(self.kinds):
            its = np.flatnonzero(self.owner == at)
            column = scores[:, its] * self.scale[its] + self.mean[its]
            column = self.level[its][column.argmax(axis=1)] if kind == "category" else column[:, 0]
            result[:, at] = (np.rint(column) if rounded and kind != "number" else column).clip(
                *self.limits[:, at]
            )
        return result + 0.0  # No −0.

    @property
    def units(self) -> Array:
        """A score of 1 in each of the table's columns."""
        return self.scale[np.unique(self.owner, return_index=True)[1]]


def _moments(column: Array) -> tuple[float, float]:
    mean = float(np.mean(column))
    return mean, root_mean_square(column - mean) or abs(mean) or 1.0


def _limits(column: Array) -> tuple[float, float]:
    low, high = float(column.min()), float(column.max())
    piles = [np.count_nonzero(column == end) > max(_PILE * len(column), 2) for end in (low, high)]
    if len(np.unique(column[:1000])) <= 2:
        return low, high
    return low if piles[0] else 0 if low >= 0 else -np.inf, high if piles[1] else 0 if high <= 0 else np.inf
