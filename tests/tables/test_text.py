"""Delimited text: read as a person would, and handed back with only the gaps changed."""

import codecs
import gzip

import numpy as np
import pytest

from tests.tables.filling import by_means, kinds, read, saved

HOLED = "part,length,mass\na,1.5,10\nb,,20\nc,2.5,\nd,3.5,60\n"
WHOLE = "part,length,mass\na,1.5,10\nb,2.5,20\nc,2.5,30\nd,3.5,60\n"


def handed_back(text, **options):
    return saved(by_means(text, **options)).decode()


def lines(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "plain": lambda text: text,
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": lambda text: text[:-1],
    "byte-order mark": lambda text: "\ufeff" + text,
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "double colons": lambda text: text.replace(",", "::"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "excel's hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Parts, measured in March\n\n" + text,
    "padded title": lambda text: "Parts,,\n,,\n" + text,
    "settings above": lambda text: "Station,Oslo\nYear,2024\n\n" + text,
    "comments": lambda text: "# made by hand, in May\n" + text.replace("\nc", "\n# a remark\nc"),
    "units": lambda text: text.replace("mass\n", "mass\n,m,kg\n"),
    "dashes for units": lambda text: text.replace("mass\n", "mass\n,-,-\n"),
    "groups above": lambda text: ",sizes,\n" + text,
    "totals": lambda text: text + "Total,7.5,\n",
    "means": lambda text: text + "\nMean,2.5,30\n",
    "footnote": lambda text: text + "Source: the works\n",
    "blank rows": lambda text: text.replace("\nc", "\n\n,,\nc") + ",,\n\n",
    "header again": lambda text: text.replace("\nc", "\npart,length,mass\nc"),
    "second table": lambda text: text + "\nplant,area,staff\nnorth,,4\nsouth,900,5\n",
    "separator at line ends": lines(lambda line: line + ","),
    "empty first column": lines(lambda line: "," + line),
    "quoted labels": lambda text: text.replace("\nb,", '\n"b, ""the""\r\nsecond",'),
    "stray quote": lambda text: text.replace("\nb,", '\nb 5",'),
    "row names with no corner": lambda text: text.removeprefix("part,"),
    "no header": lambda text: text.split("\n", 1)[1],
}


@pytest.mark.parametrize("form", FORMS)
def test_only_the_gaps_change(form):
    assert handed_back(FORMS[form](HOLED)) == FORMS[form](WHOLE)
    expected = [[1.5, 10], [np.nan, 20], [2.5, np.nan], [3.5, 60]]
    np.testing.assert_array_equal(read(FORMS[form](HOLED)).measurements.values, expected)


@pytest.mark.parametrize("word", ["NA", "n/a", "-", "?", "#N/A", "#DIV/0!", " ", '""', "nan"])
def test_words_for_no_value_are_filled(word):
    assert handed_back(HOLED.replace(",,", f",{word},").replace(",\n", f",{word}\n")) == WHOLE


@pytest.mark.parametrize(
    "header", ["id,7,3,12", "Stück,400.5,410.5,433", ",7,3,12", "P,2001,2002,2003", "0,1,2,3"]
)
def test_a_header_may_be_numbers(header):
    filled = by_means(f"{header}\nP1,1,,3\nP2,2,3,4\nP3,4,4,\n")
    assert (filled.table.column_names, len(filled.table)) == (header.split(","), 3)


def test_a_first_line_that_could_be_either_is_data_with_a_warning():
    filled = by_means("fruit,7,3\npear,1,\nplum,2,3\n")
    assert len(filled.table) == 3 and "Line 1 has numbers" in filled.result.warnings[0]


def test_a_label_with_no_values_is_a_row_and_not_a_remark():
    text = "name,h,w\nAnn,,\nBo,170,60\nCy,180,70\nEve van Dam,,\n"
    assert handed_back(text) == text.replace(",,", ",175,65")


def test_one_column_may_have_decimal_commas():
    assert handed_back("x\n1,5\nNA\n2,5\n") == "x\n1,5\n2,0\n2,5\n"


def test_columns_lined_up_with_spaces():
    text = "  x    y\n 1.0   NA\n  NA    4\n 3.0    8\n"
    assert handed_back(text) == "  x    y\n 1.0   6\n  2.0    4\n 3.0    8\n"


def test_a_line_that_stops_short_is_completed_with_a_warning():
    filled = by_means("id,a,b,c\nx,1,2,3\ny,3\nz,5,4,7\n")
    assert saved(filled) == b"id,a,b,c\nx,1,2,3\ny,3,3,5\nz,5,4,7\n"
    assert "Line 3 has fewer cells" in filled.result.warnings[0]


@pytest.mark.parametrize("below", ["", "\nA remark below\n"])
def test_an_empty_row_of_a_table_with_no_labels_is_filled(below):
    assert handed_back(f"a,b\n1.5,2\n,\n3.5,6\n,\n{below}") == f"a,b\n1.5,2\n2.5,4\n3.5,6\n,\n{below}"


@pytest.mark.parametrize(
    ("given", "mean"),
    [
        (["1.50", "2.50"], "2.00"),
        (["1.25", "2.75", "2"], "2"),
        (["-0,02", "0,01", "0,01"], "0,00"),
        (["1.234,5", "3.234,5"], "2.234,5"),
        (["1 000 000", "3 000 000"], "2 000 000"),
        (["1,234.5", "3,234.5"], "2,234.5"),
        (["$1.50", "-$5.50"], "-$2.00"),
        (["1,50 €", "2,50 €"], "2,00 €"),
        (["10%", "30%"], "20%"),
        (["10 kg", "30 kg"], "20 kg"),
        (["−1.5", "−2.5"], "-2.0"),
        (["1e-20", "3e-20"], "2e-20"),
        (["0.1", "0.30000000000000004", "0.6"], "0.3333333"),
    ],
)
def test_a_filled_number_is_written_as_its_column_is(given, mean):
    text = "id;x\n" + "".join(f"r{at};{cell}\n" for at, cell in enumerate(given))
    assert handed_back(text + "r9;\n") == f"{text}r9;{mean}\n"


@pytest.mark.parametrize(
    ("text", "values", "last"),
    [
        ('x,y\n"1,200",0.5\n"3,400",1.5\n,1\n', [1200, 3400], '"2,300",1'),
        ("x;y\n1.200;0,5\n3.400;1,5\n;1\n", [1200, 3400], "2.300;1"),
        ("x;y\n1,200;0,5\n3,400;1,5\n;1\n", [1.2, 3.4], "2,300;1"),
    ],
)
def test_other_columns_settle_whether_a_mark_is_decimal(text, values, last):
    assert read(text).measurements.values[:2, 0].tolist() == values
    assert handed_back(text).splitlines()[-1] == last


@pytest.mark.parametrize(
    ("codec", "mark", "option"),
    [
        ("utf-16-le", codecs.BOM_UTF16_LE, None),
        ("utf-16-be", codecs.BOM_UTF16_BE, "cp1251"),
        ("utf-16-le", b"", None),
        ("utf-32-le", codecs.BOM_UTF32_LE, None),
        ("cp1251", b"", "windows-1251"),
        ("shift_jis", b"", "shift_jis"),
    ],
)
def test_the_encoding_comes_back(codec, mark, option):
    holed, whole = (mark + text.replace("mass", "вес").encode(codec) for text in (HOLED, WHOLE))
    filled = by_means(holed, encoding=option)
    assert (saved(filled), filled.table.column_names[2], filled.result.warnings) == (whole, "вес", [])


def test_an_unnamed_code_page_comes_back_unchanged_with_a_warning():
    holed, whole = (text.replace("mass", "вес").encode("cp1251") for text in (HOLED, WHOLE))
    filled = by_means(holed)
    assert saved(filled) == whole
    assert "set encoding" in filled.result.warnings[0]


def test_a_packed_file_comes_back_unpacked():
    assert handed_back(gzip.compress(HOLED.encode())) == WHOLE


def column(name, cells):
    return f"{name},x\n" + "".join(f"{cell},{at * at % 7}.5\n" for at, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("weight", ["1.5", "", "2"] * 4, "number"),
        ("count", ["1", "", "7.0"] * 4, "whole"),
        ("NO", ["1", "", "7"] * 4, "whole"),
        ("time", ["9.5", "3.1", "7.7", "1.2", "8.0", "2.2"], "number"),
        ("smoker", ["Yes", "no", ""] * 4, "yes_no"),
        ("smoker", ["0", "1", ""] * 4, "yes_no"),
        ("sex", ["male", "female", "male", "NA"] * 4, "category"),
        ("sample_id", ["17", "4", "4", "90"], "label"),
        ("n", ["1", "2", "3", "4", "5"], "label"),
        ("", ["3", "0", "2", "1"], "label"),
        ("town", ["01067", "10115", "", "80331"], "label"),
        ("card", ["12345678901234567891", "22345678901234567893"], "label"),
        ("name", ["Ann", "Bo", "Cy", "Di"], "label"),
        ("note", ["fine", "cracked", "fine", ""] * 4, "text"),
        ("seen", ["twice", "", "", "again", "", ""] * 4, "text"),
        ("mark", ["x", ""] * 6, "text"),
        ("year", ["2001", "2002", "2004", "2005"], "time"),
        ("spare", [""] * 4, "empty"),
    ],
)
def test_what_a_column_is_taken_to_be(name, cells, kind):
    filled = by_means(column(name, cells))
    assert kinds(filled) == {name: kind, "x": "number"}
    unchanged = saved(filled).decode() == column(name, cells)
    assert unchanged == (kind in ("label", "text", "time", "empty") or name == "time")


