"""One table gives one result, however it was saved."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

import lrbpdn
from lrbpdn.io import check_header, read_entries
from lrbpdn.options import Options
from lrbpdn.workflows import inspect
from tests.io import saving
from tests.io.saving import named, npy, npz, parquet, read, triples

RNG = np.random.default_rng(0)
ROW, COL = RNG.permutation(np.argwhere(RNG.random((9, 7)) < 0.7)).T
VALUE = RNG.integers(1, 21, len(ROW)) / 4
USERS = np.array(["007", "7", "NA", "Zoë", "a b", 'say "hi"', "x,y;z", "Иван", "東京"])
FILMS = np.array([-5, 1, 2, 30, 4_000_000_000, 9007199254740993, 2**63 - 1])

ANY_IDS = [
    *(pytest.param(save, {}, id=name) for name, save in (saving.FILES | saving.OBJECTS).items()),
    *(pytest.param(save, {"layout": "grid"}, id=f"grid, {name}") for name, save in saving.GRIDS.items()),
]
NUMBERED = [pytest.param(save, {}, id=name) for name, save in saving.NUMBERED.items()]


def fit(source, **options):
    return lrbpdn.solve(source, eta=0.3, rank=3, max_sweeps=4, **options)


def assert_same_fit(model, expected):
    for name in ("L", "R", "row_ids", "col_ids"):
        np.testing.assert_array_equal(getattr(model, name), getattr(expected, name), strict=True)


@pytest.mark.parametrize(("save", "options"), ANY_IDS + NUMBERED)
def test_every_form_gives_the_same_factors(save, options):
    source = save(ROW, COL, VALUE)
    if isinstance(source, bytes):
        check_header(source, Options.parse(options), "entries")
    assert_same_fit(fit(source, **options), fit((ROW, COL, VALUE)))


@pytest.mark.parametrize(("save", "options"), ANY_IDS)
def test_every_form_keeps_awkward_ids_exactly(save, options):
    table = USERS[ROW], FILMS[COL], VALUE
    assert triples(read(save(*table), **options)) == sorted(zip(*(x.tolist() for x in table), strict=True))


def test_weights_give_the_same_factors_in_any_form():
    columns = named(ROW, COL, VALUE.astype(np.float32)) | {"weight": np.linspace(0.1, 3, len(ROW))}
    expected = fit(tuple(columns.values()))
    csv = pd.DataFrame(columns).to_csv().encode()
    matrices = npz(X=saving.dense(ROW, COL, VALUE), weight=saving.dense(ROW, COL, columns["weight"]))
    for source in (npz(**columns), parquet(columns), csv, matrices):
        assert_same_fit(fit(source), expected)
    assert_same_fit(fit(csv.replace(b"weight", b"trust"), weight_column="trust"), expected)
    assert not np.array_equal(fit(csv.replace(b"weight", b"trust")).L, expected.L)


def test_complex_values_are_the_same_in_any_form():
    value = VALUE + 1j * VALUE[::-1]
    parts = {"row": ROW, "col": COL, "imag": value.imag, "real": value.real}
    for source in (
        npz(**named(ROW, COL, value)),
        parquet(parts),
        pd.DataFrame(parts).to_csv().encode(),
        pd.DataFrame(named(ROW, COL, value)),
        npy(saving.dense(ROW, COL, value)),
        saving.NUMBERED["Matrix Market"](ROW, COL, value),
    ):
        assert triples(read(source)) == triples(read((ROW, COL, value)))


def test_a_folder_of_parquet_parts_is_one_table(tmp_path):
    table = pa.table(named(USERS[ROW], COL, VALUE))
    pq.write_table(table[:20], tmp_path / "part-0.snappy.parquet")
    pq.write_table(table[20:], tmp_path / "part-1.snappy.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert triples(read(tmp_path)) == triples(read(table))


def test_the_content_tells_the_format_and_the_name_does_not(tmp_path):
    (path := tmp_path / "ratings.csv").write_bytes(parquet(named(ROW, COL, VALUE)))
    assert read(path).reading.format == read(str(path)).reading.format == "parquet"


def test_an_array_with_a_row_for_each_entry_needs_the_layout():
    listed = np.column_stack([ROW, COL, VALUE])
    for source in (listed, npy(listed), npy(listed.T), npz(listed), listed.tolist()):
        with pytest.raises(lrbpdn.InputError, match="layout=entries"):
            read(source)
        assert triples(read(source, layout="entries")) == triples(read((ROW, COL, VALUE)))
        assert len(read(source, layout="grid").value) == listed.size


def test_a_dense_npz_may_label_its_rows_and_columns():
    entries = read(npz(X=[[1.0, np.nan], [3.0, 4.0]], row_ids=["b", "a"], col_ids=[20, 10]))
    assert triples(entries) == [("a", 10, 4), ("a", 20, 3), ("b", 20, 1)]


def test_the_result_says_how_a_mask_was_read():
    for source in (
        npz(data=np.eye(2) + 1, mask=[[True, False], [False, False]]),
        npz(row=[0, 1], col=[0, 1], value=[2, 5], mask=[1, 0]),
    ):
        entries = read(source)
        assert triples(entries) == [(0, 0, 2)]
        assert "true where observed" in " ".join(entries.reading.notes)


def test_a_stored_zero_of_a_sparse_matrix_is_observed_unless_it_may_be_padding():
    matrix = scipy.sparse.csr_array(([0.0, 2.0], ([0, 1], [0, 1])), shape=(4, 2))
    assert (triples(read(matrix)), read(matrix).shape) == ([(0, 0, 0), (1, 1, 2)], (4, 2))
    padded = read(matrix.tobsr((2, 2)))
    assert triples(padded) == [(1, 1, 2)]
    assert "3 zeros" in padded.warnings[0]


def test_a_dense_array_of_mostly_zeros_gets_a_warning():
    assert "put NaN" in read(np.eye(5)).warnings[0]


def test_dates_are_ids_in_their_order():
    days = np.array(["2024-01-10", "2024-01-09T06:30"], "M8[s]")
    for source in (npz(**named([1, 2], days, [3, 4])), parquet(named([1, 2], days, [3, 4]))):
        assert read(source).col_ids.tolist() == ["2024-01-09 06:30:00", "2024-01-10"]


def test_pandas_periods_are_ids_as_they_print():
    assert read(([1], pd.period_range("2024-03", periods=1, freq="M"), [2])).col_ids.tolist() == ["2024-03"]


def test_inspect_tells_what_was_read_dropped_and_merged():
    csv = b"User;Film;item_id;Rating\nb;x;10;1,5\na;y;20;\nb;z;10;2,5\nc;w;30;5\n"
    found = inspect(csv, Options())
    assert found.input.columns == {"row": "User", "col": "item_id", "value": "Rating"}
    assert (found.input.format, found.input.dropped, found.input.merged) == ("text", 1, 1)
    assert (found.shape, found.entries, found.value_range) == ((2, 2), 2, (2, 5))
    assert (found.row_ids, found.col_ids, len(found.warnings)) == (["b", "c"], [10, 30], 2)
    assert found.input.notes == [
        "Cells are separated by semicolons.",
        "Not read: 'Film'.",
        "Column 'Rating' has decimal commas.",
    ]
    assert fit(csv).result.input == found.input


def test_validation_may_lack_weights_or_be_in_a_standard_form():
    options = Options(row_column="who", value_column="stars", weight_column="trust")
    for source in (b"who,item,stars\n1,2,3\n", ([1], [2], [3]), npz(row=[1], col=[2], value=[3])):
        assert triples(read_entries(source, options, "validation")) == [(1, 2, 3)]
    assert triples(read_entries(np.eye(1), options, "validation")) == [(0, 0, 1)]
    assert triples(read_entries(([1], [2], [3]), Options(layout="grid"), "validation")) == [(1, 2, 3)]
    with pytest.raises(lrbpdn.InputError, match=r"In the validation: value_column") as caught:
        read_entries(b"who,item,score\n1,2,3\n", options, "validation")
    assert caught.value.field == "validation"


def test_the_callers_arrays_and_file_are_left_as_they_were():
    arrays = ROW.astype(np.uint32), COL.astype(np.uint32), VALUE.astype(np.float32), np.ones(len(ROW))
    for array in arrays:
        array.flags.writeable = False
    assert fit(arrays, shape=(9, 7)).result.entries == len(ROW)
    for name in ("npz", "parquet, pandas", "csv, zstd", "csv, gzip"):
        file = io.BytesIO(saving.FILES[name](ROW, COL, VALUE))
        file.seek(3)
        check_header(file, Options(), "entries")
        read(file)
        assert file.tell() == 3


def test_values_are_single_precision_only_where_that_is_exact():
    assert read(([1, 2], [1, 2], np.array([0.5, 3]))).value.dtype == np.float32
    assert read(([1, 2], [1, 2], np.array([0.1, 3]))).value.tolist() == [0.1, 3]
    assert read(([1, 2], [1, 2], np.array([2**24 + 1, 1]))).value.tolist() == [2**24 + 1, 1]


def test_arrays_are_read_without_pyarrow_and_headers_without_numba():
    program = """
import sys, numpy as np
from lrbpdn import io as formats, options
formats.read_entries((np.array([1, 2**40]), np.arange(2), np.ones(2)), options.Options())
assert "pyarrow" not in sys.modules
formats.check_header(b"row,col,value\\n1,2,3\\n", options.Options(), "entries")
assert "numba" not in sys.modules and "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
