"""Giving each recorded trace a place on a grid: a straight one, or one along a crooked line."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.seismic.course import Polyline, course_of, heading, project
from lrbpdn.io.seismic.spacing import area_axis, receiver_points, source_axis
from lrbpdn.io.seismic.stations import (
    Acquisition,
    Axis,
    NoGridError,
    Stations,
    acquisition_of,
    as_xy,
    find_acquisition,
    find_frame,
    finder,
    spot,
    spread_steps,
)

_FARTHEST = 2.0
"""No trace is moved by more than this many spacings."""
_REPEAT = 0.5
"""Traces in one bin repeat each other if their stations are within this share of the receivers' spacing."""
_MOST_ASIDE = 0.2
"""A grid that has no place for more than this share of the traces is not the survey's."""
_WILD = 5.0
"""A position this many times the survey's size from its middle is a fault in a header."""

Placing = tuple[Acquisition, Array, Array]
"""A grid, and each trace's source and receiver in that grid's own, straight coordinates."""


@dataclass(frozen=True)
class Bins:
    """Where the traces of a file belong."""

    found: Acquisition
    trace: Array
    """For each, its trace of the grid; or −1 if it would be moved too far."""
    notes: list[str]


def bin_traces(xy: Array, live: Array, numbers: Array) -> Bins:
    """From source x and y and receiver x and y. Messages call the traces by `numbers`. Raises InputError."""
    ways: tuple[Callable[[Array, Array], Placing], ...] = (_as_they_stand, _along_a_line, _over_an_area)
    causes = []
    for way in ways:
        try:
            return _binned(way(xy[:, :2], xy[:, 2:]), xy, live, numbers)
        except NoGridError as cause:
            causes.append(cause)
            _refuse_wild(xy, numbers)
    detail = (
        f"The positions fit no grid, even with binning. As a line: {causes[1]}. As an area: {causes[2]}. "
        "Check SourceX, SourceY, GroupX and GroupY, and send one line at a time; or send an npz."
    )
    raise InputError(detail, "invalid_geometry")


def _as_they_stand(source_xy: Array, receiver_xy: Array) -> Placing:
    straight = find_acquisition(source_xy, receiver_xy), source_xy, receiver_xy
    found = straight[0]
    if (
        len(found.grid.sources) == 1
        and np.ptp(receiver_xy @ found.receivers.frame[1]) > found.receivers.spacing / 2
    ):
        # A gentle bend fits a straight grid too, but new stations belong on the bend.
        with suppress(NoGridError):
            bent = _along_a_line(source_xy, receiver_xy)
            if all(map(np.array_equal, _numbering(straight), _numbering(bent))):
                return bent
    return straight


def _numbering(placing: Placing) -> tuple[Array, ...]:
    """Each trace's source and receiver, and then all that makes the grid."""
    found, source_xy, receiver_xy = placing
    grid, numbers = found.grid, (found.sources.number(source_xy), found.receivers.number(receiver_xy))
    return (
        *numbers,
        grid.source,
        grid.receiver,
        grid.lattice.source,
        grid.lattice.receiver,
        np.array(grid.lattice.shared),
    )


def _along_a_line(source_xy: Array, receiver_xy: Array) -> Placing:
    near = float(np.median(np.abs(spread_steps(source_xy, receiver_xy))))
    shots, shot = np.unique(source_xy @ [1, 1j], return_inverse=True)
    spots, receiver = np.unique(receiver_xy @ [1, 1j], return_inverse=True)
    # Receivers that were surveyed again for each shot are a cloud around each station.
    spread = _centres(spots, 0.7 * near) if 2 * len(spots) > len(receiver) else _centres(spots, near / 8)
    course = course_of(spread, near)
    points = receiver_points(project(course, spread)[0], near)
    if (np.diff(points) <= 0).any():
        raise NoGridError("the receivers have no even spacing")
    step, way = float(np.ptp(points) / (len(points) - 1)), course.values[-1] - course.values[0]
    frame, counted = as_xy(way / abs(way) * np.array([1, 1j])), Polyline(points, np.arange(len(points)))
    distance = Polyline(step * counted.values, points)
    along, left = project(course, shots)
    fired = source_axis(counted(along))
    axes = Axis(fired.first * step, fired.step * step, fired.count), Axis(0.0, step, len(points))
    grounds = _Ground.beside(course, distance, along, left), _Ground(course, distance, along[:1], np.zeros(1))
    sources, receivers = (
        Stations(frame, (axis, Axis(0.0, step, 1)), ground)
        for axis, ground in zip(axes, grounds, strict=True)
    )
    straight = [np.outer(step * counted(each), frame[0]) for each in (along, project(course, spots)[0])]
    source_xy, receiver_xy = straight[0][shot], straight[1][receiver]
    return acquisition_of(sources, receivers, source_xy, receiver_xy), source_xy, receiver_xy


@dataclass(frozen=True)
class _Ground:
    """From a distance on the straight grid to x + iy, for stations that may keep to one side of the line."""

    course: Polyline
    distance: Polyline
    along: Array
    left: Array

    @classmethod
    def beside(cls, course: Polyline, distance: Polyline, along: Array, left: Array) -> "_Ground":
        from scipy.ndimage import median_filter

        order = np.argsort(along)
        return cls(course, distance, along[order], median_filter(left[order], 5, mode="nearest"))

    def __call__(self, straight: Array) -> Array:
        along = self.distance(straight)
        return self.course(along) + 1j * heading(self.course, along) * np.interp(along, self.along, self.left)


