"""Comparing two fits by their errors on the same held-out cells."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lrbpdn.data import Array, squared, total
from lrbpdn.problem.penalties import spread

_OUTLYING = 10.0
"""In robust standard deviations: far beyond any error that noise makes."""
_RUINED = 5.0
"""Times the error of a typical group. Sound shots at the end of a line reach about three."""


class Gain(NamedTuple):
    """How much better one fit is than another."""

    size: float
    """log(old RMSE / new RMSE)."""
    standard_error: float


@dataclass(frozen=True)
class Judge:
    """What is known of the held-out cells that bears on their errors."""

    gap_class: Array
    """Long gaps have far larger errors than short ones, so each class is measured against itself."""
    weight: Array | None
    group: Array | None
    robust: bool

    def gain(self, new: Array, old: Array) -> Gain:
        classes = [self.gap_class == number for number in np.flatnonzero(np.bincount(self.gap_class))]
        if self.robust and self.group is not None:
            classes = [~ruined(self.group, old)[self.group]]
        gains = np.array([self._within(cells, new[cells], old[cells]) for cells in classes])
        shares = np.array([np.count_nonzero(cells) for cells in classes]) / len(new)
        return Gain(float(shares @ gains[:, 0]), float(np.linalg.norm(shares * gains[:, 1])))

    def _within(self, cells: Array, new: Array, old: Array) -> Gain:
        """Held-out entries have outliers too. A robust score is bounded for each entry, and is taken
        relative to the errors well within that bound. In a sound group, though, large errors are real.
        """
        sizes = np.array(
            [squared(errors.astype(np.result_type(errors, np.float64))) for errors in (new, old)]
        )
        kept: Array | float = 1.0
        if self.robust and self.group is None:
            kept = 1 / (1 + sizes / (_OUTLYING * min(spread(new), spread(old))) ** 2)
        sizes *= kept * (1.0 if self.weight is None else self.weight[cells])
        shares = (sizes[1] - sizes[0]) / (total(sizes * kept) + 1e-300)
        shares = shares if self.group is None else np.bincount(self.group[cells], shares)
        return Gain(math.atanh(np.clip(shares.sum(), -0.999, 0.999)), float(np.linalg.norm(shares)))


def ruined(group: Array, errors: Array) -> Array:
    """For each group, such as a shot, whether its mean error is many times that of a typical one."""
    counts = np.bincount(group)
    means = np.bincount(group, np.abs(errors)) / np.maximum(counts, 1)
    return means > _RUINED * np.median(means[counts > 0])
