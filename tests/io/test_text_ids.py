"""Text ids are hashed a window at a time and sorted by their first bytes. NumPy gives the right answer."""

import numpy as np
import pyarrow as pa
import pytest

from lrbpdn import InputError
from lrbpdn.io import arrow
from lrbpdn.io import parquet as parquet_reader
from lrbpdn.io.text import lines
from tests.io.saving import named, parquet, read

COUNT = 3000
STYLES = {
    "short": "u{}".format,
    "one prefix": "https://example.org/users/{}".format,
    "two prefixes": lambda n: f"{'ab'[n % 2]}-a-long-way-to-{n}",
    "cut within a letter": lambda n: "éè"[n % 2] + "日本語"[n % 3] * (n % 5) + str(n),
    "prefixes of each other": lambda n: "a" * (1 + n % 40),
    "some long": lambda n: f"u{n}" + "x" * 200 * (n % 300 == 0),
}
FORMS = {
    "csv": lambda table: b"row,col,value\n" + "".join(f"{row},1,1\n" for row in table["row"]).encode(),
    "small groups": lambda table: parquet(table, row_group_size=50),
    "dictionary": lambda table: parquet(table, row_group_size=500),
    "full dictionary": lambda table: parquet(
        table, row_group_size=500, dictionary_pagesize_limit=200, write_batch_size=10
    ),
    "plain": lambda table: parquet(table, row_group_size=500, use_dictionary=False),
    "chunks": lambda table: pa.Table.from_batches(pa.table(table).to_batches(70)),
}


@pytest.fixture(autouse=True)
def small_windows(monkeypatch):
    monkeypatch.setattr(arrow, "_WINDOW_BYTES", 500)
    monkeypatch.setattr(arrow, "_WINDOW_RATIO", 0.5)
    monkeypatch.setattr(parquet_reader, "_LARGE_GROUP", 100)
    monkeypatch.setattr(lines, "BLOCK", 1000)


def drawn(style):
    return [STYLES[style](n) for n in np.random.default_rng(0).integers(1000, size=COUNT).tolist()]


def table_of(rows):
    return named(rows, np.ones(len(rows), int), np.ones(len(rows)))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("style", STYLES)
def test_ids_and_positions_are_those_of_numpy(style, form):
    rows = drawn(style)
    entries = read(FORMS[form](table_of(rows)))
    ids, positions = np.unique(rows, return_inverse=True)
    np.testing.assert_array_equal(entries.row_ids, ids, strict=True)
    np.testing.assert_array_equal(entries.row, positions)


@pytest.mark.parametrize("form", [form for form in FORMS if form != "csv"])
def test_the_first_null_is_named_where_whole_groups_are_null(form):
    rows = drawn("short")
    rows[1490:2010] = [None] * 520
    with pytest.raises(InputError, match=r"is empty at entry 1,490 .* first of 520"):
        read(FORMS[form](table_of(rows)))


def test_text_after_blocks_of_integers_makes_all_ids_text():
    rows = [*map(str, range(COUNT)), "last"]
    entries = read(FORMS["csv"](table_of(rows)))
    assert entries.row_ids[entries.row].tolist() == rows


def test_copies_of_a_dictionary_s_words_do_not_count_as_unpacked(monkeypatch):
    overflowing = [f"u{n}" for n in range(5000)]
    content = parquet(
        table_of(overflowing + ["y" * 100] * 20_000),
        row_group_size=5000,
        dictionary_pagesize_limit=200,
        write_batch_size=10,
    )
    monkeypatch.setenv("LRBPDN_MAX_UNPACKED_BYTES", "600000")
    assert read(content).shape == (5001, 1)


def test_an_index_outside_its_dictionary_is_refused():
    chunks = [pa.DictionaryArray.from_arrays([1], [word], safe=False) for word in "ab"]
    with pytest.raises(ValueError, match="points outside"):
        arrow.gathered("row", chunks, 2)
