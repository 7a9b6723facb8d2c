"""Files that other people's programs wrote, against an independent reading."""

import csv

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
import segyio

import lrbpdn
from lrbpdn.io import holds_traces
from lrbpdn.io.seismic.segy import open_segy
from tests.data import shared
from tests.io.saving import read, triples


def solved(path):
    return lrbpdn.solve(path, eta=0.5, rank=5)


def test_movielens_is_solved_as_it_is():
    path = shared("ml-latest-small/ratings.csv")
    with path.open() as file:
        expected = [(int(u), int(m), float(r)) for u, m, r, _ in list(csv.reader(file))[1:]]
    assert triples(read(path)) == sorted(expected)
    result = solved(path).result
    assert (result.shape, result.entries, result.converged) == ((610, 9724), 100_836, True)
    assert result.input.columns == {"row": "userId", "col": "movieId", "value": "rating"}


def test_movietweetings_keeps_its_leading_zeros_and_its_ratings_of_zero():
    path = shared("movietweetings/ratings.dat")
    expected = [(int(u), m, float(r)) for u, m, r, _ in (x.split("::") for x in path.read_text().split())]
    assert triples(read(path)) == sorted(expected)
    model = solved(path)
    assert (model.result.entries, model.result.converged) == (100_000, True)
    assert "0104257" in model.col_ids


def test_the_car_parks_are_solved_as_they_are():
    path = shared("birmingham/occupancy.npy")
    matrix, result = np.load(path), solved(path).result
    assert triples(read(path)) == [(i, j, matrix[i, j]) for i, j in np.argwhere(~np.isnan(matrix))]
    assert (result.shape, result.input.dropped, result.converged) == (
        (30, 1386),
        np.isnan(matrix).sum(),
        True,
    )


def test_matrix_market_files_read_as_scipy_reads_them():
    paths = sorted(shared("formats/matrix-market").glob("*.mtx*"))
    assert len(paths) > 20
    for path in paths:
        if "pattern" in path.name:
            with pytest.raises(lrbpdn.InputError, match="no values"):
                read(path, eta=0.1)
        matrix, entries = scipy.io.mmread(path), read(path)
        if scipy.sparse.issparse(matrix):
            expected = sorted(zip(matrix.row, matrix.col, matrix.data, strict=True), key=lambda x: x[:2])
        else:
            expected = [(i, j, value) for (i, j), value in np.ndenumerate(matrix)]
        assert (triples(entries), entries.shape) == (expected, matrix.shape), path.name


def test_segy_samples_are_those_that_segyio_reads():
    paths = sorted(shared("formats/segy").rglob("*.sgy"))
    assert len(paths) > 15
    for path in paths:
        endian = "little" if "lsb" in path.name else "big"
        with segyio.open(path, ignore_geometry=True, endian=endian) as expected, open_segy(path) as segy:
            np.testing.assert_array_equal(
                segy.samples(), np.stack(list(map(np.copy, expected.trace))), strict=True
            )
        assert holds_traces(path), path.name


def test_files_that_hold_no_matrix_are_refused_with_the_reason():
    folder = shared("formats")
    for path in [*folder.glob("parquet/*"), *folder.rglob("*.sgy"), *folder.rglob("LICENSE*")]:
        with pytest.raises(lrbpdn.InputError) as caught:
            read(path)
        assert caught.value.code in ("missing_column", "unsupported_format", "ambiguous_input"), path.name


def test_parquet_columns_of_many_writers_read_as_pyarrow_reads_them():
    compared = 0
    for path in sorted(shared("formats/parquet").glob("*.parquet")):
        table = pq.read_table(path)
        ids = [f.name for f in table.schema if pa.types.is_integer(f.type) or pa.types.is_string(f.type)]
        ids = [name for name in ids if not table[name].null_count]
        values = [f.name for f in table.schema if pa.types.is_floating(f.type) or pa.types.is_integer(f.type)]
        values = [name for name in values if name not in (ids[:1] + ids[-1:])]
        if len(ids) < 2 or not values:
            continue
        names = {"row_column": ids[0], "col_column": ids[-1], "value_column": values[-1]}
        rows = zip(*(table[name].to_pylist() for name in names.values()), strict=True)
        expected = [(str(row), str(col), float(value)) for row, col, value in rows if value is not None]
        found = [(str(row), str(col), value) for row, col, value in triples(read(path, **names))]
        assert sorted(found) == sorted(expected), path.name
        compared += 1
    assert compared >= 8
