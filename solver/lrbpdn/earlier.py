"""Priors and earlier factors, brought to the rows and columns of this job."""

from typing import Any

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.cells import Cells
from lrbpdn.entries import Priors
from lrbpdn.errors import InputError
from lrbpdn.formats import read_priors
from lrbpdn.ids import matched
from lrbpdn.model import Model, load
from lrbpdn.study import Guess, Subspaces


def subspaces(source: Any, cells: Cells, rank: int | None) -> Subspaces:
    """The leading `rank` prior directions for each side."""
    if source is None:
        return None, None
    priors = (
        Priors(source.L, source.R, source.row_ids, source.col_ids)
        if isinstance(source, Model)
        else read_priors(source)
    )
    U = _side("U", priors.U, priors.row_ids, cells, rank)
    V = _side("V", priors.V, priors.col_ids, cells, rank)
    if U is None and V is None and any(X is not None and X.shape[1] for X in (priors.U, priors.V)):
        raise _no_common_ids("priors", priors.col_ids if priors.row_ids is None else priors.row_ids, cells)
    return U, V


def _side(name: str, X: Array | None, its_ids: Array | None, cells: Cells, rank: int | None) -> Array | None:
    if X is None or X.shape[1] == 0:
        return None
    ids, axis = (cells.row_ids, "row") if name == "U" else (cells.col_ids, "col")
    if its_ids is not None:
        X, found = matched(X, its_ids, ids)
        if not found:
            return None
    elif len(X) != len(ids):
        fix = "Transpose it." if X.shape[1] == len(ids) else f"Give it {len(ids)} rows, or add {axis}_ids."
        detail = f"The prior {name} has shape {X.shape}, but the matrix has shape {cells.shape}. {fix}"
        raise InputError(detail, "invalid_priors", "priors")
    X = X[:, :rank]
    real_data = not np.iscomplexobj(cells.by_row.value)
    return np.hstack([X.real, X.imag]) if real_data and np.iscomplexobj(X) else X


def warm_guess(source: Any, cells: Cells) -> Guess | None:
    """An earlier model's factors. A row or column that is new starts at zero."""
    if source is None:
        return None
    model = source if isinstance(source, Model) else load(source)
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
    return Guess(L[:, :k], R[:, :k], [L[:, k], R[:, k + 1]] if L.shape[1] > k else None, model.result.ridge)


def _no_common_ids(name: str, its_ids: Array | None, cells: Cells) -> InputError:
    theirs = [] if its_ids is None else its_ids[:3].tolist()
    detail = (
        f"No id of {name} is among those of the entries: it has {theirs!r:.120}…, and the entries have rows "
        f"{cells.row_ids[:3].tolist()!r:.120}… and columns {cells.col_ids[:3].tolist()!r:.120}…. "
        "Use the same ids in both."
    )
    return InputError(detail, f"invalid_{name}", name)