def test_words_are_filled_as_they_are_spelled():
    cells = ["None", '"mild, at night"', '"mild, at night"'] * 3
    assert handed_back(column("pain", [*cells, ""])) == column("pain", [*cells, cells[1]])
    assert read(column("ok", ["ja", "Nein", "JA"])).measurements.values[:, 0].tolist() == [1, 0, 1]


def test_a_remark_among_numbers_stays_until_missing_names_it():
    text = column("lead", ["1", "3", "<0.5", "", "5", "3"])
    filled = by_means(text)
    assert filled.table["lead"].to_pylist() == ["1", "3", "<0.5", "3", "5", "3"]
    assert filled.result.columns[0].filled == 1
    assert "'<0.5' at line 4" in filled.result.warnings[0]
    assert by_means(text, missing="<0.5").table["lead"].to_pylist() == [1, 3, 3, 3, 5, 3]


@pytest.mark.parametrize("missing", ["-999,ERR", [-999, "ERR"], ["-999.0", "ERR"]])
def test_missing_names_numbers_and_words(missing):
    assert handed_back(HOLED.replace(",,", ",-999.00,").replace(",\n", ",ERR\n"), missing=missing) == WHOLE


@pytest.mark.parametrize(
    ("code", "times", "warned"),
    [(-200, 4, True), (-999, 1, True), (9999, 1, True), (-1, 5, True), (99, 3, False), (400, 1, False)],
)
def test_a_value_that_looks_like_a_code_is_named(code, times, warned):
    text = column("level", [*range(10, 100, 3), *[code] * times])
    assert [f"missing={code}." in one for one in by_means(text).result.warnings] == [True] * warned
    assert not by_means(text, missing=code).result.warnings