def _centres(points: Array, reach: float) -> Array:
    """One point for each cluster: the mean around its densest spot."""
    from scipy.spatial import KDTree

    points = points[np.random.default_rng(0).permutation(len(points))[:100_000]]
    tree, free, seeds = KDTree(as_xy(points)), np.ones(len(points), bool), []
    for seed in np.argsort(-tree.query_ball_point(tree.data, reach / 2, return_length=True), kind="stable"):
        if free[seed]:
            seeds.append(seed)
            free[tree.query_ball_point(tree.data[seed], reach)] = False
    cluster = finder(tree.data[seeds])(tree.data)
    return (np.bincount(cluster, points.real) + 1j * np.bincount(cluster, points.imag)) / np.bincount(cluster)


def _over_an_area(source_xy: Array, receiver_xy: Array) -> Placing:
    between = spread_steps(source_xy, receiver_xy)
    frame, near = find_frame(between, np.unique(receiver_xy @ [1, 1j])), float(np.median(np.abs(between)))

    def stations(kind: str, xy: Array) -> Stations:
        first, second = (area_axis(kind, each, near) for each in frame @ as_xy(np.unique(xy @ [1, 1j])).T)
        return Stations(frame, (first, second))

    found = acquisition_of(
        stations("source", source_xy), stations("receiver", receiver_xy), source_xy, receiver_xy
    )
    return found, source_xy, receiver_xy


def _binned(placing: Placing, xy: Array, live: Array, numbers: Array) -> Bins:
    found, grid = placing[0], placing[0].grid
    kinds, width = (found.sources, found.receivers), int(np.prod(grid.receivers))
    source, receiver, *_ = _numbering(placing)
    trace = np.searchsorted(grid.source * width + grid.receiver, source * width + receiver)
    stood = np.array([xy[:, :2] @ [1, 1j], xy[:, 2:] @ [1, 1j]])
    binned = np.array([found.sources.positions()[source], found.receivers.positions()[receiver]]) @ [1, 1j]
    moved = np.abs(binned - stood)
    far = moved.max(axis=0) > _FARTHEST * max(each.spacing for each in kinds)
    # A bin belongs to the live trace that is nearest to it, and to the repeats of that one.
    order = np.lexsort((moved.sum(axis=0), ~live, far, trace))
    holder = order[np.searchsorted(trace[order], trace)]
    aside = far | (np.abs(stood - stood[:, holder]).max(axis=0) > _REPEAT * found.receivers.spacing)
    count, first = np.count_nonzero(aside), numbers[aside.argmax()]
    why = f"too far from a grid point, or at one that a nearer trace holds; the first is trace {first:,}"
    if count > _MOST_ASIDE * len(xy):
        raise NoGridError(f"{count:,} of {len(xy):,} traces stand {why}")
    notes = [f"Sources: {found.sources}. Receivers: {found.receivers}."]
    notes.append(f"The spread is {'moving' if found.moving else 'fixed'}.")
    notes += _bends(found.receivers) + _moves(moved[:, ~aside], found.receivers.spacing)
    if count:
        notes.append(f"{count:,} traces stand {why}. They are kept as they are, and left out of the fit.")
    return Bins(found, np.where(aside, -1, trace), notes)


def _moves(moved: Array, spacing: float) -> list[str]:
    if moved.max() < spacing / 100:
        return []
    sources, receivers = (f"{each.mean():.3g} on average and {each.max():.3g} at most" for each in moved)
    return [
        f"Binning moved the traces' sources by {sources}, and their receivers by {receivers}, in the "
        "coordinates' units. Recorded traces keep their own coordinates."
    ]


def _bends(receivers: Stations) -> list[str]:
    if not receivers.ground:
        return []
    points, notes = receivers.positions() @ [1, 1j], []
    gaps, chord = np.abs(np.diff(points)), points[-1] - points[0]
    if (sideways := np.abs(((points - points[0]) * abs(chord) / chord).imag).max()) > receivers.spacing / 2:
        notes.append(
            f"The line is crooked: it strays {sideways:.4g} from straight, and runs {gaps.sum():.5g} between "
            f"ends that are {abs(chord):.5g} apart. The grid follows it."
        )
    if gaps.max() > 1.1 * gaps.min():
        notes.append(f"The grid's spacing follows the receivers', from {gaps.min():.3g} to {gaps.max():.3g}.")
    return notes


def _refuse_wild(xy: Array, numbers: Array) -> None:
    points = xy.reshape(-1, 2)
    apart = np.hypot(*(points - np.median(points, axis=0)).T)
    if apart.max() > _WILD * 2 * np.quantile(apart, 0.9) > 0:
        wild = int(apart.argmax())
        kind = ("source", "receiver")[wild % 2]
        detail = (
            f"Trace {numbers[wild // 2]:,} has its {kind} at {spot(points[wild])}, "
            f"which is {apart[wild]:.4g} from the rest of the survey. Mend its header, or take it out."
        )
        raise InputError(detail, "invalid_geometry")
