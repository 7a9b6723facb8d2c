"""One frequency slice, moved from source and receiver to the coordinates of its transform."""

import math
from dataclasses import replace

import numpy as np

from lrbpdn.data import Array, Cells, Entries
from lrbpdn.embeddings.geometry import Geometry, Survey
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.errors import InputError
from lrbpdn.limits import check_factors


def survey_of(cells: Cells, transform: str) -> Survey:
    """Of a slice with a row for each source and a column for each receiver."""
    sources, receivers = _stations(cells)
    grids = [_square(len(ids)) if transform == "paired_axes" else (len(ids),) for ids in (sources, receivers)]
    return Survey(Geometry(transform, *grids), sources, receivers)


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
