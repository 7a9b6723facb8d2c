"""Generated ratings in Netflix's shape: by `lrbpdn solve` at two sizes, and a larger set through the service.

python -m benchmarks.scale [--entries 50000000] [--served 100000000]
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

import numpy as np

import lrbpdn
from benchmarks.data import NETFLIX_SHAPE, generated
from benchmarks.measure import table
from lrbpdn_client import Client
from tests.harness import Server


def _write(path: Path, shape: tuple[int, int], count: int) -> None:
    row, col, value = generated(shape, count)
    np.savez(path, row=row, col=col, value=value, shape=shape)


def written(folder: Path, count: int, shape: tuple[int, int] = NETFLIX_SHAPE) -> Path:
    """By another process, since a child's peak memory starts from its parent's."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.apply(_write, (folder / "entries.npz", shape, count))
    return folder / "entries.npz"


def row(how: str, seconds: float, peak: float | None, result: lrbpdn.Result) -> list[object]:
    memory = f"{peak / result.entries:.0f}" if peak else ""
    return [
        how,
        f"{result.entries:,}",
        f"{seconds:.1f}",
        memory,
        result.rank,
        result.sweeps,
        result.stop_reason,
    ]


def by_command(path: Path) -> list[object]:
    script, out = Path(sysconfig.get_path("scripts")) / "lrbpdn", path.with_name("factors.npz")
    began = time.perf_counter()
    command = [script, "solve", path, "--eta", "0.3", "--rank", "6", "-o", out]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds, peak = time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    if status:
        sys.exit(f"`lrbpdn solve` failed on {path}.")
    with np.load(out) as factors:
        result = lrbpdn.Result.model_validate_json(str(factors["result"]))
    return row("`lrbpdn solve`, η = 0.3, rank 6", seconds, peak, result)


def through_the_service(path: Path) -> list[object]:
    with Server(path.with_name("service")) as server:
        began = time.perf_counter()
        result = Client(server.url).submit(path, eta=0.22, rank=32).wait().model().result
        return row("upload to download, η = 0.22, rank 32", time.perf_counter() - began, None, result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--entries", type=int, default=50_000_000)
    parser.add_argument("--served", type=int, default=100_000_000, help="0 leaves it out")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        by_command(written(folder, 100_000, (3000, 1000)))  # Compiles.
        rows = [by_command(written(folder, count)) for count in (arguments.entries // 10, arguments.entries)]
        rows += [through_the_service(written(folder, arguments.served))] if arguments.served else []
    table(["how", "entries", "seconds", "peak bytes an entry", "rank found", "sweeps", "stop"], rows)


if __name__ == "__main__":
    main()
