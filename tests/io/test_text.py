"""Text files: what is inferred, and where the reader stops to ask."""

import re

import numpy as np
import pytest

from lrbpdn import InputError
from lrbpdn.io.text import lines
from tests.io.saving import read, triples

HEAD = "user,item,rating\n"


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("1,2,3", {}, [(1, 2, 3)]),
        ("i,j,3\nk,l,4\n", {}, [("i", "j", 3), ("k", "l", 4)]),
        ("a,b,\nc,d,4\n", {}, [("c", "d", 4)]),
        ("#go,b,1\nc,d,4\n", {}, [("#go", "b", 1), ("c", "d", 4)]),
        ("Apollo 13\t5\t4\nRoute 66\t6\t2\n", {}, [("Apollo 13", 5, 4), ("Route 66", 6, 2)]),
        ("1, 2, 4.5\n", {}, [(1, 2, 4.5)]),
        ("1,\t2,\t4.5\n", {}, [(1, 2, 4.5)]),
        ("1 2 4,5 0,5\n3 4 1,5 2,5\n", {}, [(1, 2, 4.5), (3, 4, 1.5)]),
        ("1 2\t3\n", {}, [(1, 2, 3)]),
        ("1,2,3,2024-01-01 10:00:00 UTC\n", {}, [(1, 2, 3)]),
        ("a:b::c,d::3\n", {}, [("a:b", "c,d", 3)]),
        ('"a  b" 2 3\n', {}, [("a  b", 2, 3)]),
        (HEAD + '12" single, "b, c",3\n', {}, [('12" single', "b, c", 3)]),
        (HEAD + '"a\nb",2,3\n', {}, [("a\nb", 2, 3)]),
        (HEAD + "1e+05,2.0,3\n7,2,1\n", {}, [(7, 2, 1), (100000, 2, 3)]),
        (HEAD + "1E5,0x10,3\n", {}, [("1E5", "0x10", 3)]),
        (HEAD + "1,2,NA\n1,3,\\N\n1,4,null\n1,5, \n1,6,+7\n", {}, [(1, 6, 7)]),
        (HEAD + "1,2,True\n1,3,false\n", {}, [(1, 2, 1), (1, 3, 0)]),
        (HEAD + '1,2,"1,234.5"\n1,3,"2,000"\n', {}, [(1, 2, 1234.5), (1, 3, 2000)]),
        (HEAD + "1,2,3\n# a remark\n4,5,6\n", {}, [(1, 2, 3), (4, 5, 6)]),
        ("```csv\n" + HEAD + "1,2,3\n```\n", {}, [(1, 2, 3)]),
        ("1;2;1.234,5\n1;3;2.000\n1;4;−1 000\n", {}, [(1, 2, 1234.5), (1, 3, 2000), (1, 4, -1000)]),
        ("#,user,item,rating\n1,5,6,7\n", {}, [(5, 6, 7)]),
        ("row,col,value,user,score\n1,2,3,4,5\n", {}, [(1, 2, 3)]),
        ("a,b,c\n1,2,3\n", {"row_column": "C", "col_column": "a", "value_column": "b"}, [(3, 1, 2)]),
        ("user,item,2024\n1,2,3\n", {"value_column": "2024"}, [(1, 2, 3)]),
        ("0,1,2\n5,6,7\n", {"row_column": "0", "col_column": "1", "value_column": "2"}, [(5, 6, 7)]),
        (
            "1,2,3\n5,6,7\n",
            {"row_column": "2", "col_column": "1", "value_column": "3"},
            [(2, 1, 3), (6, 5, 7)],
        ),
        ("4.5,a,b\n", {"value_column": "1"}, [("a", "b", 4.5)]),
        ("1,2,978300760,4\n", {"value_column": "4"}, [(1, 2, 4)]),
        ("user;item;rating\n1;2;3\n1.000;2;4\n", {}, [("1", 2, 3), ("1.000", 2, 4)]),
        ("By:,Ann,,\n,Films,,\n,a,b,c\nx,1,,2\n", {"layout": "grid"}, [("x", "a", 1), ("x", "c", 2)]),
        ("1,2,978300760\n", {"value_column": "3"}, [(1, 2, 978300760)]),
        ("1,nan\nnan,4\n", {"layout": "grid"}, [(0, 0, 1), (1, 1, 4)]),
        ("    a  b\nx   1  2\n", {"layout": "grid"}, [("x", "a", 1), ("x", "b", 2)]),
        (",a,b,\nx,1,,\n,,,\n", {"layout": "grid"}, [("x", "a", 1)]),
    ],
)
def test_text_is_read_as_it_was_meant(content, options, expected):
    assert triples(read(content.encode(), **options)) == expected


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (HEAD + "1,2,3\n\n4,5,good\n", {}, "'good' at line 4.*value_column"),
        (HEAD + "1,2,3\n4,5,#DIV/0!\n", {}, "'#DIV/0!' at line 3"),
        (HEAD + "1,2,3\n" + HEAD, {}, "'rating' at line 3"),
        (HEAD + '"a\nb",2,3\n4,,6\n', {}, "'item' is empty at line 4"),
        (HEAD + "1,2,\n4,5,inf\n", {}, "inf at line 3"),
        (HEAD + "1,2,3\n4,5", {}, "Line 3 has 2 cells.*cut off"),
        (HEAD + "1,2,4,5\n1,3,2,5\n", {}, "Line 2 has 4 cells"),
        (HEAD + '1,2,3\n4,5,"6\n7,8,9\n', {}, "Line 3 opens a quote"),
        (HEAD + '1,2,3\n4,5,"6\n', {}, "Line 3 opens a quote"),
        (HEAD + '1,2,"1,234"\n', {}, "'1,234' at line 2.*decimals or thousands"),
        (HEAD + "1.23457E+11,2,3\n", {}, "line 2.*lost digits"),
        (HEAD + "a\0,2,3\n", {}, "line 2.*NUL"),
        (HEAD, {}, "no entries"),
        ("\n \n", {}, "no entries"),
        ("1;2;4,5\n1;3;2,5\n1;4;3.5\n", {}, "'3.5' at line 3.*both"),
        ("user,item,timestamp\n1,2,978300760\n", {"eta": 0.1}, "no column for value.*value_column"),
        ("user,item,rating,score\n1,2,3,4\n", {}, "'rating', 'score'.*value_column"),
        ("row,user,item,rating\n1,2,3,4\n", {}, "'row', 'user'.*row_column"),
        ("Kunde;Film;Note\n1;2;3\n", {}, "'Kunde', 'Film', 'Note'.*row_column"),
        ("1,2,978300760,4\n1,3,978300761,5\n", {}, "timestamps.*value_column"),
        ("1,2,#DIV/0!\n3,4,5\n", {}, "'#DIV/0!' at line 1"),
        ("1,2,4\n1,3,4,5\n2,3,3,5\n", {}, "Line 1 has 3 cells"),
        ("1,2,20240105,4\n1,3,20240106,5\n", {}, "timestamps"),
        ("Doe,J|7|2,5\nRoe,R|8|3,5\n", {}, "commas or at bars.*header"),
        ("1,2\n3,4\n", {"eta": 0.1}, "three columns"),
        ("0.5 1.25 3\n2.5 0.75 1\n", {}, "'0.5' at line 1.*layout=grid"),
        ("1,2,3,4,5,6,7,8\n" * 3, {}, "layout=grid"),
        (",10,20,30\n1,4,,5\n2,3,1,\n", {}, "layout=grid"),
        ("user,10,20\nann,4,5\nbob,3,1\n", {}, "layout=grid"),
        ("day,10,20,30\n1,4,5,2\n2,3,1,2\n", {}, "layout=grid"),
        (HEAD + "1,2,3\n", {"value_column": "ratng"}, "Did you mean 'rating'"),
        (HEAD + "1,2,3\n", {"layout": "grid"}, "columns of entries"),
        (",a,b\nx,1,two\n", {"layout": "grid"}, "'two' at line 2, cell 3"),
        (",a,b\nx,1,2\nx,3,4\n", {"layout": "grid"}, "'x' at line 2.*more than once"),
        (",a,b\nx,1,2\n,3,4\n", {"layout": "grid"}, "empty at line 3"),
        ("1,2\n,\n3,4\n", {"layout": "grid"}, "Line 2 is empty"),
    ],
)
def test_a_doubt_names_the_place_and_the_fix(content, options, words):
    with pytest.raises(InputError, match=words):
        read(content.encode(), **options)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0,1,2\n5,6,7\n", "pandas writes"),
        ("0,7,8,1\n1,7,9,2\n2,6,8,3\n", "row_column=2"),
        ("a,2\n3,4,5\n6,7,8\n", "skipped as a title"),
        ("1;2;1.234\n1;3;987\n", "'1.234' at line 1.*thousands"),
        (HEAD + "1,2,3\n4,5,6\nTotal,7,9\n", "'Total' at line 4"),
        (HEAD + "1.5,2,3\n2,2,3\n", "'1.5' at line 2.*kept as text"),
        (HEAD + "Zoe\u0308,2,3\nZo\xeb,2,3\n", "line 3.*looks like"),
        (HEAD + "ann,2,3\nANN,2,3\n", "'ANN' at line 3.*looks like 'ann'"),
        ('user,item,rating,note\n1,2,3,"so\n4,5,6,good"\n', "joins lines 2 to 3"),
    ],
)
def test_a_likely_reading_comes_with_a_warning(content, words):
    assert re.search(words, "\n".join(read(content.encode()).warnings))


