"""From the coordinates of sources and receivers to the even grids that they stand on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.data.volume import Grid, Lattice, single_shot
from lrbpdn.errors import InputError

_SAME = 0.3
"""Positions closer than this share of the spacing are one station."""
_ASTRAY = 0.25
"""A station may stand this share of the spacing from its grid point."""
_SPARSEST = 0.05
"""The least share of a grid's points that are in use. Any positions fit a grid that is fine enough."""
_ROLLING = 0.25
"""A spread that advances by more than this share of the source's move is a moving one."""


class NoGridError(Exception):
    """The positions do not fit the kind of grid that was tried. The text says what was found."""


@dataclass(frozen=True)
class Axis:
    """Evenly spaced stations along one direction."""

    first: float
    step: float
    count: int

    @property
    def points(self) -> Array:
        return self.first + self.step * np.arange(self.count)

    def index(self, values: Array) -> Array:
        return np.rint((values - self.first) / self.step).astype(np.int64).clip(0, self.count - 1)


@dataclass(frozen=True)
class Stations:
    """The grid of the sources, or of the receivers."""

    frame: Array
    """The directions of the two axes, as rows."""
    axes: tuple[Axis, Axis]
    ground: Callable[[Array], Array] | None = None
    """On a crooked line: x + iy at each distance along the first axis."""

    @property
    def counts(self) -> tuple[int, int]:
        return self.axes[0].count, self.axes[1].count

    def number(self, xy: Array) -> Array:
        first, second = (axis.index(xy @ way) for axis, way in zip(self.axes, self.frame, strict=True))
        return first * self.counts[1] + second

    def positions(self) -> Array:
        """x and y of every station."""
        if self.ground:
            return as_xy(self.ground(self.axes[0].points))
        along = np.stack(np.meshgrid(*(axis.points for axis in self.axes), indexing="ij"), axis=-1)
        return along.reshape(-1, 2) @ self.frame

    @property
    def spacing(self) -> float:
        return max((axis.step for axis in self.axes if axis.count > 1), default=self.axes[0].step)

    def __str__(self) -> str:
        axes = [axis for axis in self.axes if axis.count > 1]
        counts, steps = (f"{axis.count:,}" for axis in axes), (f"{axis.step:.4g}" for axis in axes)
        return f"{' × '.join(counts)} at a spacing of {' × '.join(steps)}"


@dataclass(frozen=True)
class Acquisition:
    """Where a survey's sources and receivers stand, and which pairs of them are traces."""

    sources: Stations
    receivers: Stations
    grid: Grid
    moving: bool


def spread_steps(source_xy: Array, receiver_xy: Array) -> Array:
    """From each receiver of the largest shot to the next. Raises InputError if the traces are no survey."""
    shots, shot = np.unique(source_xy @ [1, 1j], return_inverse=True)
    if len(shots) == 1:
        raise single_shot(
            f"All {len(shot):,} traces have their source at {spot(source_xy[0])} in SourceX and SourceY"
        )
    spread = np.unique(receiver_xy[shot == np.bincount(shot).argmax()] @ [1, 1j])
    if len(spread) == 1:
        detail = (
            f"The positions fit no grid: there are {len(shots):,} source positions, and the largest shot has "
            f"one receiver position, {spot(receiver_xy[0])}, in GroupX and GroupY. Send shot gathers from "
            "before the stack, with their coordinates."
        )
        raise InputError(detail, "invalid_geometry")
    return _to_nearest(spread)


def find_acquisition(source_xy: Array, receiver_xy: Array) -> Acquisition:
    """From x and y of each trace's source and receiver, if every one stands by a point of a straight grid."""
    between = spread_steps(source_xy, receiver_xy)
    frame = find_frame(between, np.unique(receiver_xy @ [1, 1j]))
    sources = _stations(source_xy, frame, _to_nearest(np.unique(source_xy @ [1, 1j])))
    return acquisition_of(sources, _stations(receiver_xy, frame, between), source_xy, receiver_xy)


