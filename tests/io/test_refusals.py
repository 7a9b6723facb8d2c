"""Bad input gets an error with a stable code that names what is at fault."""

import gzip
import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest

from lrbpdn import InputError
from lrbpdn.io import check_header
from lrbpdn.options import Options
from tests.io.saving import named, npy, npz, parquet, read, zipped

GOOD = named(np.array([0, 1, 2]), np.array([0, 1, 1]), np.array([1.0, 2.0, 3.0]))
MARKET = b"%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 4\n"
CSR = {"format": b"csr", "shape": (2, 2), "data": [1.0, 2.0], "indices": [0, 1], "indptr": [0, 1, 2]}

IN_THE_HEADER = [
    (b"", "no_entries", "empty"),
    (bytes(range(256)) * 20, "unsupported_format", "no known format"),
    (b"# blank\n" * 1_100_000, "no_entries", "only comments"),
    (b"1," * 1_100_000, "limit_exceeded", "line is longer"),
    (pickle.dumps(GOOD), "unsupported_format", "pickle"),
    (b'[{"row": 1, "col": 2, "value": 3}]', "unsupported_format", "JSON"),
    (b"<!DOCTYPE html>\n<p>1, 2, 3", "unsupported_format", "HTML"),
    (zipped(**{"xl/workbook.xml": ""}), "unsupported_format", "as CSV"),
    (zipped(ratings="1,2,3", movies="1,a"), "ambiguous_input", "'ratings', 'movies'"),
    (npz(**GOOD)[:-40], "damaged_file", "cut off"),
    (npy(np.eye(9))[:-8], "damaged_file", r"cut off.*\(9, 9\)"),
    (parquet(GOOD)[:-40], "damaged_file", "cut off"),
    (gzip.compress(b"1,2,3\n" * 99)[:-9], "damaged_file", "cut off"),
    (npz(row=[1], col=[1], when=[1]), "missing_column", "for value.*'row', 'col', 'when'.*value_column"),
    (parquet({"a": [1], "col": [1], "value": [1]}), "missing_column", "for row.*'a', 'col', 'value'"),
    (npz(**GOOD | {"col": [1, 2]}), "uneven_arrays", "'row' has 3, 'col' has 2, 'value' has 3"),
    (npz(**GOOD | {"value": np.eye(3)}), "uneven_arrays", r"\(3, 3\)"),
    (npz(X=np.eye(3), mask=np.eye(2)), "uneven_arrays", r"\(2, 2\).*\(3, 3\)"),
    (npz(A=np.eye(3), B=np.eye(3)), "ambiguous_input", "'A', 'B'.*value_column"),
    (npz(**GOOD, shape=[3, 2.5]), "invalid_shape", "2.5"),
    (npz(**GOOD | {"row": np.array(["a", "b", "c"], object)}), "unsupported_format", "dtype=str"),
    (npz(row=[], col=[], value=[]), "no_entries", "no entries"),
    (npz(traces=np.ones((2, 2, 4)), dt=0.004), "unsupported_format", "Send it as traces"),
    (npy(np.ones((2, 2, 4))), "unsupported_format", r"\(2, 2, 4\)"),
    (parquet(GOOD | {"value": np.array([1, 2, 3], "M8[s]")}), "invalid_value", "timestamp.*value_column"),
    (parquet(GOOD | {"row": [[1], [2], [3]]}), "invalid_id", "list.*row_column"),
    (MARKET.replace(b"general\n2 2", b"symmetric\n2 3"), "damaged_file", "2 × 3"),
]

