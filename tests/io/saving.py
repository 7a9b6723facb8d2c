"""One table of entries, saved in every form that people bring, by the tools that they use."""

import bz2
import csv
import gzip
import io
import lzma
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.io
import scipy.sparse

from lrbpdn.io import read_entries
from lrbpdn.options import Options


def read(source, **options):
    return read_entries(source, Options.parse(options))


def triples(entries):
    rows, cols = entries.row_ids[entries.row].tolist(), entries.col_ids[entries.col].tolist()
    return sorted(zip(rows, cols, entries.value.tolist(), strict=True), key=lambda entry: entry[:2])


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def npz(*unnamed, **arrays):
    return written(lambda file: np.savez(file, *unnamed, **arrays))


def npy(array):
    return written(lambda file: np.save(file, array))


def parquet(columns, **how):
    return written(lambda file: pq.write_table(pa.table(columns), file, **how))


def zipped(**members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def frame(row, col, value):
    return pd.DataFrame({"userId": row, "movieId": col, "rating": value})


def text(row, col, value, *, sep=",", header=("user", "item", "rating"), point=".", end="\n", **how):
    out = io.StringIO()
    values = [repr(float(number)).replace(".", point) for number in value]
    rows = [header] * bool(header) + list(zip(row.tolist(), col.tolist(), values, strict=True))
    csv.writer(out, delimiter=sep, lineterminator=end, **how).writerows(rows)
    return out.getvalue()


def dense(row, col, value):
    matrix = np.full((row.max() + 1, col.max() + 1), np.nan, value.dtype)
    matrix[row, col] = value
    return matrix


def sparse(row, col, value, form="coo"):
    return scipy.sparse.coo_array((value, (row, col))).asformat(form)


def wide(row, col, value):
    return frame(row, col, value).pivot(index="userId", columns="movieId", values="rating")


def named(row, col, value):
    return {"row": row, "col": col, "value": value}


def swapped(array):
    return array.astype(array.dtype.newbyteorder())


# Each takes (row, col, value) with ids of any kind.
FILES = {
    "npz": lambda *t: npz(**named(*t)),
    "npz, compressed": lambda *t: written(lambda file: np.savez_compressed(file, **named(*t))),
    "npz, plural names": lambda r, c, v: npz(rows=r, cols=c, values=v),
    "npz, ratings names": lambda r, c, v: npz(Rating=v, ITEM=c, user=r, timestamp=np.arange(len(v))),
    "npz, data": lambda r, c, v: npz(row=r, col=c, data=v),
    "npz, no names": npz,
    "npz, other byte order": lambda *t: npz(**named(*map(swapped, t))),
    "npz, column vectors": lambda *t: npz(**named(*(part[:, None] for part in t))),
    "npy, records": lambda *t: npy(np.rec.fromarrays(t, names="user,item,rating")),
    "parquet, pandas": lambda *t: frame(*t).to_parquet(),
    "parquet, pandas with its index": lambda *t: frame(*t).iloc[::-1].to_parquet(index=True),
    "parquet, ids in the index": lambda *t: frame(*t).set_index(["userId", "movieId"]).to_parquet(),
    "parquet, categories": lambda *t: frame(*t).astype({"userId": "category"}).to_parquet(),
    "parquet, polars": lambda *t: written(pl.from_pandas(frame(*t)).write_parquet),
    "parquet, no dictionary": lambda *t: parquet(named(*t), use_dictionary=False, row_group_size=3),
    "parquet, small row groups": lambda *t: parquet(named(*t), row_group_size=2, data_page_version="2.0"),
    "parquet, large strings": lambda r, c, v: parquet(named(pa.array(r).cast(pa.large_string()), c, v)),
    "parquet, delta strings": lambda r, c, v: parquet(
        named(r.astype(str), c, v), use_dictionary=False, column_encoding={"row": "DELTA_BYTE_ARRAY"}
    ),
    "parquet, nested extras": lambda *t: parquet({"tags": [["a"]] * len(t[0])} | named(*t)),
    **{
        f"parquet, {codec}": lambda *t, codec=codec: parquet(named(*t), compression=codec)
        for codec in ("none", "gzip", "brotli", "lz4", "zstd")
    },
    "csv": lambda *t: text(*t).encode(),
    "csv, pandas with its index": lambda *t: frame(*t).to_csv().encode(),
    "csv, polars": lambda *t: written(pl.from_pandas(frame(*t)).write_csv),
    "csv, other order and case": lambda r, c, v: (
        pd.DataFrame({"SCORE": v, "when": 978300760, "Item ID": c, "User-ID": r}).to_csv(index=False).encode()
    ),
    "csv, all quoted": lambda *t: text(*t, quoting=csv.QUOTE_ALL).encode(),
    "csv, Windows line ends": lambda *t: text(*t, end="\r\n").encode(),
    "csv, doubled carriage returns": lambda *t: text(*t, end="\r\r\n").encode(),
    "csv, old Mac line ends": lambda *t: text(*t, end="\r").encode(),
    "csv, no last line end": lambda *t: text(*t)[:-1].encode(),
    "csv, blank rows": lambda *t: ("\n" + text(*t, end="\n\n,,\n  \n")).encode(),
    "csv, title": lambda *t: ("Ratings, by user\nExported:,2024-01-05,\n,,\n" + text(*t)).encode(),
    "csv, comments": lambda *t: ("# ratings, all of them, 2024\n# " + text(*t)).encode(),
    "csv, empty last column": lambda *t: text(*t, end=",\n").encode(),
    "csv, Excel's sep line": lambda *t: ("sep=;\r\n" + text(*t, sep=";", end="\r\n")).encode("utf-8-sig"),
    "csv, decimal commas": lambda *t: text(*t, sep=";", point=",").encode(),
    "csv, quoted decimal commas": lambda *t: text(*t, point=",").encode(),
    "csv, bars": lambda *t: text(*t, sep="|").encode(),
    "tsv": lambda *t: text(*t, sep="\t").encode(),
    "spaces": lambda *t: text(*t, sep=" ").encode(),
    **{
        f"tsv, {encoding}": lambda *t, encoding=encoding: text(*t, sep="\t", end="\r\n").encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-32")
    },
    **{
        f"csv, {module.__name__}": lambda *t, module=module: module.compress(text(*t).encode())
        for module in (gzip, bz2, lzma)
    },
    "csv, zstd": lambda *t: pa.compress(text(*t).encode(), "zstd", asbytes=True),
    "csv, zip": lambda *t: zipped(ratings=text(*t)),
    "npz, gzip": lambda *t: gzip.compress(npz(**named(*t))),
}

OBJECTS = {
    "tuple": lambda *t: t,
    "tuple of lists": lambda *t: tuple(part.tolist() for part in t),
    "tuple of objects": lambda *t: tuple(part.astype(object) for part in t),
    "tuple of pandas series": lambda *t: tuple(map(pd.Series, t)),
    "tuple of polars series": lambda *t: tuple(map(pl.Series, t)),
    "tuple of Arrow arrays": lambda *t: tuple(map(pa.array, t)),
    "list of arrays": lambda *t: list(t),
    "dict": named,
    "open npz": lambda *t: np.load(io.BytesIO(npz(**named(*t)))),
    "pandas": frame,
    "pandas, nullable types": lambda *t: frame(*t).convert_dtypes(),
    "pandas, categories": lambda *t: frame(*t).astype({"userId": "category", "movieId": "category"}),
    "pandas, unnamed columns": lambda *t: frame(*t).set_axis([0, 1, 2], axis=1),
    "pandas, stacked": lambda *t: frame(*t).set_index(["userId", "movieId"])["rating"],
    "polars": lambda *t: pl.DataFrame(named(*t)),
    "polars, categories": lambda *t: pl.DataFrame(named(*t)).with_columns(
        pl.col("row").cast(pl.String).cast(pl.Categorical)
    ),
    "Arrow table": lambda *t: pa.Table.from_batches(pa.table(named(*t)).to_batches(3)),
    "Arrow batch": lambda *t: pa.record_batch(named(*t)),
    "binary file": lambda *t: io.BytesIO(parquet(named(*t))),
    "text in memory": lambda *t: io.StringIO(text(*t)),
}

# These take ids that are small integers, with every row and column used.
NUMBERED = {
    "no header": lambda *t: text(*t, header=()).encode(),
    "no header, title": lambda *t: ("My ratings\n" + text(*t, header=())).encode(),
    "no header, ::": lambda *t: text(*t, header=()).replace("\n", ",978300760\n").replace(",", "::").encode(),
    "no header, decimal commas": lambda *t: text(*t, header=(), sep=";", point=",").encode(),
    "no header, spaces and decimal commas": lambda *t: text(*t, header=(), sep=" ", point=",").encode(),
    "no header, UTF-16 with no mark": lambda *t: text(*t, header=()).encode("utf-16-be"),
    "spaces after commas": lambda *t: text(*t).replace(",", ", ").encode(),
    "lined up": lambda *t: frame(*t).to_string(index=False).encode(),
    "lined up, with an index": lambda *t: frame(*t).to_string().encode(),
    "np.savetxt": lambda *t: written(lambda file: np.savetxt(file, np.column_stack(t))),
    "np.savetxt, header": lambda *t: written(lambda f: np.savetxt(f, np.column_stack(t), header="i j v")),
    "R's write.table": lambda *t: (
        frame(*t).set_axis(range(1, len(t[0]) + 1)).to_csv(sep=" ", index_label=False).encode()
    ),
    "Windows-1252": lambda *t: ("Bewertungen für März\n" + text(*t, sep=";")).encode("cp1252"),
    "csv, ids as floats": lambda *t: frame(*t).astype(float).to_csv(index=False).encode(),
    "npz, ids as floats": lambda r, c, v: npz(**named(r.astype(float), c.astype(np.float32), v)),
    "npz, ids as bytes": lambda r, c, v: npz(**named(r.astype("S"), c.astype("U"), v)),
    "npz, shape": lambda r, c, v: npz(**named(r, c, v), shape=(r.max() + 1, c.max() + 1)),
    "npz, dense": lambda *t: npz(X=dense(*t)),
    "npz, dense with a mask": lambda *t: npz(data=np.nan_to_num(dense(*t)), mask=~np.isnan(dense(*t))),
    "npy": lambda *t: npy(dense(*t)),
    "npy, Fortran order, other byte order": lambda *t: npy(np.asfortranarray(swapped(dense(*t)))),
    "parquet, unsigned and float16": lambda r, c, v: parquet(
        named(r.astype("u1"), c.astype("u8"), v.astype("f2"))
    ),
    "parquet, decimals": lambda *t: parquet(
        named(*(pa.array([Decimal(x) for x in part.tolist()], pa.decimal128(20, 9)) for part in t))
    ),
    "Matrix Market": lambda *t: written(lambda file: scipy.io.mmwrite(file, sparse(*t))),
    "Matrix Market, array": lambda *t: written(lambda file: scipy.io.mmwrite(file, dense(*t))),
    "Matrix Market, gzip": lambda *t: gzip.compress(NUMBERED["Matrix Market"](*t)),
    "Matrix Market, UTF-16": lambda *t: NUMBERED["Matrix Market"](*t).decode().encode("utf-16"),
    **{
        f"save_npz, {form}": lambda *t, form=form: written(
            lambda file: scipy.sparse.save_npz(file, sparse(*t, form))
        )
        for form in ("coo", "csr", "csc", "bsr", "dia")
    },
    **{f"sparse, {form}": lambda *t, form=form: sparse(*t, form) for form in ("csr", "lil", "dok")},
    "array with NaN": dense,
    "masked array": lambda *t: np.ma.array(np.nan_to_num(dense(*t), nan=np.inf), mask=np.isnan(dense(*t))),
}

GRIDS = {
    "csv": lambda *t: wide(*t).to_csv().encode(),
    "csv, empty corner and a title": lambda *t: ("Ratings,,,\n" + wide(*t).to_csv(index_label="")).encode(),
    "csv, no corner": lambda *t: wide(*t).to_csv(index_label=False, na_rep="NA").encode(),
    "csv, decimal commas": lambda *t: wide(*t).to_csv(sep=";", decimal=",").encode("utf-16"),
    "parquet": lambda *t: wide(*t).rename(columns=str).to_parquet(),
    "pandas": wide,
    "pandas, labels in a column": lambda *t: wide(*t).reset_index(),
    "polars": lambda *t: pl.DataFrame(named(*t)).pivot("col", index="row", values="value"),
}
