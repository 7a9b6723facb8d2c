"""A volume in SEG-Y. The trace headers give the grid."""

import struct
from typing import IO, Any

import numpy as np

from lrbpdn import limits
from lrbpdn.data import Array, Reading
from lrbpdn.data.volume import Volume, with_data
from lrbpdn.errors import InputError
from lrbpdn.io.seismic.binning import bin_traces
from lrbpdn.io.seismic.repeats import averaged
from lrbpdn.io.seismic.segy import AUXILIARY, Segy, open_segy, read_layout
from lrbpdn.io.seismic.segy_form import SegyForm

_ANGLES = (2, 3, 4)
"""Coordinate units that are not lengths."""


def check_segy(file: IO[bytes]) -> tuple[int, float]:
    """The samples in a trace and `dt`, from the start of the file. Raises InputError."""
    layout = read_layout(file)
    order = ">" if layout.endian == "big" else "<"

    def short(place: int) -> int:
        file.seek(place)
        return int(struct.unpack(f"{order}H", file.read(2))[0])

    binary, first_trace = short(3216), short(3600 + 3200 * short(3504) + 116)
    if not (binary or first_trace) or (binary and first_trace and binary != first_trace):
        detail = (
            f"The sample interval, dt, is {binary} µs in the binary header and {first_trace} µs in the first "
            "trace header. Set both to the time between samples."
        )
        raise InputError(detail, "invalid_dt" if binary else "missing_dt")
    if layout.samples < 2:
        raise InputError("The traces have one sample each. Send whole traces in time.", "invalid_shape")
    return layout.samples, (binary or first_trace) / 1e6


def read_segy(source: Any, dt: float) -> Volume:
    with open_segy(source) as segy:
        samples, raw = segy.samples(), np.fromfile(segy.path, np.uint8)
        xy = np.column_stack([segy.coordinate(name + axis) for name in ("Source", "Group") for axis in "XY"])
        code, record = segy.field("TraceIdentificationCode"), segy.field("FieldRecord")
        seismic = ~np.isin(code, AUXILIARY)
        live = with_data(samples, with_data(samples) & seismic & ~segy.dead())
        placed = np.flatnonzero(seismic & ~_without_position(xy, live))
        _check_headers(segy, live)
    bins, trace = bin_traces(xy[placed], live[placed], placed + 1), np.full(len(xy), -1)
    grid, notes, trace[placed] = bins.found.grid, bins.notes, bins.trace
    limits.check_unpacked(4 * len(grid.source) * samples.shape[1], "The filled volume")
    samples, row = averaged(samples, np.where(live, trace, -1), grid, record, code)
    if repeated := len(samples) - len(xy):
        notes.append(
            f"{repeated:,} traces of the grid were recorded more than once. The fit takes their mean, and "
            "every repeat is kept."
        )
    if apart := len(xy) - len(placed):
        notes.append(f"{apart:,} traces are auxiliary, or dead with no position. They are kept as they are.")
    form = SegyForm(raw, segy.layout, bins.found, trace, live, xy, samples, row)
    return Volume(
        grid, samples, row, row >= 0, dt, form, Reading(format="segy", ids="positions", notes=notes)
    )


def _without_position(xy: Array, live: Array) -> Array:
    """Dead traces whose coordinates were left at zero. One alone may truly stand at the origin."""
    blank = ~live & ~xy.any(axis=1)
    if not live.any():
        return np.zeros_like(blank)
    far = np.abs(xy[live]).min(axis=0).max() > np.ptp(xy[live], axis=0).max()
    return blank & (far or np.count_nonzero(blank) > 1)


def _check_headers(segy: Segy, live: Array) -> None:
    if np.isin(segy.field("CoordinateUnits")[live], _ANGLES).any():
        detail = "The coordinates are angles, as CoordinateUnits says. Project them to metres or feet."
        raise InputError(detail, "invalid_geometry")
    if len(delays := np.unique(segy.field("DelayRecordingTime")[live])) > 1:
        detail = (
            f"The traces start at different times: DelayRecordingTime runs from {delays[0]} to {delays[-1]}. "
            "Shift them to one start."
        )
        raise InputError(detail, "invalid_geometry")
