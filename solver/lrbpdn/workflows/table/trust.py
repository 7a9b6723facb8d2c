"""How far to trust a filled table: each column's held-out error, and the given cells that look wrong."""

import math

import numpy as np

from lrbpdn.data import Array, HeldOut
from lrbpdn.data.result import Suspect, TableColumn
from lrbpdn.data.table import Measurements
from lrbpdn.model.model import Model
from lrbpdn.solvers.eliminated import conditional, precision_of
from lrbpdn.workflows.table import series
from lrbpdn.workflows.table.layout import Layout

_FAR, _MOST_SUSPECTS = 7.0, 100
"""In robust deviations of a column's residuals, which heavy tails seldom pass; and how many are listed."""


def errors_of(
    layout: Layout, table: Measurements, folds: list[Array], guessed: list[Array], candidates: int
) -> tuple[list[TableColumn], HeldOut | None]:
    """`guessed` has the blend's value at each cell of each fold."""
    back, parts = layout.standardiser, []
    first, numeric = np.unique(back.owner, return_index=True)[1], np.isin(back.kinds, ("number", "whole"))
    for fold, guess in zip(folds, guessed, strict=True):
        rows, kept = fold.any(axis=1), np.where(fold, np.float32("nan"), layout.scores)
        plain = np.zeros_like(kept) if layout.places is None else series.interpolated(kept, layout.places)
        ours, cells = np.zeros_like(kept[rows]), fold[rows][:, first]
        ours[fold[rows]], (row, col) = guess, np.nonzero(cells)
        errors = [(back.values(x) - layout.values[rows])[cells] for x in (ours, plain[rows], 0 * ours)]
        sizes = [np.where(numeric[col], (error / back.units[col]) ** 2, error != 0) for error in errors]
        parts.append([np.flatnonzero(rows)[row], col, *sizes])
    counts, found = np.isnan(table.values).sum(axis=0).tolist(), np.hstack([np.zeros((5, 0)), *parts])
    row, col = found[:2].astype(int)
    owner, unit = row if layout.across else col, np.where(numeric, back.units, 1)
    largest = (
        unit.max() if layout.across else 1.0
    )  # Each of the table's columns then has cells of every unit.
    sums = [
        np.bincount(owner, x * ((unit[col] / largest) ** 2 if layout.across else 1), len(counts))
        for x in found[2:4]
    ]
    held, columns = np.bincount(owner, minlength=len(counts)), []
    for at, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True)):
        means = [each[at] / held[at] for each in sums] if held[at] else []
        scale = largest if layout.across else unit[at]
        sizes = [scale * math.sqrt(mean) if kind in ("number", "whole") else mean for mean in means]
        named = dict(zip(("rmse", "baseline_rmse"), sizes, strict=False))
        columns.append(
            TableColumn.model_validate({"name": name, "kind": kind, "filled": counts[at], **named})
        )
    if not row.size:
        return columns, None
    rmse, mean_rmse = np.sqrt(found[[2, 4]].mean(axis=1)).tolist()
    return columns, HeldOut(rmse=rmse, mean_rmse=mean_rmse, entries=len(row), candidates=candidates)


def suspects_of(layout: Layout, table: Measurements, model: Model, by_rows: bool) -> list[Suspect]:
    """A cell has to be far from what its row suggests, and in a series also from its neighbours in time.

    One wrong cell makes the others of its row look wrong too, so only the worst of a row is listed.
    """
    back, scores = layout.standardiser, layout.scores
    residual = (
        conditional(scores, precision_of(scores)).residual
        if by_rows
        else np.nan_to_num(scores - model.matrix() / layout.gain)
    )
    far = _in_deviations(residual)
    if layout.places is not None and len(scores) > 2:
        whole = np.pad(series.interpolated(scores, layout.places), ((2, 2), (0, 0)), mode="reflect")
        around = np.median([whole[:-4], whole[1:-3], whole[3:-1], whole[4:]], axis=0)
        in_time = np.nan_to_num(scores - around)
        residual, far = (
            (in_time, _in_deviations(in_time))
            if not by_rows or scores.shape[1] < 3
            else (residual, np.minimum(far, 2 * _in_deviations(in_time)))
        )
    far[:, ~np.isin(back.kinds, ("number", "whole"))[back.owner]] = 0
    worst, suspects = far.max(axis=1), []
    for row in np.argsort(-worst, kind="stable")[
        : min(np.count_nonzero(worst > _FAR), _MOST_SUSPECTS)
    ].tolist():
        col = int(back.owner[far[row].argmax()])
        expected = back.values(np.nan_to_num(scores[row] - residual[row])[None])[0, col]
        down, across = (col, row) if layout.across else (int(layout.order[row]), col)
        value = layout.values[row, col]
        suspects.append(Suspect(row=down, column=table.names[across], value=value, expected=expected))
    return suspects


def _in_deviations(residual: Array) -> Array:
    """By each column's ninth decile, which holds where a column is mostly exact, or has a few errors."""
    sizes = np.abs(residual)
    deciles = [
        np.quantile(column[column > 0], 0.9) if column.any() else 1
        for column in sizes[:: len(sizes) // 20_000 + 1].T
    ]
    return sizes / (np.maximum(deciles, 1e-3) / 1.645).astype(sizes.dtype)
