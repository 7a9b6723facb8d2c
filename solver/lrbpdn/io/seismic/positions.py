"""What the coordinates of a stack's traces, as x + iy, say of their grid."""

import numpy as np

from lrbpdn.data import Array

_SLACK = 0.3
"""The share of a step by which a trace may miss its place."""


def misfit(spots: Array, inline: Array, crossline: Array) -> float:
    """The RMS distance of the traces from an even grid with these numbers, in its narrower step."""
    terms = np.column_stack([np.ones(len(spots)), inline - inline.mean(), crossline - crossline.mean()])
    rule = np.linalg.lstsq(terms, spots - spots.mean(), rcond=None)[0]
    error = np.sqrt(np.mean(np.abs(terms @ rule - spots + spots.mean()) ** 2))
    area, longer = abs((rule[1].conjugate() * rule[2]).imag), np.abs(rule[1:]).max()
    return float(error * longer / area) if area > 1e-6 * longer**2 else np.inf


def lines_of_cdps(cdps: Array, spots: Array) -> tuple[int, int] | None:
    """If the numbers run through a cube, the one that starts a line and the count in each.

    With u the way from one CDP to the next, spot / u − cdp is the same along a line. The next line lies
    square to it, so there the real part is less by the count.
    """
    cdps, first = np.unique(cdps, return_index=True)
    spots = spots[first] - spots[first[0]]
    ways = np.diff(spots) / np.diff(cdps)
    if not (way := np.median(ways.real) + 1j * np.median(ways.imag)):
        return None
    within = np.abs(ways / way - 1) < _SLACK
    if within.all() or not within.any():
        return None
    along = (spots / (np.diff(spots)[within].sum() / np.diff(cdps)[within].sum())).real
    falls = -np.diff(along - cdps)[~within]
    if (count := round(float(np.quantile(falls, 0.25, method="lower")))) < 2:
        return None
    start = int(cdps[along.argmin()])
    start -= (start - int(cdps[0]) + count - 1) // count * count
    inline, crossline = np.divmod(cdps - start, count)
    return (start, count) if misfit(spots, inline, crossline) < _SLACK else None


def stations_along(spots: Array, live: Array) -> Array | None:
    """Numbers from 1, for traces that stand whole steps apart on a line. 0 for a dead one with no spot."""
    placed = live | (spots != 0)
    if (
        np.count_nonzero(~placed) == 1
        and np.abs(spots[placed]).min() < np.abs(spots - spots[live][0])[placed].max()
    ):
        placed[:] = True  # One alone may truly stand at the origin.
    centred = spots[placed] - spots[placed].mean()
    along = (centred * np.exp(-0.5j * np.angle((centred**2).sum()))).real
    order = np.argsort(along if along[-1] >= along[0] else -along)
    apart = np.abs(np.diff(along[order]))
    if not apart.all():
        return None
    steps = apart / np.median(apart[apart <= 1.5 * np.quantile(apart, 0.1)])
    steps *= np.rint(steps).sum() / steps.sum()
    if steps.min() < 1 - _SLACK or np.abs(steps - np.rint(steps)).max() > _SLACK:
        return None
    numbers = np.zeros(len(spots), np.int64)
    numbers[np.flatnonzero(placed)[order]] = np.r_[1, 1 + np.cumsum(np.rint(steps))]
    return numbers