@pytest.mark.parametrize("negative", ["({})", "{}-", "(${})", "({}%)"])
def test_an_accountants_negatives_are_read_and_written(negative):
    positive = negative.strip("()-")
    cells = [negative.format("9.50"), positive.format("1.25"), "", negative.format("3.75")]
    text = "account,change\n" + "".join(f"{name},{cell}\n" for name, cell in zip("abcd", cells, strict=True))
    np.testing.assert_array_equal(read(text).measurements.values[:, 0], [-9.5, 1.25, np.nan, -3.75])
    assert handed_back(text) == text.replace("c,\n", f"c,{negative.format('4.00')}\n")


def test_full_width_digits_are_numbers():
    text = HOLED.replace("60", "６０")
    assert handed_back(text) == WHOLE.replace("60", "６０")


def test_a_column_with_too_many_remarks_says_why_it_was_not_filled():
    cells = ["<0.5", "1.5", "2.5", "<0.5", "", "3.5", "4.5"]
    text = "lead,zinc\n" + "".join(f"{cell},{at}.25\n" for at, cell in enumerate(cells))
    (warning,) = by_means(text).result.warnings
    assert "'lead' was taken for text" in warning and "'<0.5'" in warning
    assert kinds(by_means(text, missing="<0.5"))["lead"] == "number"
