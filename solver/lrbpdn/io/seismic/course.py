"""The smooth curve that a line's receivers follow. Points are complex numbers, x + iy."""

from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io.seismic.stations import NoGridError, as_xy, finder

_ON_THE_PATH = 0.7
"""The least share of a line's receivers that one path takes in. The rest stand beside it."""
_WINDING = 1.8
"""A line is at most this many times as long as the ground that it spans. Two lines side by side make 2."""
_SHARP = 0.8
"""A station stands beside the line if the path turns by this many radians there, and back on either side."""


@dataclass(frozen=True)
class Polyline:
    """A function that is linear between its knots, and goes straight on beyond them."""

    knots: Array
    values: Array

    def __call__(self, at: Array) -> Array:
        piece = (np.searchsorted(self.knots, at) - 1).clip(0, len(self.knots) - 2)
        slope = np.diff(self.values)[piece] / np.diff(self.knots)[piece]
        return self.values[piece] + slope * (at - self.knots[piece])


def course_of(stations: Array, near: float) -> Polyline:
    """The point at each distance along the line. `near` is the usual distance between two stations."""
    from scipy.interpolate import splev, splprep

    path = _path(stations)
    origin, chord = path[0], _distances(path)
    # The curve is held as close to the stations as their scatter warrants, so a true corner stays sharp.
    sideways = ((path[1:-1] - path[:-2]) / np.exp(1j * np.angle(path[2:] - path[:-2]))).imag
    scatter = np.median(np.abs(np.diff(sideways))) / 2 if len(sideways) > 1 else 0.0
    slack, degree = len(path) * (scatter**2 + (near / 300) ** 2), min(len(path) - 1, 2)
    (spline, _), *_ = splprep(as_xy(path - origin).T, u=chord, k=degree, s=slack, full_output=True)
    x, y = splev(Polyline(np.arange(len(path)), chord)(np.arange(4 * len(path) - 3) / 4), spline)
    curve = origin + x + 1j * y
    along, span = _distances(curve), np.abs(curve - curve[np.abs(curve - origin).argmax()]).max()
    if along[-1] > _WINDING * span:
        raise NoGridError(f"the line turns back on itself, running {along[-1]:.5g} to span {span:.5g}")
    return Polyline(along, curve)


def project(course: Polyline, points: Array) -> tuple[Array, Array]:
    """How far each point is along the course, and how far to its left."""
    along = course.knots[finder(as_xy(course.values))(as_xy(points))]
    step = (points - course(along)) / heading(course, along)
    return along + step.real, step.imag


def heading(course: Polyline, along: Array) -> Array:
    """The direction there, as a number of size 1."""
    reach, along = np.median(np.diff(course.knots)), along.clip(0, course.knots[-1])
    return np.exp(1j * np.angle(course(along + reach) - course(along - reach)))


def _distances(path: Array) -> Array:
    return np.append(0, np.cumsum(np.abs(np.diff(path))))


def _path(stations: Array) -> Array:
    """The stations in order: the longest way through their shortest spanning tree, towards rising x or y."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import Delaunay

    count, order = len(stations), [int(np.abs(stations - stations.mean()).argmax())]
    if count < 4:
        order = np.argsort(np.abs(stations - stations[order[0]])).tolist()
    else:
        corners = Delaunay(as_xy(stations - stations.mean()), qhull_options="QJ").simplices
        one, other = np.unique([corners.ravel(), np.roll(corners, 1, axis=1).ravel()], axis=1)
        edges = coo_array((np.abs(stations[one] - stations[other]), (one, other)), (count, count))
        tree = csgraph.minimum_spanning_tree(edges)
        start = csgraph.breadth_first_order(tree, 0, directed=False)[0][-1]
        reached, before = csgraph.breadth_first_order(tree, start, directed=False)
        order = [reached[-1]]
        while order[-1] != start:
            order.append(before[order[-1]])
    if len(order) < max(_ON_THE_PATH * count, 2):
        raise NoGridError(f"the receivers follow no one line, since only {len(order):,} of {count:,} do")
    path = stations[order]
    turn = np.pad(np.angle(np.diff(path)[1:] / np.diff(path)[:-1]), 1)
    back = -np.sign(turn[1:-1]) * np.array([turn[:-2], turn[2:]])
    path = np.delete(
        path, 1 + np.flatnonzero((np.abs(turn[1:-1]) > _SHARP) & (back.min(axis=0) > np.abs(turn[1:-1]) / 3))
    )
    way = path[-1] - path[0]
    return path if max(way.real, way.imag, key=abs) > 0 else path[::-1]
