"""Random tables, in every form, get each given cell back and each gap filled."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tables.filling import by_means, read, saved, workbook

NOTES = ["=1+1", "a, b; c", 'said "no"', "two\nlines", "тест", "-", "+47 22", "<&>", "12 apples"]


def random_table(random):
    """Its columns by name, with None at the gaps, and the names of those that are to be filled."""
    length = int(random.integers(12, 30))

    def holed(cells):
        gaps = random.permutation(length)[: length // 5]
        return [None if at in gaps else cell for at, cell in enumerate(cells)]

    makers = [
        lambda: random.normal(0, 10.0 ** random.integers(-3, 6), length).tolist(),
        lambda: random.normal(50, 20, length).round(random.integers(1, 3)).tolist(),
        lambda: random.integers(-50, 90_000, length).tolist(),
        lambda: random.permutation(np.resize(["yes", "no"], length)).tolist(),
        lambda: random.permutation(np.resize(["north, upper", "süd"], length)).tolist(),
    ]
    picks = [1, *random.integers(len(makers), size=random.integers(1, 6))]
    columns = {f"m{at} (kg)": holed(makers[pick]()) for at, pick in enumerate(picks)}
    filled = list(columns)
    start = datetime(2024, 12, 30, 5)
    for name, cells in (
        ("part", [f"P{at:03}" for at in range(length)]),
        ("time", [start + timedelta(hours=7 * at) for at in range(length)]),
        ("remarks", [NOTES[at] if at < len(NOTES) else None for at in random.permutation(length)]),
    ):
        if random.random() < 0.6:
            columns[name] = cells
    return {name: columns[name] for name in random.permutation(list(columns)).tolist()}, filled


def rows_of(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def as_text(columns, random):
    separator, ending = random.choice([",", ";", "\t", "|"]), random.choice(["\n", "\r\n"])
    point = random.choice([".", ","]) if separator != "," else "."
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16"])
    rows = [
        [str(cell).replace(".", point) if isinstance(cell, float) else cell for cell in row]
        for row in rows_of(columns)
    ]
    quoting, title = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), int(random.integers(2))
    writer = csv.writer(
        text := io.StringIO(), delimiter=separator, lineterminator=ending, quoting=int(quoting)
    )
    writer.writerows([["A title"]] * title + rows)

    def cells(raw):
        found = list(csv.reader(io.StringIO(raw.decode(encoding), newline=""), delimiter=separator))
        return [[cell or None for cell in row] for row in found[title:]]

    return text.getvalue().encode(encoding), cells, saved


def as_workbook(columns, random):
    def no_formulas(book):
        for cell in (cell for row in book.active.iter_rows() for cell in row if cell.data_type == "f"):
            cell.data_type = "s"

    def cells(raw):
        return list(map(list, openpyxl.load_workbook(io.BytesIO(raw)).active.values))

    return workbook({"S": rows_of(columns)}, no_formulas), cells, saved


def as_parquet(columns, random):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue(), lambda raw: rows_of(pq.read_table(io.BytesIO(raw)).to_pydict()), saved


def as_frame(make):
    def form(columns, random):
        return make(columns), lambda frame: rows_of(pa.table(frame).to_pydict()), lambda filled: filled.table

    return form


FORMS = {
    "text": as_text,
    "xlsx": as_workbook,
    "parquet": as_parquet,
    "pandas": as_frame(pd.DataFrame),
    "polars": as_frame(pl.DataFrame),
    "arrow": as_frame(pa.table),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_given_cell_comes_back(form):
    for seed in range(25 if form == "text" else 6):
        random = np.random.default_rng(seed)
        columns, measured = random_table(random)
        given, cells, handed_back = FORMS[form](columns, random)
        filled = by_means(given)
        before, after = (np.array(cells(one), object) for one in (given, handed_back(filled)))
        gaps = np.equal(before, None) & np.isin(list(columns), measured)
        assert (np.not_equal(before, after) == gaps).all(), seed
        assert (np.column_stack([filled.filled[name] for name in columns]) == gaps[1:]).all(), seed

        # Every form gives the same numbers, but for the 16 digits to which openpyxl wrote them.
        expected, found = (read(one).measurements for one in (pa.table(columns), given))
        np.testing.assert_allclose(found.values, expected.values, rtol=1e-15, err_msg=str(seed))
        np.testing.assert_array_equal(found.times, expected.times, err_msg=str(seed))
        assert (found.names, found.kinds) == (expected.names, expected.kinds), seed
        assert not np.isnan(read(handed_back(filled)).measurements.values).any(), seed
