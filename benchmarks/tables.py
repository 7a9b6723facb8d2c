"""Tables filled in with no options, beside scikit-learn's imputers and linear interpolation.

python -m benchmarks.tables [--data FOLDER] [--peers PYTHON] [--masks 5] [measurements | series | size ...]
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import lrbpdn
from benchmarks.data import rmse
from benchmarks.measure import table
from lrbpdn.data import Array

PEERS = ("KNN", "Iterative", "extra trees")
SCRIPT = Path(__file__).parent / "peers" / "imputers.py"


def ours(truth: Array, hidden: Array) -> tuple[Array, float, float]:
    """The filled table, the share of hidden cells within their bounds, and the seconds."""
    began = time.perf_counter()
    filled = lrbpdn.fill(np.where(hidden, np.nan, truth))
    seconds, known = time.perf_counter() - began, hidden & ~np.isnan(truth)
    inside = (filled.lower <= truth) & (truth <= filled.upper)
    return filled.table, float(inside[known & ~np.isnan(filled.lower)].mean()), seconds


def theirs(python: Path, peer: str, holes: Array) -> tuple[Array, float]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(given := Path(folder, "holes.npy"), holes)
        seconds = subprocess.check_output([python, SCRIPT, peer, given, out := Path(folder, "whole.npy")])
        return np.load(out), float(seconds)


def hide(truth: Array, rng: np.random.Generator, depending: bool) -> Array:
    """A fifth of the cells: at random, or mostly where one column, which stays whole, is high."""
    if not depending:
        return rng.random(truth.shape) < 0.2
    column = rng.choice(np.flatnonzero(truth.std(axis=0) > 0))
    high = truth[:, column] > np.median(truth[:, column])
    return (rng.random(truth.shape) < np.where(high, 0.35, 0.05)[:, None]) & (
        np.arange(truth.shape[1]) != column
    )


def measurements(arguments: argparse.Namespace) -> Iterator[list[Any]]:
    """Standardised RMSE on a fifth of the cells, with the rows shuffled."""
    yield ["table", "missing", "lrbpdn", *PEERS, "90% bounds cover", "seconds", "extra trees' seconds"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([arguments.peers, SCRIPT, "tables", path := Path(folder, "tables.npz")], check=True)
        tables = dict(np.load(path))
    for depending in (False, True):
        for name, whole in tables.items():
            rows = []
            for seed in range(1 if depending else arguments.masks):
                rng = np.random.default_rng(seed)
                truth = rng.permutation(whole[:, whole.std(axis=0) > 0])
                filled, covered, seconds = ours(truth, hidden := hide(truth, rng, depending))
                others = [theirs(arguments.peers, peer, np.where(hidden, np.nan, truth)) for peer in PEERS]
                errors = [
                    rmse(((X - truth) / truth.std(axis=0))[hidden]) for X in (filled, *(X for X, _ in others))
                ]
                rows.append([*errors, covered, seconds, others[-1][1]])
            *errors, covered, seconds, trees = np.mean(rows, axis=0)
            how = "by another column" if depending else "at random"
            yield [
                name,
                how,
                *(f"{error:.3f}" for error in errors),
                f"{covered:.0%}",
                f"{seconds:.1f}",
                f"{trees:.1f}",
            ]


def counts(days: int = 28, steps: int = 48, stations: int = 20) -> Array:
    """Station × time: each has its own rush hours, which weekends damp, and Poisson noise."""
    rng, hour = np.random.default_rng(0), np.linspace(0, 24, steps, endpoint=False)
    peaks = np.exp(-((hour - rng.normal([8, 13, 18], 1, (stations, 3))[..., None]) ** 2) / 2)
    level = np.where(np.arange(days) % 7 < 5, 1, [[0.3], [1.2], [0.6]]) * rng.lognormal(0, 0.1, (3, days))
    return (
        rng.poisson(
            5 + np.einsum("sp,pd,sph->sdh", rng.uniform(50, 400, (stations, 3)), level, peaks)
        ).reshape(stations, -1)
        + 0.0
    )


def series(arguments: argparse.Namespace) -> Iterator[list[Any]]:
    """RMSE on a fifth of the readings. `solve` is given the same bare array."""
    yield [
        "series",
        "hidden",
        "lrbpdn",
        "with period=0",
        "`solve`",
        "linear interpolation",
        "90% bounds cover",
        "seconds",
    ]
    sets = {
        "birmingham": (np.load(arguments.data / "birmingham/occupancy.npy").astype(float), 18),
        "generated counts": (counts(), 48),
    }
    for name, (truth, day) in sets.items():
        for run, words in ((1, "cells"), (day, "days")):
            rng, time_ = np.random.default_rng(0), np.arange(truth.shape[1])
            hidden = np.repeat(rng.random((len(truth), truth.shape[1] // run)) < 0.2, run, axis=1)
            holes, (filled, covered, seconds) = np.where(hidden, np.nan, truth), ours(truth, hidden)
            linear = np.array([np.interp(time_, time_[row == row], row[row == row]) for row in holes])
            fills = filled, lrbpdn.fill(holes, period=0).table, lrbpdn.solve(holes).matrix(), linear
            errors = [f"{rmse((X - truth)[hidden & (truth == truth)]):.1f}" for X in fills]
            yield [name, words, *errors, f"{covered:.0%}", f"{seconds:.0f}"]


def size(arguments: argparse.Namespace) -> Iterator[list[Any]]:
    """Generated measurements in 50 columns, from an array, with a fifth of the cells hidden."""
    yield ["rows", "seconds", "RMSE, where the noise is 0.3"]
    for rows in (100_000, 1_000_000):
        rng = np.random.default_rng(0)
        truth = rng.normal(size=(rows, 8)) @ rng.normal(size=(8, 50)) + 0.3 * rng.normal(size=(rows, 50))
        filled, _, seconds = ours(truth, hidden := hide(truth, rng, depending=False))
        yield [f"{rows:,}", f"{seconds:.0f}", f"{rmse((filled - truth)[hidden]):.3f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--peers", type=Path, default=Path(".venv-peers/bin/python"))
    parser.add_argument("--masks", type=int, default=5)
    parser.add_argument("tables", nargs="*")
    arguments = parser.parse_args()
    for each in (measurements, series, size):
        if each.__name__ in arguments.tables or not arguments.tables:
            print(each.__doc__, end="\n\n")
            table(next(rows := each(arguments)), rows)


if __name__ == "__main__":
    main()
