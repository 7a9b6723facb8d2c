"""What scipy.sparse.save_npz writes. scipy's C code trusts the indices, so they are checked first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io.faults import damaged, parsing
from lrbpdn.io.matrices import sparse_table
from lrbpdn.io.npz import NamedArrays
from lrbpdn.io.table import Table, check_count, checked_shape
from lrbpdn.io.values import narrowest
from lrbpdn.options import Options

_KIND = "sparse npz"
_INDICES = {
    "coo": ("row", "col"),
    "csr": ("indices", "indptr"),
    "csc": ("indices", "indptr"),
    "bsr": ("indices", "indptr"),
    "dia": ("offsets",),
}


def open_sparse(arrays: NamedArrays, shape: tuple[int, int] | None, options: Options) -> Callable[[], Table]:
    """Checks the headers. The function that it returns reads the rest."""
    form = (
        arrays["format"].item() if "format" in arrays.names and not arrays.header("format").shape else "csr"
    )
    form = form.decode("latin-1") if isinstance(form, bytes) else str(form)
    if form not in _INDICES or shape is None:
        raise damaged(_KIND, f"its format is {form!r:.40} and its shape is {shape}")
    names = ("coords",) if form == "coo" and "coords" in arrays.names else _INDICES[form]
    for name, kinds in (("data", "biufc"), *((name, "iu") for name in names)):
        if name not in arrays.names or arrays.header(name).dtype.kind not in kinds:
            raise damaged(_KIND, f"the array {name!r} is missing or has the wrong type")
    checked_shape(shape, options)
    check_count(int(np.prod(arrays.header("data").shape)))

    def read() -> Table:
        with parsing(_KIND):
            matrix = _matrix(form, arrays["data"], [arrays[name] for name in names], shape)
            return sparse_table("npz", matrix)

    return read


def _matrix(form: str, data: Array, indices: list[Array], shape: tuple[int, int]) -> Any:
    import scipy.sparse

    data = narrowest(data.reshape(-1)).reshape(data.shape)
    if form == "coo":
        return scipy.sparse.coo_array(
            (data, tuple(indices if len(indices) == 2 else indices[0])), shape=shape
        )
    if form == "dia":
        if np.abs(indices[0]).max() > max(shape):
            raise ValueError("an offset lies outside the shape")
        return scipy.sparse.dia_array((data, indices[0]), shape=shape)
    starts = indices[1]
    if (starts[1:] < starts[:-1]).any() or starts[-1] != len(data):
        raise ValueError(f"indptr does not rise to the {len(data):,} stored values")
    matrix = getattr(scipy.sparse, f"{form}_array")((data, *indices), shape=shape)
    matrix.check_format(full_check=True)
    return matrix
