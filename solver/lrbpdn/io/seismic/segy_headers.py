"""Trace headers for the traces that a SEG-Y file did not have."""

from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io.seismic.stations import Acquisition, Stations, finder

_SHORT = {"TraceIdentificationCode", "SourceGroupScalar", "GroupUpholeTime", "GroupStaticCorrection"}
"""The fields used here that have two bytes. The others have four."""
_OF_THE_RECEIVER = (
    "ReceiverGroupElevation", "ReceiverDatumElevation", "GroupWaterDepth", "GroupUpholeTime",
    "GroupStaticCorrection",
)  # fmt: skip
_OF_THE_SHOT = ("FieldRecord", "EnergySourcePoint", "ShotPoint")
_OF_THE_MIDPOINT = ("CDP", "INLINE_3D", "CROSSLINE_3D")
_COUNTERS = ("TRACE_SEQUENCE_LINE", "TRACE_SEQUENCE_FILE")


@dataclass(frozen=True)
class Headers:
    """Rows of 240 bytes, with whole columns of fields by their names in segyio.TraceField."""

    data: Array
    endian: str

    def __getitem__(self, name: str) -> Array:
        place, dtype = self._field(name)
        return np.ascontiguousarray(self.data[:, place]).view(dtype)[:, 0].astype(np.int64)

    def __setitem__(self, name: str, values: Array) -> None:
        """Rounded twice, so that the error of a fitted grid does not decide a tie."""
        place, dtype = self._field(name)
        self.data[:, place] = np.rint(np.round(values, 4)).astype(dtype)[:, None].view(np.uint8)

    def rows(self, chosen: Array) -> "Headers":
        return Headers(self.data[chosen], self.endian)

    def _field(self, name: str) -> tuple[slice, str]:
        import segyio

        start, size = getattr(segyio.TraceField, name) - 1, 2 if name in _SHORT else 4
        return slice(start, start + size), f"{'>' if self.endian == 'big' else '<'}i{size}"


def new_headers(old: Headers, xy: Array, found: Acquisition, present: Array) -> Headers:
    """For the traces of the grid that are not `present`. `old` and `xy` are those of the others, in order.

    Each starts as a copy from the nearest shot. Its place and its numbers are then set.
    """
    grid = found.grid
    sources, shot = _positions(found.sources, grid.source[present], xy[:, :2])
    receivers, station = _positions(found.receivers, grid.receiver[present], xy[:, 2:])
    source, receiver = grid.source[~present], grid.receiver[~present]
    new = old.rows(shot[source])
    for name in _OF_THE_RECEIVER:
        new[name] = old[name][station[receiver]]
    _place(new, old, np.hstack([sources[source], receivers[receiver]]), xy, found.sources.frame[0])
    _number(new, old, found, present)
    return new


def _positions(stations: Stations, number: Array, xy: Array) -> tuple[Array, Array]:
    """Each station's x and y, as recorded or else on the grid; and a trace of the nearest one in use."""
    positions, (used, first) = stations.positions(), np.unique(number, return_index=True)
    positions[used] = xy[first]
    return positions, first[finder(xy[first])(positions)]


def _place(new: Headers, old: Headers, xy: Array, old_xy: Array, along: Array) -> None:
    scalar = new["SourceGroupScalar"]
    stored = xy * (np.maximum(-scalar, 1) / np.maximum(scalar, 1))[:, None]
    for name, values in zip(("SourceX", "SourceY", "GroupX", "GroupY"), stored.T, strict=True):
        new[name] = values
    if np.ptp(old["CDP_X"]) or np.ptp(old["CDP_Y"]):  # SU keeps constants of its own in these bytes.
        new["CDP_X"], new["CDP_Y"] = (stored[:, :2] + stored[:, 2:]).T / 2

    def offsets(xy: Array) -> Array:
        """As they may be written: with the sign of either direction, or with one sign."""
        step = xy[:, 2:] - xy[:, :2]
        distance = np.hypot(*step.T)
        signed = np.copysign(distance, step @ along)
        return np.array([signed, -signed, distance, -distance])

    given, known = old["offset"], offsets(old_xy)
    unit = 10.0 ** np.rint(np.log10(np.abs(given).sum() / known[2].sum())) if given.any() else 1.0
    way = int(np.abs(unit * known - given).sum(axis=1).argmin())
    new["offset"] = unit * offsets(xy)[way]


def _number(new: Headers, old: Headers, found: Acquisition, present: Array) -> None:
    """A number that is linear in the stations goes on by its rule. Any other is fresh, or else zero."""
    grid = found.grid
    stations = [*np.divmod(grid.source, found.sources.counts[1])]
    stations += [*np.divmod(grid.receiver, found.receivers.counts[1])]
    terms = np.column_stack([np.ones(len(present)), *stations])
    solver, source = np.linalg.pinv(terms[present]), grid.source[~present]
    absent = ~np.isin(source, grid.source[present])
    for name in (*_OF_THE_SHOT, *_OF_THE_MIDPOINT, *_COUNTERS, "TraceNumber"):
        values = old[name]
        rule = terms @ (solver @ (values - values[0])) + values[0]
        if np.abs(rule[present] - values).max() < (0.6 if name in _OF_THE_MIDPOINT else 1e-3):
            new[name] = rule[~present]
        elif name in _OF_THE_SHOT:
            fresh = values.max() + np.searchsorted(np.unique(source[absent]), source) + 1
            new[name] = np.where(absent, fresh, new[name])
        elif name in _COUNTERS:
            new[name] = values.max() + 1 + np.arange(len(source))
        elif name == "TraceNumber":
            new[name] = np.flatnonzero(~present) - np.searchsorted(grid.source, source) + 1
        else:
            new[name] = np.zeros(len(source))
