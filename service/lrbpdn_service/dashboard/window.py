"""A part of a job's matrix that is small enough to draw: as it was given, and completed."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Array, Entries, ids
from lrbpdn.model import Model

_WINDOW = (128, 128)
_BUSIEST = (50, 70)
_DENSE = 0.2
"""From this share of cells, a window holds enough entries to show something."""


class Preview(BaseModel):
    """Some rows and columns of the matrix, in the uploaded coordinates."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    shape: tuple[int, int]
    """Of the whole matrix."""
    selection: Literal["window", "busiest"]
    """The middle of an ordered or dense matrix; or the lines with the most entries, like beside like."""
    rows: list[int] | list[str]
    cols: list[int] | list[str]
    part: Literal["value", "real"]
    """Of complex values, the real part is given."""
    given: list[list[float | None]] | None
    """Row by row, null where no entry was given. Null as a whole if the upload is too large to read."""
    completed: list[list[float]]


def preview_of(model: Model, entries: Entries | None) -> Preview:
    axes = model.axes if entries is None else (entries.row_ids, entries.col_ids)
    options, shape = model.result.options, (len(axes[0]), len(axes[1]))
    ordered = (
        options.get("transform", "none") != "none" or options.get("smooth_rows") or options.get("smooth_cols")
    )
    selection: Literal["window", "busiest"] = "window"
    i, j = map(_middle, shape, _WINDOW)
    if entries is not None and not ordered and len(entries.value) < _DENSE * shape[0] * shape[1]:
        selection = "busiest"
        i = _busiest(entries.row, shape[0], _BUSIEST[0])
        j = _busiest(entries.col[np.isin(entries.row, i, kind="table")], shape[1], _BUSIEST[1])
        down, across = _like_beside_like(model.matrix(axes[0][i], axes[1][j]).real)
        i, j = i[down], j[across]
    duplicates = options.get("duplicates", "sum" if options.get("objective") == "ranking" else None)
    return Preview(
        shape=shape,
        selection=selection,
        rows=ids.to_json(axes[0], axes[0][i]),
        cols=ids.to_json(axes[1], axes[1][j]),
        part="real" if np.iscomplexobj(model.L) else "value",
        given=None if entries is None else _given(entries, i, j, duplicates),
        completed=model.matrix(axes[0][i], axes[1][j]).real.tolist(),
    )


def _middle(size: int, most: int) -> Array:
    return np.arange(min(size, most)) + max(size - most, 0) // 2


def _busiest(positions: Array, size: int, most: int) -> Array:
    return np.argsort(-np.bincount(positions, minlength=size), kind="stable")[:most]


def _like_beside_like(X: Array) -> tuple[Array, Array]:
    """Rows and columns in the order of the leading singular vectors of X less its mean."""
    centred = X.astype(np.float64) - X.mean(dtype=np.float64)
    U, _, Vh = np.linalg.svd(centred, full_matrices=False)
    return np.argsort(U[:, 0], kind="stable"), np.argsort(Vh[0], kind="stable")


def _given(entries: Entries, i: Array, j: Array, duplicates: str | None) -> list[list[float | None]]:
    """A repeated cell is merged as the job merged it. `sort_cells` does that too, but it loads numba."""
    down, across = np.full(entries.shape[0], -1), np.full(entries.shape[1], -1)
    down[i], across[j] = np.arange(len(i)), np.arange(len(j))
    inside = np.flatnonzero((down >= 0)[entries.row] & (across >= 0)[entries.col])
    cell = down[entries.row[inside]] * len(j) + across[entries.col[inside]]
    if duplicates == "last":
        cell, first = np.unique(cell[::-1], return_index=True)
        inside = inside[::-1][first]
    value = entries.value[inside].real.astype(np.float64)
    weight = np.ones(len(cell)) if entries.weight is None else entries.weight[inside]
    mass = np.bincount(cell, weight, len(i) * len(j))
    total = np.bincount(cell, value if duplicates == "sum" else weight * value, len(mass))
    merged = total if duplicates == "sum" else total / np.where(mass > 0, mass, 1)
    cells = merged.astype(object)
    cells[mass == 0] = None
    return [row.tolist() for row in cells.reshape(len(i), len(j))]
