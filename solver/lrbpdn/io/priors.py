"""Prior directions: U and V, or the L and R of a factors file."""

import numpy as np

from lrbpdn.data import Array, Priors
from lrbpdn.errors import InputError
from lrbpdn.io.faults import listed
from lrbpdn.io.labels import check_distinct, labelled
from lrbpdn.io.names import plain
from lrbpdn.io.npz import NamedArrays
from lrbpdn.io.vectors import column_of

Side = tuple[str | None, str | None]
"""The names of a side's directions and of its ids."""


def find_sides(arrays: NamedArrays) -> tuple[Side, Side]:
    """Check what the headers show."""
    names = {plain(name): name for name in arrays.names} | {name: name for name in arrays.names}
    pair = "uv" if "u" in names or "v" in names else "lr"
    rows, cols = (
        (names.get(letter.upper()) or names.get(letter), names.get(ids))
        for letter, ids in zip(pair, ("rowids", "colids"), strict=True)
    )
    if rows[0] is None and cols[0] is None:
        raise _invalid(f"There is no U or V among the arrays ({listed(arrays.names)}). Give one or both.")
    if pair == "uv" and cols[0] is None and (flipped := names.get("vt") or names.get("vh")):
        raise _invalid(f"{flipped} has a column for each column of the matrix. Give V={flipped}.conj().T.")
    for name, ids in (rows, cols):
        if name is None:
            continue
        header = arrays.header(name)
        if len(header.shape) not in (1, 2) or not header.shape[0] or header.dtype.kind not in "biufcO":
            raise _invalid(
                f"{name} has shape {header.shape} and type {header.dtype.name}. "
                "Give a matrix of numbers, with a column for each direction."
            )
        if ids is not None and (found := arrays.header(ids).shape) != header.shape[:1]:
            raise _invalid(
                f"{ids} has shape {found}, but {name} has shape {header.shape}. Give each row an id."
            )
    return rows, cols


def check_heights(arrays: NamedArrays, shape: tuple[int, int] | None) -> None:
    """A side with no ids has a row for each of the matrix's, whose shape may be known already."""
    for (name, ids), size in zip(find_sides(arrays), shape or (), strict=False):
        if name and not ids and (found := arrays.header(name).shape)[0] != size:
            fix = "Transpose it" if found[-1] == size else f"Give it {size} rows, or add its ids"
            raise _invalid(f"{name} has shape {found}, but the matrix has shape {shape}. {fix}.")


def priors_of(arrays: NamedArrays) -> Priors:
    sides = find_sides(arrays)
    U, V = (None if name is None else _directions(name, arrays[name]) for name, _ in sides)
    row_ids, col_ids = (
        None if name is None or ids is None else _ids(ids, arrays[ids]) for name, ids in sides
    )
    return Priors(U, V, row_ids, col_ids)


def _directions(name: str, X: Array) -> Array:
    hidden = np.ma.getmask(X)
    try:
        X = np.array(X.tolist()) if X.dtype.kind == "O" else np.asarray(X)
        X = X.astype(np.result_type(X, np.float32) if X.dtype.kind in "fc" else np.float64, copy=False)
    except (ValueError, TypeError, OverflowError) as error:
        raise _invalid(f"{name} is not a matrix of numbers ({error!s:.200}). Convert it to one.") from None
    wrong = (~np.isfinite(X) | hidden).reshape(len(X), X.size // len(X))
    if wrong.any():
        row, col = np.argwhere(wrong)[0]
        raise _invalid(f"{name} has no finite value at row {row}, column {col}. Put 0 where it is unknown.")
    return X.reshape(wrong.shape)


def _ids(name: str, array: Array) -> Array:
    column = column_of(name, array, "row")
    axis = labelled(column)
    check_distinct(column, axis, "invalid_priors")
    return axis.ids[axis.positions]


def _invalid(detail: str) -> InputError:
    return InputError(detail, "invalid_priors")
