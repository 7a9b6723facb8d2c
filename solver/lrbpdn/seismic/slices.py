"""One frequency slice, moved from source and receiver to the coordinates of its transform."""

import math
from dataclasses import replace

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.cells import Cells, sort_cells
from lrbpdn.completion import Task
from lrbpdn.entries import Entries
from lrbpdn.errors import InputError
from lrbpdn.limits import check_factors
from lrbpdn.options import Options
from lrbpdn.seismic.geometry import Geometry, Survey
from lrbpdn.seismic.shots import beyond_repair, robust_errors


def surveyed(cells: Cells, options: Options) -> Task:
    """The cells that `transform`, `reciprocity` and `drop_bad_shots` ask for, and the way back."""
    transform = options.transform or "none"
    if transform == "none" and not options.reciprocity:
        return Task(cells)
    sources, receivers = _stations(cells)
    grids = [_square(len(ids)) if transform == "paired_axes" else (len(ids),) for ids in (sources, receivers)]
    geometry = Geometry(transform, *grids)
    source = np.searchsorted(sources, cells.row_ids)[cells.by_row.owners()]
    receiver = np.searchsorted(receivers, cells.col_ids)[cells.by_row.index]
    bad_shots = None
    if options.drop_bad_shots:
        whole = transformed(geometry, source, receiver, cells, reciprocity=False)
        shot = geometry.trace(whole.by_row.owners(), whole.by_row.index)[0]
        bad = beyond_repair(
            shot, robust_errors(whole, geometry, options.seed or 0), np.abs(whole.by_row.value)
        )
        sound, bad_shots = ~bad[source], sources[np.flatnonzero(bad)].tolist()
        cells, source, receiver = cells.subset(sound), source[sound], receiver[sound]
    moved = transformed(geometry, source, receiver, cells, bool(options.reciprocity))
    return Task(moved, survey=Survey(geometry, sources, receivers), bad_shots=bad_shots)


def transformed(geometry: Geometry, source: Array, receiver: Array, cells: Cells, reciprocity: bool) -> Cells:
    """The values of `cells`, at these sources and receivers. A trace and its reciprocal share their mean."""
    value, weight = cells.by_row.value, cells.by_row.weight
    if reciprocity:
        if geometry.sources != geometry.receivers:
            detail = (
                f"reciprocity swaps sources and receivers, so they need one grid, but there are "
                f"{geometry.size[0]:,} sources and {geometry.size[1]:,} receivers. Leave reciprocity out."
            )
            raise InputError(detail, "invalid_geometry", "reciprocity")
        source, receiver = np.concatenate([source, receiver]), np.concatenate([receiver, source])
        value, weight = np.tile(value, 2), None if weight is None else np.tile(weight, 2)
    row, col = (axis.astype(np.uint32) for axis in geometry.cell(source, receiver))
    row_ids, col_ids = (np.arange(size) for size in geometry.shape)
    moved = sort_cells(Entries(row, col, value, weight, row_ids, col_ids, cells.reading))
    return replace(moved, reading=cells.reading, warnings=cells.warnings)


def _stations(cells: Cells) -> tuple[Array, Array]:
    """The ids of all sources and receivers. Labels are stations on one even grid, missing shots included."""
    if cells.reading.ids == "positions":
        return cells.row_ids, cells.col_ids
    if cells.row_ids.dtype.kind != "i" or cells.col_ids.dtype.kind != "i":
        detail = "A seismic transform needs the places of sources and receivers. Give station numbers."
        raise InputError(detail, "invalid_geometry", "transform")
    ids = np.union1d(cells.row_ids, cells.col_ids)
    first, last, step = int(ids[0]), int(ids[-1]), int(np.gcd.reduce(np.diff(ids))) or 1
    count = (last - first) // step + 1
    if count > 100 * len(ids):
        detail = (
            f"The {len(ids):,} station numbers from {first} to {last} lie on no even grid. "
            "Number sources and receivers 0, 1, 2 … along the line, and give a shape."
        )
        raise InputError(detail, "invalid_geometry", "transform")
    check_factors((count, 2 * count), 1)
    stations = first + step * np.arange(count)
    return stations, stations


def _square(count: int) -> tuple[int, int]:
    side = math.isqrt(count)
    if side * side != count:
        detail = (
            f"For entries, paired_axes takes sources and receivers to lie on square grids, but {count:,} is "
            "no square. Upload the volume as traces, whose shape gives the grids."
        )
        raise InputError(detail, "invalid_geometry", "transform")
    return side, side