DEEPER = [
    (npz(**GOOD, shape=(2, 2)), "outside_shape", r"'row' has 2 at entry 2.*\(2, 2\).*subtract 1"),
    (npz(**GOOD | {"col": np.int8([0, -1, 1])}, shape=(3, 300)), "outside_shape", "'col' has -1 at entry 1"),
    (npz(**GOOD | {"col": ["0", "a", "1"]}, shape=(3, 3)), "invalid_id", "'a' at entry 1"),
    (npz(**GOOD, weight=[1, -2, 1]), "invalid_weight", "-2 at entry 1"),
    (npz(**GOOD, weight=[1, 1, np.inf]), "invalid_weight", "inf at entry 2"),
    (parquet(GOOD | {"weight": [1, None, 1]}), "invalid_weight", "empty at entry 1"),
    (parquet(GOOD | {"value": ["1", "two", None]}), "invalid_value", "'two' at entry 1"),
    (npz(**GOOD | {"value": [np.nan] * 3}), "no_entries", "all 3 values"),
    (npz(**GOOD | {"row": np.float32([1, 2, 2**24])}), "invalid_id", "rounded"),
    (npz(**GOOD | {"row": [b"\xff", b"a", b"b"]}), "invalid_id", "not text"),
    (npz(**GOOD | {"row": [True, False, True]}), "invalid_id", "not bool"),
    (npz([1, 2], [1, 2], [978300760, 978300761], [4, 5]), "ambiguous_input", "timestamps"),
    (npy([[1, np.nan], [2, -np.inf]]), "invalid_value", "-inf at row 1, column 1"),
    (npz(X=[[1, np.nan]], mask=[[False, True]]), "no_entries", "invert"),
    (npz(**CSR | {"indices": [0, 7]}), "damaged_file", "indices"),
    (npz(**CSR | {"indptr": [0, 9, 2]}), "damaged_file", "indptr"),
    (MARKET, "damaged_file", "promises 2 values, and 1 follow"),
    (MARKET + b"3 1 1\n", "damaged_file", "Line 4"),
    (MARKET + b"2 2 4,5\n", "invalid_value", "Line 4 is '2 2 4,5'"),
    (MARKET + b"2 2 4 5\n", "invalid_value", "Line 4"),
    (MARKET.replace(b"real", b"pattern"), "invalid_value", "Line 3.*2 plain numbers"),
    (MARKET + b"2 2 4x", "invalid_value", "Line 4"),
    (MARKET.replace(b"real", b"integer") + b"2 2 4.5\n", "invalid_value", "Line 4"),
    (([1, 2],) * 5, "missing_column", "5 items"),
    (([1, 2], [1, 2], 3), "uneven_arrays", r"shape \(\)"),
    (([1, [2]], [1, 2], [1, 2]), "invalid_id", r"\[2\] at entry 1"),
    (pd.DataFrame([[1, 2, 3, 4]], columns=["row", "col", "value", "value"]), "ambiguous_input", "'value'"),
    (None, "unsupported_format", "NoneType"),
    ("no/such/file.csv", "unreadable_file", "no/such/file.csv"),
    (io.TextIOWrapper(io.BytesIO(b"1,2,3")), "unreadable_file", "'rb'"),
]


def cases(rows):
    return pytest.mark.parametrize(("source", "code", "words"), rows, ids=[row[2] for row in rows])


def assert_refused(action, code, words):
    with pytest.raises(InputError) as caught:
        action()
    assert (caught.value.code, caught.value.field) == (code, "entries"), caught.value.detail
    assert re.search(words, caught.value.detail)


@cases(IN_THE_HEADER)
def test_what_a_header_shows_is_refused_at_once(source, code, words):
    assert_refused(lambda: check_header(source, Options(), "entries"), code, words)
    assert_refused(lambda: read(source), code, words)


@cases(DEEPER)
def test_a_deeper_fault_is_refused_when_it_is_read(source, code, words):
    assert_refused(lambda: read(source), code, words)


def test_an_option_that_does_not_fit_the_input_is_refused():
    assert_refused(lambda: read(np.eye(2), row_column="user"), "unused_option", "row_column")
    assert_refused(lambda: read(npz(**GOOD), layout="grid"), "unused_option", "layout=grid")
    assert_refused(
        lambda: read(npz(**GOOD, shape=(3, 2)), shape=(4, 4)), "invalid_shape", r"\(4, 4\).*\(3, 2\)"
    )


def test_a_flipped_bit_in_an_npz_is_caught_by_its_checksum():
    content = bytearray(npz(**named(np.arange(9000), np.arange(9000), np.ones(9000))))
    content[-5000] ^= 1
    assert_refused(lambda: read(bytes(content)), "damaged_file", "CRC")
