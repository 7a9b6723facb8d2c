"""LIBMF, cmfrec and Spark's ALS at their best: tuned on the very entries that they are scored on."""

import json
import math
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.data import Split
from lrbpdn.kernels.threads import thread_count

GRIDS: dict[str, list[dict[str, list[Any]]]] = {
    "LIBMF": [
        {
            "ridge": [0.05, 0.01, 0.025, 0.08, 0.12, 0.2, 0.3],
            "k": [64, 8, 32],
            "nr_iters": [10, 20, 50],
            "centred": [False, True],
        }
    ],
    "cmfrec": [
        {"ridge": [15, 0.5, 4, 10, 22, 35, 50], "k": [30, 10, 60], "scale_lam": [False]},
        {"ridge": [0.08, 0.04, 0.15, 0.3], "k": [30, 60], "scale_lam": [True]},
    ],
    "Spark": [{"maxIter": [10, 5], "ridge": [0.05, 0.025, 0.08], "rank": [14, 24]}],
}
"""Each list starts with its first guess. A ridge is in standard deviations of the values."""


class Run(NamedTuple):
    rmse: float
    seconds: float
    settings: dict[str, Any]


class Peers:
    def __init__(self, python: Path, data: Split, folder: Path) -> None:
        self.python, self.path, self.spread = python, folder / "split.npz", float(data.fitted[2].std())
        self.patience = 15 + 30 * len(data.fitted[0]) / 1e6
        """Seconds for one fit. A peer can hang."""
        names = ("row", "col", "value")
        unseen = {f"unseen_{name}": part[data.known] for name, part in zip(names, data.unseen, strict=True)}
        np.savez(self.path, **dict(zip(names, data.fitted, strict=True)), **unseen)

    def run(self, peer: str, settings: dict[str, Any], repeats: int = 1) -> Run:
        scaled = json.dumps(settings | {"ridge": settings["ridge"] * self.spread})
        command = [
            self.python,
            Path(__file__).with_name("fit.py"),
            self.path,
            peer,
            scaled,
            repeats,
            thread_count(),
        ]
        try:
            output = subprocess.run(
                list(map(str, command)), capture_output=True, check=True, timeout=self.patience * repeats
            )
        except subprocess.TimeoutExpired:
            return Run(math.inf, math.inf, settings)
        found = json.loads(output.stdout.splitlines()[-1])
        return Run(found["rmse"] if math.isfinite(found["rmse"]) else math.inf, found["seconds"], settings)

    def tuned(self, peer: str, rounds: int = 2) -> list[Run]:
        """Every run of a search along each line of the grid in turn, the most accurate first."""
        runs: dict[str, Run] = {}
        for grid in GRIDS[peer]:
            best = {name: values[0] for name, values in grid.items()}
            for name in list(grid) * rounds:
                line = {str(best | {name: value}): best | {name: value} for value in grid[name]}
                runs |= {key: self.run(peer, settings) for key, settings in line.items() if key not in runs}
                best = min((runs[key] for key in line), key=lambda run: run.rmse).settings
        return sorted(runs.values(), key=lambda run: run.rmse)
