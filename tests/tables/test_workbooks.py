"""Workbooks come back with everything that they had, and the filled cells shaded."""

import io
import re
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.chart import LineChart, Reference
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table

from tests.tables.filling import by_means, kinds, read, saved, workbook

PARTS = [
    ["Parts, measured in March"],
    [],
    ["part", "length", "mass", "sound", "note"],
    ["a", 1.5, 10, True, "=1+1"],
    ["b", None, 20, True, None],
    ["c", 2.5, "n/a", None, None],
    ["d", 3.5, 60, False, None],
]


def opened(raw, **options):
    return openpyxl.load_workbook(io.BytesIO(raw), **options)


def shaded(sheet):
    return [cell.coordinate for row in sheet.iter_rows() for cell in row if cell.fill.fill_type == "solid"]


def rewritten(raw, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, change(text) if "worksheets/sheet" in name else text)
    return out.getvalue()


def test_the_same_workbook_comes_back_with_its_filled_cells_shaded():
    def dress(book):
        sheet = book["Parts"]
        sheet["B4"].number_format, sheet["A3"].font, sheet["E4"].data_type = "0.00", Font(bold=True), "s"

    given = workbook({"Cover": [["Made in", 2024]], "Parts": PARTS, "More": [[None, "=Parts!B4"]]}, dress)
    filled = by_means(given)
    sheet = opened(back := saved(filled))["Parts"]
    assert [row[1:4] for row in sheet.values][4:6] == [(2.5, 20, True), (2.5, 30, True)]
    assert shaded(sheet) == ["B5", "C6", "D6"]
    assert (sheet["B5"].number_format, sheet["A3"].font.b, sheet["A1"].value) == ("0.00", True, PARTS[0][0])
    assert (sheet["E4"].value, sheet["E4"].data_type, filled.suffix) == ("=1+1", "s", ".xlsx")
    old, new = (zipfile.ZipFile(io.BytesIO(raw)) for raw in (given, back))
    changed = {name for name in old.namelist() if old.read(name) != new.read(name)}
    assert changed <= {"xl/worksheets/sheet2.xml", "xl/styles.xml", "xl/workbook.xml"}


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: re.sub(r'<dimension ref="[^"]*"', '<dimension ref="A1"', xml),
    ],
    ids=["cells with no names", "a prefix", "a wrong size"],
)
def test_other_programs_xml_is_patched_too(change):
    given = workbook({"S": [["id", "x", "y"], ["a", 1, 2], ["b", 5, 4], ["c", 6]]})
    sheet = opened(saved(by_means(rewritten(given, change)))).active
    assert (list(sheet.values)[3], shaded(sheet)) == (("c", 6, 3), ["C4"])


def test_formulas_their_results_and_every_digit_stay():
    rows = [
        ["x", "y", "twice"],
        *([x, 2 + at % 2, f"=2*A{at + 2}"] for at, x in enumerate([7, None, 5, 3, 9])),
    ]
    given = rewritten(
        workbook({"S": [*rows, ["=SUM(A2:A6)", "=SUM(B2:B6)"]]}),
        lambda xml: re.sub(r"<v ?/>", "<v>24</v>", xml).replace("<v>7</v>", "<v>7.0000000000000009</v>"),
    )
    filled = by_means(given)
    assert (kinds(filled), len(filled.table)) == ({"x": "number", "y": "whole", "twice": "text"}, 5)
    results, formulas = (opened(saved(filled), data_only=only).active for only in (True, False))
    assert [results[name].value for name in ("A2", "A3", "A7")] == [7.000000000000001, 6, 24]
    assert [formulas[name].value for name in ("C3", "A7")] == ["=2*A3", "=SUM(A2:A6)"]


def test_added_rows_push_down_what_is_below_and_references_follow():
    def dress(book):
        sheet, chart = book["My data"], LineChart()
        chart.add_data(Reference(sheet, 2, 2, 2, 6))
        sheet.add_chart(chart)
        sheet.add_table(Table(displayName="Readings", ref="A1:B6"))
        sheet.merge_cells("A9:B9")

    days = [[datetime(2025, 1, day, 6), 2.5] for day in (1, 2, 5, 6, 7)]
    rows = [["day", "x"], *days, ["Total", '=SUM(B2:$B$6)+LOG10(B2)&"B6"'], [], ["Read by the porter"]]
    given = workbook({"My data": rows, "Other": [["='My data'!B7+B7"]]}, dress)
    book = opened(back := saved(by_means(given, add_times=True)))
    sheet = book["My data"]
    assert list(sheet.values)[1:8] == [(datetime(2025, 1, day, 6), 2.5) for day in range(1, 8)]
    assert (shaded(sheet), sheet["B9"].value) == (["B4", "B5"], '=SUM(B2:$B$8)+LOG10(B2)&"B6"')
    assert (str(sheet.merged_cells), sheet.tables["Readings"].ref) == ("A11:B11", "A1:B8")
    assert book["Other"]["A1"].value == "='My data'!B9+B7"
    assert b"$B$2:$B$8" in zipfile.ZipFile(io.BytesIO(back)).read("xl/charts/chart1.xml")


def test_sheet_chooses_another_table():
    given = workbook({"Parts": PARTS, "Prices": [["price"], [4], [9]]})
    assert read(given, sheet="prices").measurements.names == ["price"]


def test_a_composed_workbook_has_types_and_shades_and_no_formulas():
    text = "day,=x,note\n2025-01-01,0.30000000000000004,=1+1\n2025-01-02,,<a> & \x07\n2025-01-03,0.5,\n"
    sheet = opened(saved(by_means(text), "xlsx")).active
    assert list(sheet.values) == [
        ("day", "=x", "note"),
        (datetime(2025, 1, 1), 0.30000000000000004, "=1+1"),
        (datetime(2025, 1, 2), 0.4, "<a> & \ufffd"),
        (datetime(2025, 1, 3), 0.5, None),
    ]
    assert (shaded(sheet), sheet["B1"].data_type, sheet["C2"].data_type) == (["B3"], "s", "s")


def test_a_filled_cell_is_a_number_though_a_few_of_its_column_are_text():
    rows = [["account", "change"], ["a", -1.5], ["b", "(2.5)"], ["c", None], ["d", -3.5], ["e", -4.5]]
    book = openpyxl.load_workbook(io.BytesIO(saved(by_means(workbook({"Ledger": rows})))))
    assert [cell.value for cell in book.active["B"][1:]] == [-1.5, "(2.5)", -3, -3.5, -4.5]
