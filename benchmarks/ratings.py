"""Accuracy with no options, and speed to the same accuracy, beside tuned LIBMF and cmfrec. Split 90/10.

python -m benchmarks.ratings [--movielens PATH] [--data FOLDER] [--peers PYTHON] [NAME ...]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import lrbpdn
from benchmarks.data import Split, generated, rmse, split
from benchmarks.measure import table, timed
from benchmarks.peers.tuning import Peers, Run

FILES = {
    "ml-latest-small": "ml-latest-small/ratings.csv",
    "movietweetings": "movietweetings/ratings.dat",
    "jester": "jester.npz",
    "birmingham": "birmingham/occupancy.npy",
}
MOVIELENS, GENERATED, SERIES = "MovieLens 1M", "generated", "birmingham"
PEERS = ("LIBMF", "cmfrec")
RACED = (MOVIELENS, "jester", GENERATED)
MOST_SWEEPS = 30
ERROR_ALONE = {"pattern_rank": 0, "pool": 0}
"""A race needs neither the priors, which only a lower error repays, nor the pool for lists."""
AS_GOOD = 1.001
"""A peer races with its quickest settings whose error is within this factor of its best."""


def interpolated(data: Split) -> float:
    """Linearly in time, within each row."""
    (row, col, value), (i, j, truth) = data.fitted, data.unseen
    errors = [np.interp(j[i == n], col[row == n], value[row == n]) - truth[i == n] for n in np.unique(i)]
    return rmse(np.concatenate(errors))


def accuracy(name: str, data: Split, best: dict[str, Run]) -> list[Any]:
    shape = data.shape if name == SERIES else None
    seconds, model = timed(lambda: lrbpdn.solve(data.fitted, shape=shape), 1)
    errors, known, truth = data.errors(model), data.known, data.unseen[2]
    ours, rivals = rmse(errors[known]), [run.rmse for run in best.values()]
    rivals.append(interpolated(data) if name == SERIES else np.inf)
    again = lrbpdn.solve(data.fitted, **model.result.options)
    lower, upper = model.interval(*data.unseen[:2], 0.9)
    of_the_mean = truth[~known] - data.fitted[2].mean()
    return [
        name,
        *(f"{error:.4f}" if error < np.inf else "" for error in (ours, *rivals)),
        f"{ours / min(rivals) - 1:+.1%}",
        f"{rmse(data.errors(again)[known]):.4f}",
        "" if known.all() else f"{rmse(errors[~known]):.3f} / {rmse(of_the_mean):.3f}",
        f"{np.mean((lower <= truth) & (truth <= upper)):.1%}",
        f"{seconds:.1f} ({seconds / best['LIBMF'].seconds:.0f})",
    ]


def quickest(data: Split, chosen: list[dict[str, Any]], goal: float) -> tuple[float, dict[str, Any]]:
    """Our time to an error of `goal`, and the options with the fewest sweeps that suffice."""
    found, known = [(np.inf, {})], data.known
    for options in chosen:
        for sweeps in range(1, MOST_SWEEPS + 1):
            given = options | {"max_sweeps": sweeps}
            if rmse(data.errors(lrbpdn.solve(data.fitted, **given))[known]) <= goal:
                seconds = timed(lambda given=given: lrbpdn.solve(data.fitted, **given))[0]
                found.append((seconds, given))
                break
    return min(found, key=lambda run: run[0])


def race(name: str, data: Split, peers: Peers, runs: dict[str, list[Run]]) -> Iterator[list[Any]]:
    chosen = [lrbpdn.solve(data.fitted, rank=rank, **ERROR_ALONE).result.options for rank in (14, 30)]
    for peer, tried in runs.items():
        good = min((run for run in tried if run.rmse <= AS_GOOD * tried[0].rmse), key=lambda run: run.seconds)
        theirs = peers.run(peer, good.settings, 5 if good.seconds < 3 else 1)
        seconds, given = quickest(data, chosen, theirs.rmse)
        yield [
            name,
            peer,
            f"{theirs.rmse:.4f}",
            f"{theirs.seconds:.3f}",
            f"{seconds:.3f}",
            f"rank {given['rank']}, {given['max_sweeps']} sweeps" if given else "not reached",
            f"{theirs.seconds / seconds:.1f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the other public sets")
    parser.add_argument("--peers", type=Path, default=Path(".venv-peers/bin/python"))
    parser.add_argument("names", nargs="*", metavar="NAME")
    arguments = parser.parse_args()
    files = {MOVIELENS: arguments.movielens} | {name: arguments.data / file for name, file in FILES.items()}
    accuracies, races = [], []
    for name in arguments.names or [*files, GENERATED]:
        if name != GENERATED and not (files[name] and files[name].exists()):
            print(f"{name} is left out: its file was not found.\n")
            continue
        data = split(generated((70_000, 10_000), 10**7) if name == GENERATED else files[name], 0.9)
        with tempfile.TemporaryDirectory() as folder:
            peers = Peers(arguments.peers, data, Path(folder))
            runs = {
                peer: peers.tuned(peer, 1 if name in ("jester", GENERATED) else 2)
                for peer in PEERS
                if name != GENERATED or peer == "LIBMF"
            }
            if name != GENERATED:
                accuracies.append(accuracy(name, data, {peer: tried[0] for peer, tried in runs.items()}))
            races += race(name, data, peers, runs) if name in RACED else []
    header = ["data", "lrbpdn", *PEERS, "interpolation", "against the best", "options sent again"]
    table([*header, "other entries / the mean", "90% intervals cover", "seconds (LIBMF fits)"], accuracies)
    table(["data", "peer", "its RMSE", "its seconds", "our seconds", "with", "times as fast"], races)


if __name__ == "__main__":
    main()
