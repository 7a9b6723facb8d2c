"""Choosing even grid points for stations that stand off them, along one direction.

A finer grid always lies closer to the stations, and has more empty points. The one chosen describes n
stations on m points most briefly: n log(scatter) for where they stand, and log C(m, n) for which are in use.
"""

import math
from collections.abc import Iterator

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io.seismic.stations import Axis, NoGridError, steps_taken

_EXACT = 0.07
"""Scatter below this share of the receivers' spacing is no reason for a finer grid."""
_SHARING = 5.0
"""The cost of a station that shares its grid point."""
_EMPTY = 0.3
"""The further cost of an empty grid point, which has to be filled in. It settles stations with no pattern."""
_PIECES = (4, 8)
"""The spacing may change after so many receivers, as it does when they are paced out over hills."""
_IN_STEP = 0.4
"""The least coherence of stations over an area with their grid: 1 if all are on it, 0 if they are random."""


def receiver_points(along: Array, near: float) -> Array:
    """The distance along the line of each grid point, from that of each receiver."""
    from scipy.interpolate import LSQUnivariateSpline

    values, fits = _merged(along, near / 8), []
    if len(values) < 2:
        raise NoGridError("the receivers stand at one place along the line")
    count, floor = len(values), _EXACT * float(np.median(np.diff(values)))
    for index in _numberings(values, near):
        used = np.unique(index)
        for knots in (
            (used[:0], *(used[piece : -piece // 2 : piece] for piece in _PIECES)) if len(used) > 1 else ()
        ):
            curve = LSQUnivariateSpline(index, values, knots, k=1)
            cost = _cost(index, values - curve(index), floor) + len(knots) * (1 + math.log(count) / 2)
            fits.append((cost, curve, used[-1]))
    _, curve, last = min(fits, key=lambda fit: fit[0])
    return curve(np.arange(last + 1))


def source_axis(places: Array) -> Axis:
    """From each source's place, counted in receivers. The step is a simple ratio, so both share a grid."""
    values, fits = _merged(places, 0.35), []
    if len(values) < 2:
        raise NoGridError("the sources stand at one place along the line")
    usual = float(np.median(np.diff(values)))
    for parts in (1, 2, 3):
        wholes = np.unique(np.rint(np.geomspace(1, 1.5 * usual * parts + 1, 200)).astype(int))
        for step in wholes[np.gcd(wholes, parts) == 1] / parts:
            for first in values[0] + step * np.arange(-4, 4) / 8:
                index = np.rint((values - first) / step)
                astray = values - step * index
                cost = _cost(index, astray - astray.mean(), _EXACT) + 3 * math.log(parts)
                start, count = astray.mean() + step * index[0], int(index[-1] - index[0]) + 1
                fits.append((cost, Axis(float(start), float(step), count)))
    return min(fits, key=lambda fit: fit[0])[1]


def area_axis(kind: str, values: Array, near: float) -> Axis:
    """One axis of a grid over an area, where many stations share each point: the coarsest that fits."""
    middle = float(np.median(values))
    if np.quantile(np.abs(values - middle), 0.9) < near / 2:
        return Axis(middle, near, 1)
    steps, coherence = _periods(values, near / 2)
    if coherence.max(initial=0) < _IN_STEP:
        raise NoGridError(f"the {kind}s are scattered with no even spacing")
    index = _snapped(values, steps[coherence > 0.7 * coherence.max()].max())
    step, first = np.polyfit(index, values, 1)
    return Axis(float(first), float(step), int(index.max()) + 1)


def _merged(values: Array, reach: float) -> Array:
    """Sorted, with one for all that are within reach of each other."""
    values, starts = np.unique(values), [0]
    while (start := int(np.searchsorted(values, values[starts[-1]] + reach))) < len(values):
        starts.append(start)
    return np.add.reduceat(values, starts) / np.diff([*starts, len(values)])


def _numberings(values: Array, near: float) -> Iterator[Array]:
    """Likely grid points for sorted values: one after another, gap by gap, or by a period that they show."""
    from scipy.ndimage import median_filter

    gaps = np.diff(values)
    yield np.arange(len(values))
    yield steps_taken(gaps, float(np.median(gaps)))
    steps = gaps / median_filter(gaps, 2 * _PIECES[-1] + 1, mode="mirror")
    yield np.append(0, np.cumsum(np.maximum(np.rint(steps), 1)))
    periods, coherence = _periods(values, near / 2)
    for step in periods[np.argsort(-coherence)[:12]]:
        yield _snapped(values, step)


def _periods(values: Array, shortest: float) -> tuple[Array, Array]:
    """The steps at which |mean exp(2πi value / step)| has a peak, and its height."""
    width = max(shortest / 8, np.ptp(values) / 2**18)
    counts = np.bincount(np.rint((values - values.min()) / width).astype(int))
    height, frequency = (
        np.abs(np.fft.rfft(counts, 16 * len(counts))),
        np.fft.rfftfreq(16 * len(counts), width),
    )
    peaks = 1 + np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]))
    peaks = peaks[frequency[peaks] * shortest <= 1]
    return 1 / frequency[peaks], height[peaks] / len(values)


def _snapped(values: Array, step: float) -> Array:
    """The nearest point of a grid of about this step, from 0."""
    turns = (values - values.min()) / step
    index = np.rint(turns - np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi))
    if np.ptp(index):
        step, first = np.polyfit(index, values, 1)
        index = np.rint((values - first) / step)
    return index - index.min()


def _cost(index: Array, astray: Array, floor: float) -> float:
    count, used, points = len(index), len(np.unique(index)), int(np.ptp(index)) + 1
    choices = math.lgamma(points + 1) - math.lgamma(used + 1) - math.lgamma(points - used + 1)
    scatter = math.log(np.mean(astray**2) + floor**2) / 2
    return count * scatter + choices + _SHARING * (count - used) + _EMPTY * count * math.log(points / used)
