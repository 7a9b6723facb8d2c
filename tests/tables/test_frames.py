"""Frames, arrays and parquet come back as the kind that they were, and any table converts to any format."""

import io
import pickle
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lrbpdn import FilledTable, OptionError
from tests.tables.filling import by_means, kinds, read, saved, workbook


def frame(gap):
    """With the second row whole, or with gaps there."""

    def cells(first, second, *rest):
        return [first, None if gap else second, *rest]

    return pd.DataFrame(
        {
            "size": np.array(cells(1.5, 2.5, 3.5, 2.5, 2.5, 2.5, 2.5), np.float32),
            "count": pd.array(cells(1, 3, 5, 3, 3, 3, 3), "Int16"),
            "sound": pd.array(cells(True, True, False, *[True] * 4), "boolean"),
            "plant": pd.Categorical(cells("s", "s", "n", "n", "s", "s", "s"), ["s", "n", "w"], ordered=True),
            "shift": cells("day", "day", "late", "late", "day", "day", "day"),
            7: pd.array(cells(1, 2, 3, "2", 2, 2, 2), object),
            "note": [None, None, "=1+1", *[None] * 4],
            "tags": [[1]] * 7,
        },
        pd.Index(list("gfedcba"), name="part"),
    )


def test_a_pandas_frame_keeps_its_index_and_types_and_is_not_changed():
    given = frame(gap=True)
    filled = pickle.loads(pickle.dumps(by_means(given)))
    pd.testing.assert_frame_equal(filled.table, frame(gap=False))
    pd.testing.assert_frame_equal(given, frame(gap=True))
    pd.testing.assert_frame_equal(filled.filled, given.isna().assign(note=False))
    assert (filled.lower.loc["f", "size"], filled.upper.loc["f", "count"]) == (1.5, 4)
    assert filled.lower.notna().sum().tolist() == [1, 1, 0, 0, 0, 1, 0, 0]
    assert filled.cells()["value"].to_pylist() == ["2.5", "3", "true", "s", "day", "2"]
    expected = ["label", "number", "whole", "yes_no", "category", "category", "whole", "text", "text"]
    assert list(kinds(filled).values()) == expected


def test_parquet_from_pandas_opens_in_pandas_as_it_was():
    holed, whole = (frame(gap).drop(columns=[7, "tags"]).rename(columns=str) for gap in (True, False))
    filled = by_means(holed.to_parquet())
    assert filled.suffix == ".parquet"
    pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(saved(filled))), whole)


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2025-03-30", periods=6, freq="h", tz="Europe/Oslo", name="at"),
        pd.date_range("2025-03-27", periods=6, freq="D", tz="Europe/Oslo"),
        pd.date_range("2025-01-01", periods=6, freq="MS", unit="ns"),
        pd.period_range("2024-11", periods=6, freq="M"),
        pd.to_timedelta(range(6), "min"),
        pd.Index(range(2001, 2007), name="year"),
    ],
    ids=lambda index: str(index.dtype),
)
def test_times_are_added_to_an_index(index):
    whole = pd.DataFrame({"a": [1, 3, 3, 5, 3, 3]}, index)
    filled = by_means(whole.drop(index[4]), add_times=True)
    pd.testing.assert_frame_equal(filled.table, whole, check_freq=False)
    assert filled.filled["a"].tolist() == [False] * 4 + [True, False]


def test_a_long_frame_gains_rows():
    index = pd.MultiIndex.from_product(
        [pd.date_range("2025-01-01", periods=4), [7, 9]], names=["day", "meter"]
    )
    whole = pd.DataFrame({"kwh": [1.5, 10, 2.5, 20, 2.5, 30, 3.5, 20]}, index)
    pd.testing.assert_frame_equal(by_means(whole.drop(index[2])).table, whole)
    pd.testing.assert_frame_equal(by_means(whole.reset_index().drop(2)).table, whole.reset_index())


def test_a_series_and_a_frame_with_times_for_columns():
    days = pd.date_range("2025-01-01", periods=3)
    pd.testing.assert_series_equal(
        by_means(pd.Series([1, None, 3], days)).table, pd.Series([1.0, 2, 3], days)
    )
    across = pd.DataFrame([[1, None, 3], [10, 30, None]], ["a", "b"], days)
    assert read(across).measurements.names == ["a", "b"]
    assert by_means(across).table.to_numpy().tolist() == [[1, 2, 3], [10, 30, 20]]


def test_polars_and_arrow_keep_their_types():
    def table(gap):
        columns = {
            "day": pl.Series([date(2025, 1, day) for day in range(1, 8)]),
            "n": pl.Series([1, 3, 5, 3, 3, 3, 3], dtype=pl.UInt8),
            "cost": pl.Series([Decimal(one) for one in ("1.10", "2.20", "3.30", *["2.20"] * 4)]),
            "kind": pl.Series(list("aabbaaa"), dtype=pl.Enum(["b", "a"])),
            "shift": pl.Series(list("xxzzxxx")),
        }
        return pl.DataFrame(columns).filter(pl.col("day").dt.day() != 2 * gap)

    polars.testing.assert_frame_equal(by_means(table(True), add_times=True).table, table(False))
    assert by_means(table(True), add_times=True).filled.row(1) == (False, True, True, True, True)
    assert by_means(table(True).to_arrow(), add_times=True).table.to_pylist() == table(False).to_dicts()
    assert by_means(table(True).to_arrow()).table.schema == table(True).to_arrow().schema


