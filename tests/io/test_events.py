"""Event logs: entries with no values, their times, and the forms that such logs take."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from lrbpdn import InputError
from lrbpdn.io import check_header, read_entries
from lrbpdn.io.text import lines
from lrbpdn.options import Options
from tests.io.saving import npz, parquet, read, triples

LOG = {"user": [1, 1, 2], "item": [7, 8, 7]}
EVENTS = [(1, 7, 1), (1, 8, 1), (2, 7, 1)]
SECONDS = [1_700_000_000, 1_700_000_060, 1_600_000_000]
MOMENTS = np.array(SECONDS, "M8[s]")
TABLES = pytest.mark.parametrize(
    "save",
    [dict, pd.DataFrame, parquet, lambda t: npz(**t), lambda t: pd.DataFrame(t).to_csv().encode()],
    ids=["dict", "pandas", "parquet", "npz", "csv"],
)
BARE = [
    tuple(LOG.values()),
    npz(*LOG.values()),
    b"1,7\n1,8\n2,7\n",
    b"1,7,\n1,8,\n2,7,\n",
    b"# user item\n1 7\n1 8\n2 7\n",
    b"Clicks\n\nitem;user\n7;1\n8;1\n7;2\n",
    b"session_id,video_id,event\n1,7,view\n1,8,buy\n2,7,view\n",
    b"1\t7\t1700000000\n1\t8\t1700000001\n2\t7\t1700000002\n",
    b"1,7,2024-01-01 10:00\n1,8,2024-01-02 10:00\n2,7,2024-01-03 10:00\n",
    b"7:\n1\n2\n8:\n1\n",
    b"%%MatrixMarket matrix coordinate pattern general\n3 9 3\n2 8\n2 9\n3 8\n",
]


@pytest.mark.parametrize("source", BARE, ids=range(len(BARE)))
def test_with_no_value_column_each_entry_counts_one_unless_values_are_asked_for(source):
    entries = read(source)
    assert (triples(entries), entries.value.dtype, entries.warnings) == (EVENTS, np.float32, ())
    assert entries.reading.columns.keys() == {"row", "col"}
    assert triples(read(source, objective="ranking", ridge=1.0)) == EVENTS
    for options in ({"eta": 0.1}, {"objective": "values"}):
        with pytest.raises(InputError, match="objective=ranking"):
            read(source, **options)


@TABLES
def test_unread_numbers_are_refused_by_name_unless_they_are_times(save):
    for extra in ({}, {"when": SECONDS}, {"day": [1, 2, 3]}, {"seen": MOMENTS}, {"how": ["a", "b", "a"]}):
        assert triples(read(save(LOG | extra))) == EVENTS
    for name, numbers in (("note", [4.5, np.nan, 2]), ("watch_time", [3, 9, 1]), ("liked", [True] * 3)):
        with pytest.raises(InputError, match=f"'{name}' holds numbers.*value_column.*objective=ranking"):
            read(save(LOG | {name: numbers}))
        assert triples(read(save(LOG | {name: numbers}), objective="ranking")) == EVENTS


def test_a_first_line_of_words_is_an_event_unless_it_differs_from_the_rest():
    assert triples(read(b"u1,a\nu2,b\n")) == [("u1", "a", 1), ("u2", "b", 1)]
    assert triples(read(b"ann\tApollo 13\nann\tUp\nbo\tRoute 66\n"))[0] == ("ann", "Apollo 13", 1)
    assert "If it is a header" in read(b"Kunde,Film\nann,Up\nann,It\n").warnings[0]
    assert triples(read(b"Kunde,Film\nann,Up\n", row_column="Kunde", col_column="Film")) == [("ann", "Up", 1)]
    for first in ("NA", "#go"):
        assert triples(read(f"{first},7\nx,8\n".encode())) == [(first, 7, 1), ("x", 8, 1)]
    for content in (b"Kunde,Film\nu1,7\nu2,8\n", b"hello world\n"):
        with pytest.raises(InputError, match="row_column"):
            read(content)


def test_pairs_may_be_the_rows_or_the_columns_of_an_array():
    pairs = np.column_stack([np.arange(12), np.arange(12) % 3])
    for array in (pairs, pairs.T):
        assert triples(read(array, layout="entries")) == [(i, i % 3, 1) for i in range(12)]
        with pytest.raises(InputError, match="layout=entries"):
            read(array, objective="ranking")


@TABLES
@pytest.mark.parametrize("time", [SECONDS, MOMENTS, MOMENTS.astype(str)], ids=["numbers", "stamps", "text"])
def test_times_follow_the_entries_that_are_kept(save, time):
    entries = read(save(LOG | {"rating": [1, np.nan, 3], "at": time}), time_column="at")
    assert (entries.time.tolist(), entries.time.dtype) == (SECONDS[::2], np.float64)


@pytest.mark.parametrize(
    "spelling",
    ["%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%a, %d %b %Y %T GMT", "%FT%T%z"],
)
def test_dates_in_any_usual_spelling_are_the_same_times(spelling):
    texts = [datetime.fromtimestamp(second, UTC).strftime(spelling) for second in SECONDS]
    assert read(LOG | {"at": texts}, time_column="at").time.tolist() == SECONDS


def test_times_may_have_a_zone_a_number_for_their_column_or_be_the_ids():
    zoned = pd.Series(MOMENTS).dt.tz_localize("UTC").dt.tz_convert("Asia/Kolkata")
    assert read(pd.DataFrame(LOG | {"at": zoned}), time_column="at").time.tolist() == SECONDS
    entries = read(b"5,1,7\n6,1,8\n4,2,7\n", time_column="1")
    assert (triples(entries), entries.time.tolist()) == (EVENTS, [5, 6, 4])
    assert read(b"row,col,value\n1970-01-02,a,3\n", time_column="row").time.tolist() == [86_400]


def test_a_time_that_is_wrong_doubtful_or_has_no_place_says_so():
    for cell, words in (("soon", "'soon' at line 3"), ("", "empty at line 3")):
        with pytest.raises(InputError, match=f"{words}.*time_column"):
            read(f"user,item,at\n1,2,2024-01-01\n1,3,{cell}\n".encode(), time_column="at")
    doubtful = read(b"user,item,at\n1,2,01/02/2024\n1,3,02/02/2024\n", time_column="at")
    assert "day first" in doubtful.warnings[0]
    for source, options in ((np.eye(2), {}), (BARE[-1], {}), (b",a\nx,1\n", {"layout": "grid"}), (LOG, {})):
        with pytest.raises(InputError, match="time_column"):
            read(source, time_column="at", **options)
    assert triples(read_entries(LOG, Options(time_column="at"), "validation")) == EVENTS


@pytest.mark.parametrize(
    "header",
    ["user_id,parent_asin,rating", "user_id:token,item_id:token,rating:float", "anonUserId,page,stars"],
)
def test_a_name_may_have_a_type_or_a_word_before_it(header):
    assert triples(read(f"{header},num_items\n1,2,3,4\n".encode())) == [(1, 2, 3)]


def test_a_usual_name_wins_over_a_rarer_one():
    assert triples(read(b"session,user,parent_asin,asin,rating\n1,2,3,4,5\n")) == [(2, 4, 5)]


@pytest.mark.parametrize("block", [16, 1 << 20])
def test_a_line_with_an_id_and_a_colon_opens_its_block(monkeypatch, block):
    monkeypatch.setattr(lines, "BLOCK", block)
    content = b"7:\r\n1,4,1970-01-02\r\n2,5,1970-01-03\r\n \r\n9:\r\n8:\r\n1,3,1970-01-01\r\n"
    check_header(gzip.compress(content), Options())
    entries = read(content, time_column="3")
    assert triples(entries) == [(1, 7, 4), (1, 8, 3), (2, 7, 5)]
    assert entries.time.tolist() == [86_400, 172_800, 0]
    assert triples(read(content, row_column="4")) == [(7, 1, 4), (7, 2, 5), (8, 1, 3)]
    with pytest.raises(InputError, match="'x' at line 8"):
        read(content + b"2,x,1970-01-01\n")
    assert triples(read(b"2024:\n1,2,3\n")) == [(1, 2, 3)]


def test_values_that_are_nearly_all_zero_suggest_ranking():
    row, shown = np.arange(100), np.arange(100) % 20 == 0
    assert "95% of the values are 0" in read((row, row, shown)).warnings[0]
    assert read((row, row, shown), objective="ranking").warnings == read((row, row, row % 2)).warnings == ()
