"""Folding a series by its period: a row for each cycle, and a column for each series at each phase."""

import re

import numpy as np

from lrbpdn.data import Array, squared
from lrbpdn.errors import OptionError

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_FEWEST_CYCLES, _FEWEST_STEPS = 4, 4
"""With fewer of either, the folded matrix is too thin to have a lower rank."""
_ALIKE = 0.2
"""How far the correlation a period apart has to stand above that at half a period."""
_SPARSEST = 20
"""Steps of the grid for each row, beyond which the times are too irregular to have a period."""


def folded(places: Array, period: float, width: int) -> tuple[Array, Array]:
    """The row and the column of each cell of a table. `places` and `period` are in steps."""
    cycle = np.floor((places + 0.5) / period)
    phases, phase = np.unique(np.rint(places - cycle * period), return_inverse=True)
    cycle = np.unique(cycle, return_inverse=True)[1]
    return np.repeat(cycle[:, None], width, axis=1), phase[:, None] + len(phases) * np.arange(width)


def steps_in(period: int | str, step: float | None) -> float:
    """The option `period`, for a step of this many seconds."""
    if isinstance(period, int):
        return period
    if step is None:
        detail = f"period={period} is a duration, and the table has no dates or times. Give a count of rows."
        raise OptionError(detail, "conflicting_options", "period")
    number, unit = re.split(r"(?<=[0-9])(?=[a-z])", period)
    return float(number) * _SECONDS[unit] / step


def likely_period(scores: Array, places: Array, step: float | None) -> int | str:
    """A day or a week where the series repeat by it, or the first clear peak of their correlation, or 0."""
    slots = np.rint(places).astype(int)
    if (length := int(slots[-1]) + 1) > _SPARSEST * len(slots):
        return 0
    some = scores[:, :: scores.shape[1] // 32 + 1]
    grid, given = np.zeros((2, length, some.shape[1]))
    grid[slots], given[slots] = np.nan_to_num(some), ~np.isnan(some)
    sums, counts = (
        np.fft.irfft(squared(np.fft.rfft(x, 2 * length, axis=0)).sum(axis=1)) for x in (grid, given)
    )
    alike = (sums / np.maximum(counts, 1))[: length // _FEWEST_CYCLES + 1]
    clear = (alike - np.minimum.accumulate(alike) > _ALIKE) & (counts[: len(alike)] > counts[0] / 4)
    clear[:_FEWEST_STEPS] = False
    for name in ("1d", "1w") if step else ():
        if (lag := round(steps_in(name, step))) < len(alike) and clear[lag]:
            return name
    peaks = np.flatnonzero(clear & (alike >= np.roll(alike, 1)) & (alike > np.roll(alike, -1)))
    return (
        int(peaks[alike[peaks] > 0.75 * alike[peaks].max()][0])
        if peaks.size and alike[peaks].max() > 0
        else 0
    )