def test_bins_are_a_category():
    holed, whole = (
        pd.DataFrame({"x": [1.5] * 7, "bin": pd.cut([gap, 1, 1, 1, 1, 8, 8], 2)}) for gap in (np.nan, 1)
    )
    pd.testing.assert_frame_equal(by_means(holed).table, whole)
    assert read(saved(by_means(holed))).measurements.kinds == ["number", "category"]


def test_a_column_of_integers_that_cannot_hold_what_is_filled_in_becomes_floats():
    given = pa.table({"land": ["a", "b"], "2001": [None, 1], "2002": [1.25, 2], "2003": [2.25, 3]})
    assert by_means(given).table["2001"].to_pylist() == [1.75, 1]


def test_arrays_keep_their_shape_and_type_and_have_no_labels():
    whole = np.array([[0, 1.5], [1, 2.5], [2, 3.5], [3, 2.5], [4, 2.5]], np.float32)
    gaps = np.zeros((5, 2), bool)
    gaps[1, 1] = True
    np.save(file := io.BytesIO(), np.where(gaps, np.nan, whole))
    for given, options in (
        (np.where(gaps, np.nan, whole), {}),
        (np.ma.array(whole + gaps, mask=gaps), {}),
        (np.where(gaps, np.float32(-99.9), whole), {"missing": -99.9}),
        (file.getvalue(), {}),
    ):
        filled = by_means(given, **options)
        np.testing.assert_array_equal(filled.table, whole, strict=True)
        np.testing.assert_array_equal(filled.filled, gaps, strict=True)
        np.testing.assert_array_equal(np.load(io.BytesIO(saved(filled))), whole, strict=True)
        assert kinds(filled) == {"0": "whole", "1": "number"}
    assert by_means([1, None, 3]).table.tolist() == [1, 2, 3]
    assert by_means(np.array([[1], [-9], [3]]), missing=-9).table.dtype == int


FORMULAS = '=part,x,note\n=a,1.5,=1+1\n@b,,"-2+3, said ""she"""\n-3,-3.5,a;=1\n'


def test_composed_csv_makes_formulas_text_and_a_file_that_is_handed_back_does_not():
    assert saved(by_means(FORMULAS)).decode() == FORMULAS.replace(",,", ",-1.0,")
    filled = by_means(saved(by_means(FORMULAS), "parquet"))
    assert saved(filled, "csv").decode().splitlines() == [
        "'=part,x,note", "'=a,1.5,'=1+1", '\'@b,-1,"\'-2+3, said ""she"""', '-3,-3.5,"a;=1"'
    ]  # fmt: skip
    by_means(FORMULAS).save_cells(file := io.BytesIO())
    assert file.getvalue() == b"row,column,value,lower,upper\n'@b,x,-1,-2,0\n"


def test_a_suffix_chooses_the_format_and_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    filled = by_means(FORMULAS)
    for name, start in (("a.XLSX", b"PK"), ("a.parquet", b"PAR1"), ("a.tsv", b"'=part\t"), ("a", b"=part,")):
        filled.save(tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(OptionError, match=r"saved as '\.xls'"):
        filled.save(tmp_path / "a.xls")

    def half(table, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(pq, "write_table", half)
    with pytest.raises(OSError, match=r"a\.parquet"):
        filled.save(tmp_path / "a.parquet")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
def test_a_kept_table_converts_as_the_filled_one_does(format, tmp_path):
    days = pd.date_range("2025-01-01", periods=7, freq="h", unit="s")
    filled = by_means(frame(gap=True).assign(day=days).rename(columns={"count": "size"}))
    filled.keep(tmp_path / "kept")
    FilledTable.convert(tmp_path / "kept", file := io.BytesIO(), format)
    direct, converted = (by_means(raw).table for raw in (saved(filled, format), file.getvalue()))
    assert converted.equals(direct) and converted.shape == (7, 10)


def test_a_table_that_was_kept_in_format_1_converts():
    FilledTable.convert(Path(__file__).with_name("kept-table-1.parquet"), file := io.BytesIO(), "xlsx")
    sheet = openpyxl.load_workbook(file).active
    assert [cell.value for cell in sheet[3]] == [datetime(2025, 1, 2, 6), "=1+1", 2.5]
    assert [cell.fill.fill_type for cell in sheet["C"]] == [None, None, "solid", None]


def test_pandas_is_not_loaded_for_a_file(tmp_path):
    (tmp_path / "a.csv").write_text(
        "day;m;x\n" + "".join(f"{d}.01.25;{m};{d},5\n" for d in "1245" for m in "ab")
    )
    (tmp_path / "a.xlsx").write_bytes(workbook({"S": [["x", "y"], [1, None], [2, True], [None, False]]}))
    script = """if True:
        import sys
        from pathlib import Path
        from tests.tables.filling import by_means, saved
        folder = Path(sys.argv[1])
        for filled in (by_means(folder / "a.csv", add_times=True), by_means(folder / "a.xlsx")):
            filled.filled, filled.cells(), filled.preview(), filled.keep(folder / "kept")
            filled.convert(folder / "kept", folder / "out", "csv")
            for format in ("csv", "xlsx", "parquet"):
                by_means(saved(filled, format)).table
        print({"pandas", "polars"} & sys.modules.keys())
    """
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("set()\n", "")
