"""Priors and a warm start, brought to the rows and columns of this job."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lrbpdn.data import Array, Cells, Priors
from lrbpdn.data.ids import locate, matched
from lrbpdn.errors import InputError
from lrbpdn.io import read_priors
from lrbpdn.io.files import is_file, opened
from lrbpdn.model import Model, load
from lrbpdn.problem.estimate import Estimate
from lrbpdn.workflows.completion import Task

_FEWEST_FRESH = 200
"""Cells that the priors' model never saw. On fewer, a score would say little."""


def with_priors(task: Task, source: Any, rank: int | None) -> Task:
    """With the leading `rank` prior directions for each side."""
    if source is None:
        return task
    if is_file(source):  # A factors file also tells which cells its model has seen.
        with suppress(InputError, OSError), opened(source) as file:
            source = load(file)
    if isinstance(source, Model):
        _check_transform("priors", source, task)
        priors = Priors(source.L, source.R, source.row_ids, source.col_ids)
    else:
        priors = read_priors(source)
    cells = task.cells
    U, V = _side("U", priors.U, priors.row_ids, task, rank), _side("V", priors.V, priors.col_ids, task, rank)
    sides = (("row", priors.U, U), ("column", priors.V, V))
    lost = [axis for axis, given, kept in sides if given is not None and given.shape[1] and kept is None]
    if lost and U is None and V is None:
        raise _no_common_ids("priors", priors.col_ids if priors.row_ids is None else priors.row_ids, cells)
    warnings = [
        f"No {axis} id of the priors is among the entries', so {axis}s have no prior." for axis in lost
    ]
    given = zip((priors.row_ids, priors.col_ids), (cells.row_ids, cells.col_ids), strict=True)
    left_out = sum(int(np.sum(locate(ours, theirs) < 0)) for theirs, ours in given if theirs is not None)
    cells, leaks = replace(cells, warnings=(*cells.warnings, *warnings)), False
    if isinstance(source, Model):
        i, j = locate(source.row_ids, cells.row_ids), locate(source.col_ids, cells.col_ids)
        if not (fresh := ~source._extras.seen.has(i[cells.by_row.owners()], j[cells.by_row.index])).all():
            leaks = int(np.count_nonzero(fresh)) < min(_FEWEST_FRESH, len(cells) / 10)
            cells = cells if leaks else replace(cells, fresh=fresh)
    return replace(task, cells=cells, priors=(U, V), leaks=leaks, priors_left_out=left_out)


def _check_transform(name: str, model: Model, task: Task) -> None:
    theirs = model.result.options.get("transform", "none")
    if theirs != task.transform:
        detail = f"{name} has transform={theirs}, and this job has {task.transform}. Use one for both."
        raise InputError(detail, f"invalid_{name}", name)


def _side(name: str, X: Array | None, its_ids: Array | None, task: Task, rank: int | None) -> Array | None:
    cells = task.cells
    if X is None or X.shape[1] == 0:
        return None
    ids, axis = (cells.row_ids, "row") if name == "U" else (cells.col_ids, "col")
    if its_ids is not None:
        X, found = matched(X, its_ids, ids)
        if not found:
            return None
    elif len(X) != len(ids):
        fix = "Transpose it." if X.shape[1] == len(ids) else f"Give it {len(ids)} rows, or add {axis}_ids."
        matrix = "matrix" if task.transform == "none" else "transformed matrix"
        detail = f"The prior {name} has shape {X.shape}, but the {matrix} has shape {cells.shape}. {fix}"
        raise InputError(detail, "invalid_priors", "priors")
    X = X[:, :rank]
    real_data = not np.iscomplexobj(cells.by_row.value)
    return np.hstack([X.real, X.imag]) if real_data and np.iscomplexobj(X) else X


def warmed(task: Task, source: Any) -> Task:
    """Starting from an earlier model's factors. A row or column that is new starts at zero."""
    if source is None:
        return task
    if not isinstance(source, Model | str | os.PathLike) and not hasattr(source, "read"):
        detail = f"warm_start is a {type(source).__name__}. Give a Model or a factors file."
        raise InputError(detail, "invalid_warm_start", "warm_start")
    model, cells = source if isinstance(source, Model) else load(source), task.cells
    _check_transform("warm_start", model, task)
    if np.iscomplexobj(model.L) and not np.iscomplexobj(cells.by_row.value):
        detail = "warm_start has complex factors, and these entries are real. Start from a fit of real data."
        raise InputError(detail, "invalid_warm_start", "warm_start")
    (L, rows), (R, cols) = (
        matched(model.L, model.row_ids, cells.row_ids),
        matched(model.R, model.col_ids, cells.col_ids),
    )
    if not rows and not cols:
        raise _no_common_ids("warm_start", model.row_ids, cells)
    k = model.result.rank
    offsets = [L[:, k], R[:, k + 1]] if L.shape[1] > k else None
    return replace(task, start=Estimate(L[:, :k], R[:, :k], offsets, model.result.ridge))


def _no_common_ids(name: str, its_ids: Array | None, cells: Cells) -> InputError:
    theirs = [] if its_ids is None else its_ids[:3].tolist()
    detail = (
        f"No id of {name} is among those of the entries: it has {theirs!r:.120}…, and the entries have rows "
        f"{cells.row_ids[:3].tolist()!r:.120}… and columns {cells.col_ids[:3].tolist()!r:.120}…. "
        "Use the same ids in both."
    )
    return InputError(detail, f"invalid_{name}", name)
