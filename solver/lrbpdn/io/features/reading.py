"""From a feature table's columns to Features: which holds the ids, and what each other one gives."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from lrbpdn.data.attributes import Attribute, Spelling
from lrbpdn.data.catalogue import Catalogue
from lrbpdn.data.codes import Code, NumberCode, TermCode, VectorCode
from lrbpdn.data.features import Encoder, Features
from lrbpdn.errors import InputError
from lrbpdn.io import labels
from lrbpdn.io.column import Column
from lrbpdn.io.events import PEEKED, first_cells
from lrbpdn.io.features.kinds import Taken, of_text
from lrbpdn.io.features.sources import Sheet, length_of
from lrbpdn.io.features.typed import of_array
from lrbpdn.io.names import is_index, likely_role, plain, words_of
from lrbpdn.io.text.header import has_digit
from lrbpdn.io.text.words import TOTALS
from lrbpdn.io.vectors import column_of

_MOST_BINNED = 32
"""More columns of numbers than this are an embedding spread out, which bins would only widen."""
_ID_ENDINGS = ("id", "ids", "idx", "isbn", "asin", "sku")
_TITLES = ("title", "name", "headline", "label")
_LONGEST_UNIT = 12
_LONGEST_TITLE = 100
"""Characters, on average. Longer cells are descriptions."""


def features_of(sheet: Sheet, role: str, named: str | None) -> Features:
    """`role` is row or col, and `named` the column that the option for that role names."""
    sheet = _without_margins(sheet, _ids(sheet, role, named)[1])
    id_name, id_cells = _ids(sheet, role, named)
    column = id_cells if isinstance(id_cells, Column) else column_of(id_name or "index", id_cells, role)
    axis = labels.labelled(column)
    labels.check_distinct(column, axis)
    others = [(name, cells) for name, cells in sheet.index if not is_index(name)] + sheet.columns
    taken = {
        name: of_text(cells, sheet.decimal_commas) if isinstance(cells, Column) else of_array(name, cells)
        for name, cells in others
        if cells is not id_cells
    }
    if not taken:
        raise InputError(f"The table has only the ids, in {id_name!r:.80}. Add a column.", "missing_column")
    bins = sum(one.kind in ("number", "date") for one in taken.values()) <= _MOST_BINNED
    codes: dict[str, Code | None] = dict.fromkeys(taken)
    blocks = [scipy.sparse.csr_array((len(axis.ids), 0), dtype=np.float32)]
    for name, one in taken.items():
        if coded := _coded(one, bins):
            codes[name] = coded[0]
            blocks.append(scipy.sparse.csr_array(coded[1], dtype=np.float32))
    order = np.argsort(axis.positions)
    attributes = {name: one.attribute for name, one in taken.items() if one.attribute}
    return Features(
        axis.ids,
        scipy.sparse.hstack(blocks, format="csr")[order].sorted_indices(),
        {name: one.kind if codes[name] else "unused" for name, one in taken.items()},
        Encoder(codes),
        Catalogue(attributes, len(order), _title(taken)).take(order),
        None if is_index(id_name) else id_name,
        (*sheet.warnings, *axis.warnings, *(warning for one in taken.values() for warning in one.warnings)),
    )


def _without_margins(sheet: Sheet, ids: Any) -> Sheet:
    """A text file's row of units has no id and no digits. Its totals are last, and unlike the other rows."""
    if not isinstance(ids, Column) or len(ids.data) < 3:
        return sheet
    first, last = ([one.words[int(one.data[at])].as_py() for _, one in sheet.columns] for at in (0, -1))
    top, second, bottom = (ids.words[int(ids.data[at])].as_py() for at in (0, 1, -1))
    keep, warnings = np.ones(len(ids.data), bool), list(sheet.warnings)
    if not top and not any(len(cell) > _LONGEST_UNIT or has_digit(cell) for cell in first):
        keep[0] = False
        warnings.append(f"The row at {ids.place(0)} has no id, and was skipped as a row of units.")
    if bottom.casefold().rstrip(":") in TOTALS and (second.isdecimal() or 2 * last.count("") >= len(last)):
        keep[-1] = False
        warnings.append(f"The row {bottom!r} at {ids.place(len(keep) - 1)} was skipped as a row of totals.")
    if keep.all():
        return sheet
    columns, index = ([(name, one.only(keep)) for name, one in part] for part in (sheet.columns, sheet.index))
    return replace(sheet, columns=columns, index=index, warnings=warnings)


