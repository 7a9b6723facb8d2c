"""Thirty nights of `base_job` through the service, each adding 1% of the ratings.

python -m benchmarks.nights --movielens PATH
"""

import argparse
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.data import rmse, split
from benchmarks.measure import table
from tests.harness import Cluster, npz

NIGHTS = 30


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", type=Path, required=True)
    data = split(parser.parse_args().movielens, 0.9)
    night = (np.random.default_rng(1).integers(0, 100 + NIGHTS, len(data.fitted[0])) - 99).clip(0)
    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        cluster.add_worker()

        def solve(chosen: Any, **options: Any) -> tuple[str, float, float]:
            upload = npz(
                {name: part[chosen] for name, part in zip(("row", "col", "value"), data.fitted, strict=True)}
            )
            began = time.perf_counter()
            job = cluster.solve(upload, **options)["id"]
            return job, time.perf_counter() - began, rmse(data.errors(cluster.model(job)))

        solve(night == 0)  # Loads the kernels.
        runs = [solve(night == 0)]
        for number in range(1, NIGHTS + 1):
            runs.append(solve(night == number, base_job=runs[-1][0]))
        rows = []
        for number in (1, NIGHTS):
            seconds, fresh = (
                statistics.median(run[1] for run in runs[1 : number + 1]),
                solve(night <= number)[2],
            )
            rows.append(
                [number, f"{runs[0][1]:.1f}", f"{seconds:.1f}", f"{runs[number][2]:.4f}", f"{fresh:.4f}"]
            )
    table(["nights", "the first job, s", "a night, s", "RMSE", "a fresh search's"], rows)


if __name__ == "__main__":
    main()
