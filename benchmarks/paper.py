"""The paper's MovieLens 1M table, and the time that it takes: half the ratings fitted, half scored.

python -m benchmarks.paper --movielens PATH
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import lrbpdn
from benchmarks import plain_spg
from benchmarks.data import Split, rmse, split
from benchmarks.measure import table, timed

EXPECTED = [(0.5, 10, 5.2e3, 1.89), (0.3, 30, 9.73e3, 1.15), (0.2, 10, 1.76e4, 0.888)]
"""η, rank, nuclear norm and held-out RMSE, at convergence."""
PLAIN = {"eta": 0.3, "rank": 30}


def fit(data: Split, repeats: int = 9, **options: Any) -> tuple[float, lrbpdn.Model]:
    return timed(lambda: lrbpdn.solve(data.fitted, shape=data.shape, **options), repeats)


def papers_table(data: Split) -> Iterator[list[Any]]:
    for method in ("alternating", "spg"):
        for eta, rank, norm, error in EXPECTED:
            seconds, model = fit(data, 9 if method == "alternating" else 1, eta=eta, rank=rank, method=method)
            result, found = model.result, rmse(data.errors(model))
            tau, rms = (
                f"{result.tau:,.0f} ({result.tau / norm - 1:+.1%})",
                f"{found:.4f} ({found / error - 1:+.1%})",
            )
            yield [
                f"`{method}`",
                eta,
                rank,
                tau,
                f"{result.lower_bound:,.0f}",
                rms,
                result.sweeps,
                f"{seconds:.3f}",
            ]


def variants(data: Split) -> Iterator[list[Any]]:
    plain, model = fit(data, **PLAIN)
    yield [
        "plain",
        f"{model.result.misfit:.4f}",
        f"{model.result.tau:,.0f}",
        model.result.sweeps,
        f"{plain:.3f}",
        "1",
    ]

    began = time.perf_counter()
    L, R = plain_spg.solve(data.fitted, data.shape, **PLAIN)
    seconds, (row, col, value) = time.perf_counter() - began, data.fitted
    misfit = np.linalg.norm(np.einsum("et,et->e", L[row], R[col]) - value) / np.linalg.norm(value)
    norm = np.linalg.norm(np.linalg.qr(L, "r") @ np.linalg.qr(R, "r").T, "nuc")
    yield [
        "the paper's algorithm in plain NumPy",
        f"{misfit:.4f}",
        f"{norm:,.0f}",
        "",
        f"{seconds:.3f}",
        f"{seconds / plain:.0f}",
    ]

    old = np.random.default_rng(1).random(len(row)) < 0.99
    earlier = lrbpdn.solve((row[old], col[old], value[old]), shape=data.shape, **PLAIN)
    for name, options in {
        "`init=svd`": {"init": "svd"},
        "`warm_start`, 1% new entries": {"warm_start": earlier},
        "`priors`, those earlier factors": {"priors": earlier},
        "`penalty=huber`": {"penalty": "huber"},
        "`penalty=student_t`": {"penalty": "student_t"},
    }.items():
        seconds, model = fit(data, **PLAIN, **options)
        result = model.result
        yield [
            name,
            f"{result.misfit:.4f}",
            f"{result.tau:,.0f}",
            result.sweeps,
            f"{seconds:.3f}",
            f"{seconds / plain:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", type=Path, required=True)
    data = split(parser.parse_args().movielens, 0.5)
    header = [
        "method",
        "η",
        "rank",
        "τ (against expected)",
        "lower bound",
        "held-out RMSE",
        "sweeps",
        "seconds",
    ]
    table(header, papers_table(data))
    table(["η = 0.3, rank 30", "misfit", "τ", "sweeps", "seconds", "times plain"], variants(data))


if __name__ == "__main__":
    main()
