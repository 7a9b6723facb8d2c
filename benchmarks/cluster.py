"""Shards on Dask: beside one process, under caps on memory, across network namespaces, and beside Spark.

python -m benchmarks.cluster [--entries 50000000] [--raced 10000000] [--peers PYTHON] [TABLE ...]
"""

import argparse
import multiprocessing
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import psutil
from distributed import Client

import lrbpdn
from benchmarks.data import NETFLIX_SHAPE, generated, rmse, split
from benchmarks.measure import table, timed
from benchmarks.peers.tuning import Peers
from benchmarks.ratings import AS_GOOD, ERROR_ALONE, quickest
from lrbpdn.workflows.cluster.link import Link
from tests.harness.dask import Dask

OPTIONS = {"eta": 0.22, "rank": 32}
CAP = 0.6
"""Of the peak memory of one worker that holds the whole matrix."""
Rows = Iterator[list[Any]]


def write_parts(folder: Path, entries: Sequence[Any]) -> Path:
    folder.mkdir()
    for number, arrays in enumerate(zip(*(np.array_split(array, 16) for array in entries), strict=True)):
        part = pd.DataFrame(dict(zip(("row", "col", "value"), arrays, strict=True)))
        part.to_parquet(folder / f"part-{number:02}.parquet")
    return folder


def _generate(folder: Path, count: int) -> None:
    write_parts(folder / "parts", generated(NETFLIX_SHAPE, count))
    write_parts(folder / "small", generated((3000, 1000), 100_000))


def _measured(folder: Path, cluster: str | None = None) -> tuple[Any, ...]:
    """The seconds, the result, and a typical sweep's seconds, rounds and bytes."""
    marks, waits = [], mock.patch.object(Link, "results", autospec=True, side_effect=Link.results)
    lrbpdn.solve(folder / "small", cluster=cluster, **OPTIONS)  # Loads the kernels.
    with waits as rounds:

        def mark(_: object) -> None:
            marks.append((time.perf_counter(), rounds.call_count, psutil.net_io_counters().bytes_sent))

        began = time.perf_counter()
        result = lrbpdn.solve(folder / "parts", cluster=cluster, progress=mark, **OPTIONS).result
        return time.perf_counter() - began, result, *np.median(np.diff(marks, axis=0), axis=0)


def _alone(folder: Path) -> tuple[Any, ...]:
    os.environ["LRBPDN_THREADS"] = "1"
    return *_measured(folder), _peak(psutil.Process())


def _peak(process: psutil.Process) -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0])


@contextmanager
def workers(folder: Path, count: int, cap: int | None = None, apart: bool = False) -> Iterator[Dask]:
    with ExitStack() as stack:
        hosts = stack.enter_context(namespaces(count)) if apart else [((), None)] * count
        dask = stack.enter_context(Dask(folder, "10.213.0.1" if apart else "127.0.0.1"))
        for prefix, host in hosts:
            dask.add_worker(prefix, host, cap)
        with Client(dask.address, set_as_default=False) as client:
            client.wait_for_workers(count, 120)
        yield dask


@contextmanager
def namespaces(count: int) -> Iterator[list[tuple[list[str], str]]]:
    """Hosts on a bridge that leads nowhere else: how to run a command on each, and its address."""

    def ip(words: str) -> None:
        subprocess.run(["ip", *words.split()], check=True)

    with ExitStack() as stack:
        ip(f"link add {(bridge := f'lr{os.getpid()}')} up type bridge")
        stack.callback(ip, f"link delete {bridge}")
        ip(f"address add 10.213.0.1/24 dev {bridge}")
        hosts = {f"{bridge}-{number}": f"10.213.0.{number + 2}" for number in range(count)}
        for name, host in hosts.items():
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
            ip(f"link add {name} up master {bridge} type veth peer name eth0 netns {name}")
            for words in (f"address add {host}/24 dev eth0", "link set eth0 up", "link set lo up"):
                ip(f"-n {name} {words}")
        yield [(["ip", "netns", "exec", name], host) for name, host in hosts.items()]


def shards(folder: Path, arguments: argparse.Namespace) -> Rows:
    """Ratings in Netflix's shape, from 16 parquet parts in random order. Each process has one thread."""
    yield ["on", "seconds", "τ", "sweeps", "a sweep: seconds", "rounds", "MB sent", "largest worker, MB"]

    def row(on: str, seconds: float, result: lrbpdn.Result, *rest: float) -> list[Any]:
        sweep, rounds, sent, peak = rest
        each = f"{sweep:.2f}", f"{rounds:.0f}", f"{sent / 1e6:.0f}"
        return [on, f"{seconds:.1f}", f"{result.tau:,.0f}", result.sweeps, *each, f"{peak / 1e6:,.0f}"]

    def on_workers(count: int, **how: Any) -> tuple[Any, ...]:
        with workers(folder, count, **how) as dask:
            found = _measured(folder, dask.address)
            return *found, max(_peak(one) for worker in dask.processes[1:] for one in worker.family())

    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        pool.apply(_generate, (folder, arguments.entries))
        yield row("no cluster", *pool.apply(_alone, (folder,)))
    yield row("1 worker", *(whole := on_workers(1)))
    yield row("2 workers", *on_workers(2))
    cap = int(CAP * whole[-1])
    yield row(f"4 workers, capped at {cap / 1e6:,.0f} MB", *on_workers(4, cap=cap))
    if os.geteuid() == 0 and shutil.which("ip"):
        yield row("2 workers in network namespaces", *on_workers(2, apart=True))


def spark(folder: Path, arguments: argparse.Namespace) -> Rows:
    """To the error of Spark's ALS, tuned, at its quickest settings within 0.1% of its best. It needs Java."""
    yield ["", "RMSE", "seconds", "with", "times as fast"]
    data = split(generated((70_000, 10_000), arguments.raced), 0.9)
    tried = Peers(arguments.peers, data, folder).tuned("Spark", 1)
    theirs = min((run for run in tried if run.rmse <= AS_GOOD * tried[0].rmse), key=lambda run: run.seconds)
    yield ["Spark, from a cached frame", f"{theirs.rmse:.4f}", f"{theirs.seconds:.1f}", theirs.settings, ""]
    chosen = [lrbpdn.solve(data.fitted, rank=14, smooth_rows=0, smooth_cols=0, **ERROR_ALONE).result.options]
    options, parts = quickest(data, chosen, theirs.rmse)[1], write_parts(folder / "raced", data.fitted)

    def row(how: str, source: Any, cluster: str | None = None) -> list[Any]:
        seconds, model = timed(lambda: lrbpdn.solve(source, cluster=cluster, **options), 3)
        error, sweeps = rmse(data.errors(model)[data.known]), f"{model.result.sweeps} sweeps"
        return [how, f"{error:.4f}", f"{seconds:.2f}", sweeps, f"{theirs.seconds / seconds:.0f}"]

    yield row("one process, from arrays", data.fitted)
    with workers(folder, 2) as dask:
        yield row("2 workers, from parquet", parts, dask.address)


TABLES = {each.__name__: each for each in (shards, spark)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=50_000_000)
    parser.add_argument("--raced", type=int, default=10_000_000)
    parser.add_argument("--peers", type=Path, default=Path(".venv-peers/bin/python"))
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"among {', '.join(TABLES)}")
    arguments = parser.parse_args()
    for name in arguments.tables or TABLES:
        print(TABLES[name].__doc__, end="\n\n")
        with tempfile.TemporaryDirectory() as folder:
            rows = TABLES[name](Path(folder), arguments)
            table(next(rows), rows)


if __name__ == "__main__":
    main()
