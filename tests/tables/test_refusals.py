"""A table that cannot be filled in gets an answer that names the cause and the fix."""

import io
import zipfile

import numpy as np
import pyarrow as pa
import pytest

from lrbpdn.errors import InputError
from lrbpdn.io.tables import check_table
from lrbpdn.options import Options
from tests.tables.filling import by_means, read, saved, workbook

TEXT = b"part,x\na,1.5\nb,\nc,2.5\n"
BOOK = workbook({"Parts": [["x", "y"], [1, 2], [3, None]]})


def days(*stamps):
    return ("day,x\n" + "".join(f"{stamp},1.5\n" for stamp in stamps)).encode()


@pytest.mark.parametrize(
    ("raw", "options", "code", "words"),
    [
        (b"", {}, "no_entries", "empty"),
        (b"\n\n", {}, "no_entries", "only blank lines"),
        (b"a,b\n", {}, "no_entries", "no rows"),
        (b"name,town\nAnn,Oslo\nBo,\n", {}, "no_entries", "no column of numbers.*'name', 'town'"),
        (b"id,x\n1,\n2,\n", {}, "no_entries", "no column of numbers"),
        (TEXT + b"d,1,2\n", {}, "uneven_arrays", "Line 5 has 3 cells"),
        (TEXT + b'"d,1\n', {}, "damaged_file", "Line 5 opens a quote"),
        (b'x,y\n"1,234",1\n"2,345",2\n', {}, "invalid_value", "line 2.*decimals or thousands"),
        (TEXT + b"\x81,1\n", {}, "unsupported_format", "Line 5.*Set encoding"),
        (TEXT, {"encoding": "klingon"}, "unsupported_format", "no encoding 'klingon'"),
        (TEXT, {"encoding": "zlib"}, "unsupported_format", "no encoding 'zlib'"),
        (TEXT, {"sheet": "A"}, "unused_option", "sheet is for a workbook"),
        (TEXT, {"time_column": "t"}, "missing_column", "one of 'part', 'x'"),
        (TEXT, {"time_column": "part"}, "invalid_value", "neither dates nor numbers"),
        (TEXT, {"time_column": "x"}, "invalid_value", "no time at line 3"),
        (TEXT, {"add_times": True}, "unused_option", "time_column"),
        (days("2025-01-01", "2025-01-03", "2025-01-06"), {"add_times": True}, "invalid_value", "no regular"),
        (days("2025-01-01", "2025-01-02", "2925-01-03"), {"add_times": True}, "limit_exceeded", "mistyped"),
        (BOOK, {"sheet": "Prices"}, "missing_column", "one of 'Parts'"),
        (BOOK, {"encoding": "cp1251"}, "unused_option", "encoding is for a text file"),
        (BOOK[:-30], {}, "damaged_file", "cut off"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "unsupported_format", "Save it as xlsx"),
        (b"PAR1\x15" + bytes(99), {}, "damaged_file", "parquet"),
        (b"%%MatrixMarket matrix array real general\n", {}, "unsupported_format", "not a table"),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_file_is_refused_at_the_upload_and_when_it_is_read(raw, options, code, words):
    for attempt in (lambda: check_table(raw, Options.parse(options)), lambda: read(raw, **options)):
        with pytest.raises(InputError, match=words) as caught:
            attempt()
        assert caught.value.code == code and caught.value.field in ("table", "encoding", *options)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (np.zeros((2, 2, 2)), "Reshape"),
        (np.zeros((2, 2), complex), "real numbers"),
        (np.zeros((0, 2)), "no rows"),
        (np.full((2, 2), np.nan), "no column of numbers"),
        (pa.table({"a": ["x", "y"]}), "no column of numbers"),
        ({"a": [1]}, "dict is no table"),
    ],
)
def test_an_object_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        read(given)


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread(monkeypatch):
    with zipfile.ZipFile(file := io.BytesIO(BOOK), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b"not even XML" * 100_000)
    monkeypatch.setenv("LRBPDN_MAX_UNPACKED_BYTES", "1000000")
    for attempt in (check_table, lambda raw, _: read(raw)):
        with pytest.raises(InputError, match=r"workbook would unpack.*LRBPDN_MAX_UNPACKED_BYTES"):
            attempt(file.getvalue(), Options())


def test_a_column_with_no_value_stays_empty_with_a_warning():
    filled = by_means("part,spare,x\na,,1.5\nb,NA,\nc,,2.5\n")
    assert saved(filled) == b"part,spare,x\na,,1.5\nb,NA,2.0\nc,,2.5\n"
    assert "no value at all in 'spare'" in filled.result.warnings[0]


def test_the_start_of_a_long_upload_is_checked_without_its_end():
    raw = "é,x\n".encode() + b"a,1.5\n" * 800_000 + b"\x81"
    check_table(raw, Options())
    with pytest.raises(InputError, match="Line 1 is not ascii"):
        check_table(raw, Options(encoding="ascii"))
