"""Random tables in random forms come back as they were, and damaged copies get an InputError at worst."""

import contextlib

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lrbpdn import InputError
from lrbpdn.io import check_header, holds_traces, read_priors
from lrbpdn.options import Options
from tests.io import saving
from tests.io.saving import read, triples


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


LETTERS = st.sampled_from(list("ab07 ,;|:\"'#.-é東😀")) | st.characters(categories=["L", "N", "P", "S"])
WORDS = st.text(LETTERS, min_size=1, max_size=6).filter(lambda word: word == word.strip())
IDS = st.one_of(
    st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1, max_size=6).map(np.int64),
    st.lists(st.integers(2**63, 2**64 - 1), min_size=1, max_size=6).map(np.uint64),
    st.lists(st.integers(-3, 300), min_size=1, max_size=6).map(np.int16),
    st.lists(WORDS, max_size=6).map(lambda words: np.array(["x", *words])),
)
VALUES = st.floats(-5e8, 5e8).filter(lambda value: len(repr(value).partition(".")[2]) != 3)


@st.composite
def tables(draw):
    rows, cols = draw(IDS), draw(IDS)
    length = max(len(rows), len(cols)) + draw(st.integers(0, 6))
    return np.resize(rows, length), np.resize(cols, length), np.array([draw(VALUES) for _ in range(length)])


@seeded(400)
@given(tables(), st.sampled_from(sorted(saving.FILES | saving.OBJECTS)))
def test_a_random_table_in_a_random_form_is_read_back(table, form):
    entries = read((saving.FILES | saving.OBJECTS)[form](*table))
    assert sorted(triples(entries)) == sorted(zip(*(part.tolist() for part in table), strict=True))
    assert entries.row_ids.tolist() == sorted(set(table[0].tolist()))


@seeded(60)
@given(st.sampled_from("bhilBHIL"), st.integers(0, 63), st.integers(1, 5000), st.integers(0, 99))
def test_integer_ids_of_any_spread_are_numbered_as_np_unique_numbers_them(letter, bits, length, seed):
    rng, info = np.random.default_rng(seed), np.iinfo(letter)
    low = int(rng.choice(np.array([info.min, 0, max(info.max - 2**bits, 0)], object)))
    ids = rng.integers(low, min(low + 2**bits, info.max), length, letter, endpoint=True)
    entries, (distinct, positions) = read((ids, ids, np.ones(length))), np.unique(ids, return_inverse=True)
    assert (entries.row_ids.tolist(), entries.row.tolist()) == (distinct.tolist(), positions.tolist())


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(len(content) + 1) * rng.choice([1, 1, 0.1]))
        marks = rng.choice(list(b'\0\n\r\t ",;:#%-.e019\xff'), rng.integers(1, 4)).astype(np.uint8).tobytes()
        start, stop, new = [
            (at, len(content), b""),
            (at, at + 1, rng.bytes(1)),
            (at, at + len(marks), marks),
            (at, at, marks),
            (at, at + rng.integers(1, 30), b""),
        ][rng.integers(5)]
        content[start:stop] = new
    return bytes(content)


def test_a_parquet_footer_with_any_one_byte_changed_is_read_or_refused():
    """Some of these abort the process in pyarrow's accessors for a column's metadata."""
    whole = saving.parquet({"row": ["a", "b"], "col": [1, 2], "value": [3.0, 4.0]}, store_schema=False)
    outcomes = set()
    for at in range(len(whole) - 8 - int.from_bytes(whole[-8:-4], "little"), len(whole)):
        for byte in (0, whole[at] ^ 2):
            try:
                outcomes.add(len(read(whole[:at] + bytes([byte]) + whole[at + 1 :]).value))
            except InputError as error:
                outcomes.add(error.code)
    assert {2, "damaged_file"} <= outcomes


def test_damaged_copies_are_read_or_refused():
    rng = np.random.default_rng(0)
    table = np.array([0, 0, 1, 2, 3]), np.array([0, 2, 1, 1, 2]), np.array([1.5, 2, 0.25, 4, 5])
    forms = [*saving.FILES.values(), *saving.NUMBERED.values(), *saving.GRIDS.values()]
    files = [content for save in forms if isinstance(content := save(*table), bytes)]
    outcomes = set()
    for content in files * 15:
        copy, options = damaged(content, rng), {"layout": "grid"} if rng.random() < 0.2 else {}
        assert not holds_traces(copy)
        with contextlib.suppress(InputError):
            read_priors(copy)
        try:
            check_header(copy, Options.parse(options), "entries")
            entries = read(copy, **options)
        except InputError as error:
            outcomes.add(error.code)
        else:
            assert np.isfinite(entries.value).all()
            assert entries.row.max() < entries.shape[0] and entries.col.max() < entries.shape[1]
            outcomes.add("read")
    assert {"read", "damaged_file", "missing_column", "uneven_arrays", "invalid_value"} <= outcomes
