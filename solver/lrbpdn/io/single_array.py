"""One array, from npy or from memory: a matrix, records with named fields, or a row for each entry."""

from collections.abc import Callable
from functools import cache

import numpy as np

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.events import first_cells
from lrbpdn.io.matrices import check_matrix, dense_table
from lrbpdn.io.names import by_position, chosen_by, find_columns, refuse_columns, unread
from lrbpdn.io.npz import Header
from lrbpdn.io.table import Table, check_lengths
from lrbpdn.io.vectors import column_of
from lrbpdn.io.wide import FILL
from lrbpdn.options import Options

_FEW = 10
"""Up to this many rows, an array that could be a list of entries is far likelier a small matrix."""


def open_array(kind: str, header: Header, load: Callable[[], Array], options: Options) -> Callable[[], Table]:
    """Checks the header. The function that it returns reads the rest."""
    load = cache(load)
    if header.dtype.names:
        names = list(header.dtype.names)
        places = find_columns(names, options, lambda at: first_cells(load()[names[at]]))
        check_lengths({names[at]: header.shape + header.dtype[at].shape for at in places.values()})
        return lambda: _table(
            kind, names, places, [(array := load())[names[0]], *(array[n] for n in names[1:])]
        )
    if options.layout == "entries" and len(header.shape) == 2:
        tall = header.shape[0] not in (2, 3, 4) or header.shape[1] <= (_FEW if header.shape[0] == 2 else 4)
        length, width = header.shape if tall else header.shape[::-1]
        places = by_position(width, options, lambda at: first_cells(load()[:, at] if tall else load()[at]))
        names = [str(at + 1) for at in range(min(width, 100))]
        check_lengths({"The array": (length,)})
        guessed = frozenset(places.keys() - chosen_by(options).keys())
        return lambda: _table(kind, names, places, load().T if tall else load(), guessed)
    check_matrix("The array", header.shape, header.dtype)
    refuse_columns(options, "a matrix")
    return lambda: _matrix(kind, load(), options)


def _table(
    kind: str,
    names: list[str],
    places: dict[str, int],
    vectors: Array | list[Array],
    guessed: frozenset[str] = frozenset(),
) -> Table:
    columns = {role: names[at] if at < len(names) else str(at + 1) for role, at in places.items()}
    return Table(
        kind,
        columns,
        lambda role: column_of(columns[role], vectors[places[role]], role),
        notes=unread(names, places.values()),
        guessed=guessed,
    )


def _matrix(kind: str, array: Array, options: Options) -> Table:
    if isinstance(array, np.ma.MaskedArray):
        notes = ["A masked array: its masked cells are not observed."]
        return dense_table(kind, array, notes=notes)
    if (
        options.layout is None
        and options.shape != array.shape
        and any(_may_list_entries(one, options) for one in (array, array.T))
    ):
        detail = (
            f"An array of shape {array.shape} that starts with whole numbers may be a matrix, or a list of "
            f"row, col and value. Set layout=grid for a matrix, or layout=entries for a list. {FILL}"
        )
        raise InputError(detail, "ambiguous_input")
    return dense_table(kind, array, notes=["A dense matrix: every cell is observed unless it is NaN."])


def _may_list_entries(array: Array, options: Options) -> bool:
    widths = (2, 3, 4) if options.objective == "ranking" else (3, 4)
    if array.shape[1] not in widths or len(array) <= _FEW or array.dtype.kind not in "iufc":
        return False
    ids = array[:, :2]
    return bool(((ids.real >= 0) & (np.floor(ids.real) == ids)).all())
