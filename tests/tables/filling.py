"""A plain stand-in for the numerics, so that reading and writing are tested on their own."""

import io

import numpy as np
import openpyxl

from lrbpdn import FilledTable
from lrbpdn.data import Result
from lrbpdn.data.result import TableColumn
from lrbpdn.data.table import Filling
from lrbpdn.io.tables import read_table
from lrbpdn.options import Options

RESULT = Result(
    converged=True, stop_reason="target_reached", misfit=0, tau=0, lower_bound=None, rank=1, shape=(1, 1),
    entries=1, iterations=1, sweeps=1, seconds=0,
)  # fmt: skip


def read(source, **options):
    return read_table(source.encode() if isinstance(source, str) else source, Options.parse(options))


def by_means(source, suspects=None, **options):
    """Each gap gets its column's mean, or its commonest class, with bounds of one either way."""
    sheet = read(source, **options)
    given = sheet.measurements.values
    values, lower = given.copy(), np.full(given.shape, np.nan)
    for at, kind in enumerate(sheet.measurements.kinds):
        gaps = np.isnan(given[:, at])
        known = given[~gaps, at]
        if kind in ("yes_no", "category"):
            values[gaps, at] = np.bincount(known.astype(int)).argmax()
        else:
            values[gaps, at] = known.mean() if kind == "number" else np.rint(known.mean())
            lower[gaps, at] = values[gaps, at] - 1
    named = zip(sheet.measurements.names, sheet.measurements.kinds, strict=True)
    columns = [TableColumn(name=name, kind=kind) for name, kind in named]
    result = RESULT.model_copy(update={"columns": columns, "suspects": suspects})
    return FilledTable.of(sheet, Filling(values, lower, lower + 2, result))


def saved(filled, format=None):
    file = io.BytesIO()
    filled.save(file, format)
    return file.getvalue()


def kinds(filled):
    return {column.name: column.kind for column in filled.result.columns}


def workbook(sheets, dress=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if dress:
        dress(book)
    book.save(file)
    return file.getvalue()
