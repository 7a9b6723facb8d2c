"""What was read and filled in, told in the table's own terms: the result, and the list of filled cells."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrbpdn.data import Array, Result
from lrbpdn.data.result import Reading, Suspect, TableColumn
from lrbpdn.io.arrow import from_numpy, matches
from lrbpdn.io.faults import listed
from lrbpdn.io.tables.cells import (
    among,
    as_text,
    floats,
    is_numeric,
    is_text,
    joined,
    table_of,
    taken,
    texts,
    with_nulls,
)
from lrbpdn.io.tables.codes import unnamed_codes
from lrbpdn.io.tables.fields import FILLED_KINDS
from lrbpdn.io.tables.numerals import NO_NUMBER, NUMERAL
from lrbpdn.io.tables.sheet import Sheet
from lrbpdn.io.tables.source import Whole

_SAMPLE = 2000


def completed(result: Result, sheet: Sheet, whole: Whole) -> Result:
    """The result of filling the measurements, with what only the table can tell."""
    body, arranged = sheet.source.body, sheet.arrangement
    timed = arranged.times is not None and not arranged.across
    reading = Reading(
        format=body.format,
        columns={"time": body.names[arranged.labels[0]]} if timed else {},
        ids="labels" if arranged.labels else "positions",
        notes=body.notes,
    )
    columns = _columns(result, sheet)
    update = {
        "input": reading,
        "columns": columns,
        "suspects": result.suspects and [_named(suspect, sheet, whole) for suspect in result.suspects],
        "warnings": [*body.warnings, *_warnings(sheet, columns), *result.warnings],
    }
    return result.model_copy(update=update)


def filled_cells(sheet: Sheet, whole: Whole) -> Any:
    """An Arrow table, row by row. In long form, a cell's column is its series."""
    rows = [np.flatnonzero(one.filled) for one in whole.columns]
    values = [taken(one.values, at) for one, at in zip(whole.columns, rows, strict=True) if len(at)]
    numeric = all(is_numeric(one.type) or one.type == pa.bool_() for one in values)
    values = [from_numpy(floats(one)) if numeric else as_text(one) for one in values]
    row, column = np.concatenate(rows), np.repeat(np.arange(len(rows)), list(map(len, rows)))
    names = sheet.source.body.names
    if not sheet.arrangement.across:
        series = np.zeros((len(whole.origin), len(names)), int)
        series[sheet.rows[sheet.gaps], sheet.columns[sheet.gaps]] = np.nonzero(sheet.gaps)[1]
        names, column = sheet.measurements.names, series[row, column]
    order = np.argsort(row, kind="stable")
    cells = {
        "row": _row_labels(sheet, whole, row[order]),
        "column": taken(texts(names), column[order]),
        "value": taken(pa.concat_arrays(values or [from_numpy(np.empty(0))]), order),
    }
    for side in ("lower", "upper"):
        bounds = np.concatenate([getattr(one, side)[one.filled] for one in whole.columns])[order]
        cells[side] = with_nulls(from_numpy(bounds), np.isnan(bounds))
    return table_of(list(cells), list(cells.values()))


def _row_labels(sheet: Sheet, whole: Whole, rows: Array) -> Any:
    """What the table calls these rows: their times or labels, or else their positions from 0."""
    labels = [taken(whole.columns[at].cells, rows) for at in sheet.arrangement.labels]
    if len(labels) == 1 and pa.types.is_signed_integer(labels[0].type) and not labels[0].null_count:
        return labels[0]
    return joined(*map(as_text, labels), between=" ") if labels else from_numpy(rows)


def _named(suspect: Suspect, sheet: Sheet, whole: Whole) -> Suspect:
    row, column = int(suspect.row), sheet.measurements.names.index(suspect.column)
    if sheet.arrangement.across:
        return suspect.model_copy(update={"row": sheet.source.body.names[sheet.columns[row, column]]})
    label = _row_labels(sheet, whole, sheet.rows[row, column : column + 1])[0].as_py()
    return suspect.model_copy(update={"row": label})


def _columns(result: Result, sheet: Sheet) -> list[TableColumn]:
    """In the table's order. Series stand where their values do."""
    arranged, found = sheet.arrangement, []
    homes = np.broadcast_to(arranged.columns[0], len(arranged.names))
    measured = zip(result.columns or (), sheet.gaps.sum(axis=0).tolist(), strict=True)
    for name, home, used in zip(arranged.names, homes, sheet.used, strict=True):
        column, count = next(measured) if used else (TableColumn(name=name, kind="empty"), 0)
        found.append((home, column.model_copy(update={"filled": count})))
    for at, one in enumerate(arranged.fields):
        if one.kind not in FILLED_KINDS:
            found.append((at, TableColumn.model_validate({"name": one.name, "kind": one.kind})))
    return [column for _, column in sorted(found, key=lambda pair: pair[0])]


def _warnings(sheet: Sheet, columns: list[TableColumn]) -> list[str]:
    warnings = unnamed_codes(sheet.measurements)
    if empty := [column.name for column in columns if column.kind == "empty"]:
        warnings.append(
            f"There is no value at all in {listed(empty)}, so nothing was filled in there. "
            "Give it a few values, or remove it."
        )
    for one in sheet.arrangement.fields:
        if one.kind in FILLED_KINDS and one.numbers is not None and (odd := np.isinf(one.numbers)).any():
            row = int(np.argmax(odd))
            word = as_text(one.cells[row : row + 1])[0].as_py().strip()
            warnings.append(
                f"Column {one.name!r:.80} has {word!r:.80} at {sheet.source.body.place(row)}, which is no "
                f"number. Such cells were left as they are: {np.count_nonzero(odd):,}. To have them filled, "
                "name them in missing."
            )
        elif one.kind == "text" and is_text(one.cells.type):
            warnings += _nearly_numbers(one.name, as_text(one.cells[:_SAMPLE]))
    return warnings


def _nearly_numbers(name: str, words: Any) -> list[str]:
    """A column with gaps that was left alone, though most of its cells are numbers."""
    empty, number = among(words, NO_NUMBER), matches(words, NUMERAL)
    other = ~empty & ~number
    if not empty.any() or not 0 < other.sum() < number.sum():
        return []
    remarks = listed(words.filter(from_numpy(other)).unique().to_pylist(), 3)
    return [
        f"Column {name!r:.80} was taken for text and not filled in, since over a fifth of it is no number: "
        f"{remarks}. To have it filled, name those in missing."
    ]