def finder(among: Array, rank: int = 1) -> Callable[[Array], Array]:
    """Gives for each point the row of `among` that is nearest, or second nearest."""
    from scipy.spatial import KDTree  # It takes longer to import than many solves take.

    tree = KDTree(among)
    return lambda points: tree.query(points, k=[rank])[1][:, 0]


def as_xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def spot(xy: Array) -> str:
    return f"({xy[0]:.10g}, {xy[1]:.10g})"


def _to_nearest(points: Array) -> Array:
    """The step from each point to its nearest neighbour, as complex numbers."""
    return points[finder(as_xy(points), 2)(as_xy(points))] - points


def find_frame(steps: Array, points: Array) -> Array:
    """The grid's axes, the one nearer to x first. Steps between neighbours run along one or the other.

    They give a rough direction, which ever longer strides between points on one grid line make exact.
    """
    way = np.exp(1j * np.angle(np.sum((steps / np.abs(steps)) ** 4)) / 4)
    near, starts = float(np.median(np.abs(steps))), points[:: len(points) // 2000 + 1]
    find, length = finder(as_xy(points)), near
    while length < 2 * np.abs(points - points[0]).max():
        ends = (points[find(as_xy(starts + length * axis))] for axis in (way, 1j * way))
        strides = np.append(next(ends) - starts, (next(ends) - starts) / 1j) / way
        straight = strides[(strides.real > length / 2) & (np.abs(strides.imag) < near / 2)]
        way, length = way * np.exp(1j * np.angle(straight.sum())), 2 * length
    return np.array([[way.real, way.imag], [-way.imag, way.real]])


def _stations(xy: Array, frame: Array, steps: Array) -> Stations:
    spots, near = np.unique(xy @ [1, 1j]), float(np.quantile(np.abs(steps), 0.25))
    along = as_xy(spots) @ frame.T
    first, second = (_axis(np.unique(values), near) for values in along.T)
    return Stations(frame, (first, second))


def _axis(values: Array, near: float) -> Axis:
    """The coarsest even grid through sorted values. `near` is the usual distance between two stations."""
    group = np.cumsum(np.diff(values, prepend=values[0]) > _SAME * near)
    centres = np.bincount(group, values) / np.bincount(group)
    if len(centres) == 1:
        if np.abs(values - centres[0]).max() <= near:
            return Axis(float(centres[0]), near, 1)
    else:
        gaps, fits = np.diff(centres), []
        for parts in (1, 2, 3):
            index = steps_taken(gaps, float(np.median(gaps[gaps < 1.4 * gaps.min()])) / parts)
            step, first = np.polyfit(index, centres, 1)
            if (astray := np.abs(first + step * index[group] - values).max()) <= _ASTRAY * step / parts:
                # Gaps of 2 and 3 nearly fit a step of 2½, so a finer grid wins if it fits far better.
                cost = (astray + gaps.min() / 200) * parts**2
                fits.append((cost, Axis(float(first), float(step), int(index[-1]) + 1)))
        if fits:
            return min(fits, key=lambda fit: fit[0])[1]
    raise NoGridError("the stations are not evenly spaced along straight lines")


def steps_taken(gaps: Array, step: float) -> Array:
    """The grid point of each station. Short gaps sharpen the step before the long ones are counted."""
    for longest in (2, 4, 8, 16):
        counts = np.maximum(np.rint(gaps / step), 1)
        short = counts <= max(longest, counts.min())
        step = gaps[short].sum() / counts[short].sum()
    return np.append(0, np.cumsum(np.maximum(np.rint(gaps / step), 1)))


def acquisition_of(
    sources: Stations, receivers: Stations, source_xy: Array, receiver_xy: Array
) -> Acquisition:
    """The traces that a survey on these stations has, given those that are in the file."""
    for kind, each, xy in (("source", sources, source_xy), ("receiver", receivers, receiver_xy)):
        if (used := len(np.unique(each.number(xy)))) < _SPARSEST * each.counts[0] * each.counts[1]:
            raise NoGridError(f"{used:,} {kind} positions would need a grid of {each}")
    if sources.counts[0] == receivers.counts[0] == 1:
        sources, receivers = (Stations(each.frame[::-1], each.axes[::-1]) for each in (sources, receivers))
    axes, pairs, moving = [], [], False
    for shots, spread, way in zip(sources.axes, receivers.axes, sources.frame, strict=True):
        limits.check_unpacked(8 * shots.count * spread.count, "The grid of sources and receivers")
        s, r = shots.index(source_xy @ way), spread.index(receiver_xy @ way)
        rolls = _rolls(shots.points[s], spread.points[r])
        axes.append(shots if rolls else _to_the_ends(shots, spread, s))
        everything = np.ones((axes[-1].count, spread.count), bool)
        pairs.append(np.nonzero(_known_offsets(shots, spread, s, r) if rolls else everything))
        moving |= rolls
    sources = replace(sources, axes=(axes[0], axes[1]))
    (sx, rx), (sy, ry) = pairs
    limits.check_entries(len(sx) * len(sy))
    source = np.add.outer(sx * sources.counts[1], sy).ravel()
    receiver = np.add.outer(rx * receivers.counts[1], ry).ravel()
    order, line = np.lexsort((receiver, source)), sources.counts[1] == receivers.counts[1] == 1
    shapes = [each.counts[: 1 if line else 2] for each in (sources, receivers)]
    if line:
        lattice = _line_lattice(sources.axes[0], receivers.axes[0])
    else:
        apart = (
            np.inf if shapes[0] != shapes[1] else np.abs(sources.positions() - receivers.positions()).max()
        )
        lattice = Lattice.plain(shapes[0], shapes[1], bool(apart < _ASTRAY * receivers.axes[0].step))
    grid = Grid(shapes[0], shapes[1], source[order], receiver[order], lattice)
    return Acquisition(sources, receivers, grid, moving)


def _rolls(source: Array, receiver: Array) -> bool:
    shots, shot = np.unique(source, return_inverse=True)
    middles = np.bincount(shot, receiver) / np.bincount(shot)
    if len(shots) < 2:
        return False
    return bool(np.polyfit(shots - shots[0], middles, 1, w=np.bincount(shot))[0] > _ROLLING)


def _to_the_ends(shots: Axis, spread: Axis, fired: Array) -> Axis:
    """Shots that stop short of a fixed spread's end, by little more than their gaps, are missing too."""
    reach = 2 * (int(np.diff(np.unique(fired)).max(initial=1)) - 1)
    room = np.array([shots.first - spread.first, spread.points[-1] - shots.points[-1]]) / shots.step
    before, after = (int(steps) if 0 < steps <= reach else 0 for steps in np.floor(room + _ASTRAY))
    return Axis(shots.first - before * shots.step, shots.step, shots.count + before + after)


def _known_offsets(shots: Axis, spread: Axis, s: Array, r: Array) -> Array:
    """Under a moving spread, a shot has the receivers at those offsets that some shot has."""
    offsets = spread.points - shots.points[:, None]
    seen, slack = np.unique(offsets[s, r]), _SAME * min(shots.step, spread.step)
    return np.searchsorted(seen, offsets + slack) > np.searchsorted(seen, offsets - slack)


def _line_lattice(shots: Axis, spread: Axis) -> Lattice:
    """One spacing for both, so that a column of the midpoint-offset matrix has one offset."""
    ratio = Fraction(shots.step / spread.step).limit_denominator(8)
    unit = spread.step / ratio.denominator
    if not ratio or abs(shots.step - ratio.numerator * unit) * shots.count > 2 * spread.step:
        raise NoGridError(f"sources are {shots.step:.5g} apart and receivers {spread.step:.5g}")
    shift = (shots.first - spread.first) / unit
    source = np.arange(shots.count) * ratio.numerator + max(round(shift), 0)
    receiver = np.arange(spread.count) * ratio.denominator + max(-round(shift), 0)
    size = (int(max(source[-1], receiver[-1])) + 1,)
    return Lattice(size, size, source, receiver, abs(shift - round(shift)) < _ASTRAY)