def _ids(sheet: Sheet, role: str, named: str | None) -> tuple[str, Any]:
    columns = [one for one in sheet.index + sheet.columns if len(getattr(one[1], "shape", (0,))) == 1]
    usual = [one for one in columns if likely_role(one[0]) == role or plain(one[0]) in ("id", "ids")]
    # A number names a column of entries that have no header, and says nothing of this table.
    key = plain(named) if named and not named.isdecimal() else None
    index, plain_columns = sheet.index[:1], columns[len(sheet.index) :]
    if index and is_index(index[0][0]) and plain_columns and _counts_rows(index[0][1]):
        first = plain_columns[0][1]
        index = (
            []
            if _are_distinct(first) and not any(set(cell) & set(" .[|") for cell in _peek(first))
            else index
        )
    for candidates in (
        [one for one in columns if plain(one[0]) == key],
        [one for one in usual if plain(one[0]).endswith(_ID_ENDINGS) and _are_distinct(one[1])],
        # A song's `artist` has a usual name too, but comes again and again.
        [one for one in usual if _are_distinct(one[1]) and not plain(one[0]).endswith("name")],
        [one for one in usual if plain(one[0]).endswith(_ID_ENDINGS)],
        index,
        plain_columns,
    ):
        if candidates:
            return candidates[0]
    return "", np.arange(length_of(sheet.columns[0][1]))


def _peek(cells: Any) -> list[str]:
    if isinstance(cells, Column):
        return [cells.words[at].as_py() for at in cells.data[:PEEKED].tolist()]
    return first_cells(cells)


def _counts_rows(cells: Any) -> bool:
    first = _peek(cells)
    return first == [str(at) for at in range(len(first))]


def _are_distinct(cells: Any) -> bool:
    """Mostly: an id that is repeated by mistake must be reported, not passed over."""
    first = _peek(cells)
    return 2 * len(set(first)) > len(first)


def _coded(taken: Taken, bins: bool) -> tuple[Code, Any] | None:
    """The column's code, and the features of its rows."""
    if taken.kind == "vector":
        vector = VectorCode.fitted(taken.vectors)
        return (vector, vector.features(taken.vectors)) if vector else None
    if taken.kind == "unused" or (column := taken.attribute) is None:
        return None
    if taken.kind in ("number", "date"):
        number = NumberCode.fitted(column.spelling, numbers := column.numbers(), bins)
        return (number, number.features(numbers)) if number else None
    if column.spelling.form == "number":
        distinct, places = np.unique(column.data, return_inverse=True)
        column = Attribute(Spelling("text"), places, distinct.tolist())
    return TermCode.fitted(column.spelling, taken.kind == "text", column.cells, column.data)


def _title(taken: dict[str, Taken]) -> str | None:
    """A column that is called so, or else the first of short phrases. Either tells most rows apart."""
    ranks = {}
    for name, one in taken.items():
        cells = one.attribute.cells if one.attribute and one.attribute.spelling.form == "text" else []
        if not cells or not isinstance(cells[0], str) or not one.attribute:
            continue
        last, distinct = (
            "".join(words_of(name)[-1:]),
            2 * len(cells) > np.count_nonzero(one.attribute.data >= 0),
        )
        if plain(name) in _TITLES or (last in _TITLES and distinct):
            ranks[name] = (
                0,
                _TITLES.index(last if last in _TITLES else plain(name)),
                plain(name) not in _TITLES,
            )
        elif distinct and one.kind == "text" and np.mean(list(map(len, cells))) <= _LONGEST_TITLE:
            ranks[name] = (1, 0, False)
    return min(ranks, key=ranks.__getitem__, default=None)
