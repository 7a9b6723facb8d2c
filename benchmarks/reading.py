"""Reading 1 and 10 million entries, beside pyarrow's own read and dictionary encoding.

python -m benchmarks.reading [--entries N] [--repeats N]
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from lrbpdn.io import read_entries
from lrbpdn.options import Options

USERS, ITEMS = 480_189, 17_770


def ratings(count: int, text: bool) -> pa.Table:
    """In Netflix's shape and in random order, with gaps between the ids."""
    rng = np.random.default_rng(0)
    ids = {
        "row": 5 * rng.integers(USERS, size=count),
        "col": 1 + (ITEMS * rng.random(count) ** 2).astype(int),
    }
    if text:
        ids = {
            name: pc.binary_join_element_wise(name[0], pa.array(ids[name]).cast(pa.string()), "")
            for name in ids
        }
    return pa.table(ids | {"value": rng.integers(1, 11, count) / 2})


def save_npz(table: pa.Table, path: Path) -> None:
    arrays = {name: table[name].to_numpy() for name in table.column_names}
    np.savez(path, **{name: x.astype(str) if x.dtype == object else x for name, x in arrays.items()})


def load_npz(path: Path) -> pa.Table:
    """pyarrow has no npz reader, so NumPy loads the arrays for it."""
    with np.load(path) as arrays:
        return pa.table(dict(arrays))


FORMATS = {
    "parquet": (pq.write_table, pq.read_table),
    "npz": (save_npz, load_npz),
    "csv": (pyarrow.csv.write_csv, pyarrow.csv.read_csv),
}


def best(action: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(table: pa.Table, path: Path, repeats: int) -> tuple[float, float]:
    """Our seconds, and pyarrow's."""
    save, load = FORMATS[path.suffix[1:]]
    save(table, path)

    def ours() -> tuple[int, int]:
        return read_entries(path, Options()).shape

    def theirs() -> tuple[int, ...]:
        loaded = load(path)
        return tuple(len(loaded[name].dictionary_encode().chunks[-1].dictionary) for name in ("row", "col"))

    if ours() != theirs():
        raise SystemExit(f"The two readers count different ids in {path.name}.")
    return best(ours, repeats), best(theirs, repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--entries", type=int, default=10_000_000, help="the larger size; the other is a tenth"
    )
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    args = parser.parse_args()
    small, large = args.entries // 10, args.entries
    print(f"| format | ids | {small:,} entries | {large:,} entries | growth | pyarrow | ours / pyarrow |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for ids in ("integer", "text"):
            table = ratings(large, ids == "text")
            for name in FORMATS:
                path = Path(folder) / f"ratings.{name}"
                (tenth, _), (ours, theirs) = (measure(t, path, args.repeats) for t in (table[:small], table))
                path.unlink()
                print(
                    f"| {name} | {ids} | {tenth:.3f} s | {ours:.3f} s | {ours / tenth:.1f}× "
                    f"| {theirs:.3f} s | {ours / theirs:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