def test_windows_1252_is_read_with_a_warning_and_other_code_pages_are_refused():
    entries = read((HEAD + "Zoë,€uro,3\n").encode("cp1252"))
    assert triples(entries) == [("Zoë", "€uro", 3)]
    assert "Windows-1252" in entries.warnings[0]
    for content in (
        "Иван,2,3\n".encode("cp1251"),
        "北京,2,3\n".encode("gbk"),
        b"Zo\xeb,2,3\nZo\xc3\xab,2,3\n",
    ):
        with pytest.raises(InputError, match=r"line 2.*Save the file as UTF-8"):
            read(HEAD.encode() + content)


def test_bytes_in_a_column_that_is_not_read_do_no_harm():
    entries = read(b"user,item,rating,review\n\xc3\xab,2,3,\xff\xfe\x81\n")
    assert (triples(entries), entries.warnings) == ([("ë", 2, 3)], ())


def test_a_long_preamble_hides_neither_the_header_nor_the_line_numbers():
    content = "# terms of use\n\n" * 20_000 + "# value,row,col\n3,1,2\n"
    assert triples(read(content.encode())) == [(1, 2, 3)]
    with pytest.raises(InputError, match="line 40,003"):
        read((content + "x,1,2\n").encode())


def test_a_grid_keeps_a_row_with_no_values():
    assert read(b",a,b\nx,1,2\ny,,\n", layout="grid").row_ids.tolist() == ["x", "y"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("block", [7, 64, 1000])
def test_the_ends_of_blocks_change_nothing(monkeypatch, block, encoding):
    monkeypatch.setattr(lines, "BLOCK", block)
    rows = [f'é{n},{n},{n / 4},"a\r\nb"' if n % 7 == 0 else f"é{n},{n},{n / 4}," for n in range(50)]
    content = "A title\r\n\r\nuser,item,rating,note\r\n" + "\r\n".join(rows) + "\r\n"
    assert triples(read(content.encode(encoding))) == sorted((f"é{n}", n, n / 4) for n in range(50))
    with pytest.raises(InputError, match=f"line {content.count(chr(10)) + 1}\\b"):
        read((content + "x,,1,\r\n").encode(encoding))


def test_what_comes_late_in_a_long_file_still_counts():
    body = "".join(f"{n};{n % 9};{n % 5}\n" for n in range(20_000))
    entries = read((body + "007;1;2,5\n").encode())
    assert (entries.row_ids.dtype.kind, entries.shape) == ("U", (20_001, 9))
    np.testing.assert_array_equal(entries.value, [*(np.arange(20_000) % 5), 2.5])
