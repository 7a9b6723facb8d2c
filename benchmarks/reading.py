"""Reading 1 and 10 million entries, beside pyarrow's own read and dictionary encoding.

python -m benchmarks.reading [--entries N] [--repeats N] [--ids KIND ...] [--formats NAME ...] [--group N]

Memory is how far one read raises the peak resident size of a new process, and includes the result.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from lrbpdn.io import read_entries
from lrbpdn.options import Options

USERS, ITEMS = 480_189, 17_770
IDS = ("integer", "text", "uuid", "distinct")


def ratings(count: int, kind: str) -> pa.Table:
    """In Netflix's shape and in random order, with gaps between the ids. `distinct` has a user an entry."""
    rng = np.random.default_rng(0)
    ids = {
        "row": 5 * (rng.permutation(count) if kind == "distinct" else rng.integers(USERS, size=count)),
        "col": 1 + (ITEMS * rng.random(count) ** 2).astype(int),
    }
    for name, numbers in ids.items():
        if kind == "uuid":
            distinct, places = np.unique(numbers, return_inverse=True)
            ids[name] = pa.array([str(uuid.UUID(bytes=rng.bytes(16))) for _ in distinct]).take(places)
        elif kind != "integer":
            ids[name] = pc.binary_join_element_wise(name[0], pa.array(numbers).cast(pa.string()), "")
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


def seconds(action: Callable[[], object]) -> tuple[float, float]:
    """By the clock, and of CPU."""
    wall, cpu = time.perf_counter(), time.process_time()
    action()
    return time.perf_counter() - wall, time.process_time() - cpu


def peak_growth(path: Path) -> int:
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    read_entries(path, Options())
    after = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (after - before) * (1 if sys.platform == "darwin" else 1024)


def peak_bytes(path: Path) -> int:
    """A child of the fork server does not inherit this process's peak."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(peak_growth, (path,))


def measure(table: pa.Table, path: Path, repeats: int, group: int | None) -> np.ndarray:
    """Our seconds and pyarrow's, each by the clock and of CPU. They take turns, to share any noise."""
    save, load = FORMATS[path.suffix[1:]]
    (partial(save, row_group_size=group) if path.suffix == ".parquet" else save)(table, path)

    def ours() -> tuple[int, int]:
        return read_entries(path, Options()).shape

    def theirs() -> tuple[int, ...]:
        loaded = load(path)
        return tuple(len(loaded[name].dictionary_encode().chunks[-1].dictionary) for name in ("row", "col"))

    if ours() != theirs():
        raise SystemExit(f"The two readers count different ids in {path.name}.")
    return np.min([(seconds(ours), seconds(theirs)) for _ in range(repeats)], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--entries", type=int, default=10_000_000, help="the larger size; the other is a tenth"
    )
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    parser.add_argument("--ids", nargs="+", choices=IDS, default=IDS[:2])
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=list(FORMATS))
    parser.add_argument("--group", type=int, help="rows in a parquet row group, if not pyarrow's default")
    args = parser.parse_args()
    small, large = args.entries // 10, args.entries
    print(
        f"| format | ids | {small:,} entries | {large:,} entries | growth | pyarrow | ours / pyarrow "
        "| in CPU time | peak bytes an entry |"
    )
    print("| --- " * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for ids in args.ids:
            table = ratings(large, ids)
            for name in args.formats:
                path = Path(folder) / f"ratings.{name}"
                tenth = measure(table[:small], path, args.repeats, args.group)[0, 0]
                (ours, our_cpu), (theirs, their_cpu) = measure(table, path, args.repeats, args.group)
                peak = peak_bytes(path)
                path.unlink()
                print(
                    f"| {name} | {ids} | {tenth:.3f} s | {ours:.3f} s | {ours / tenth:.1f}× "
                    f"| {theirs:.3f} s | {ours / theirs:.2f} | {our_cpu / their_cpu:.2f} "
                    f"| {peak / large:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
