"""Lists from clicks, with no options, beside tuned peers. A fifth of the events are hidden at random.

python -m benchmarks.lists [--movielens PATH] [--citeulike FOLDER] [--data FOLDER] [--peers PYTHON] [FILE ...]

Each peer is tuned along the lines of a grid on a validation split of the rest, then fitted to all of that.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import lrbpdn
from benchmarks.data import Split, articles, split
from benchmarks.measure import table, timed
from lrbpdn.data import Array
from lrbpdn.kernels.threads import thread_count

N = 20
GRIDS: dict[str, dict[str, list[Any]]] = {
    "popularity": {},
    "kNN": {"weighting": ["CosineRecommender", "TFIDFRecommender", "BM25Recommender"], "K": [100, 20, 500]},
    "EASE": {"ridge": [200, 50, 500, 1500]},
    "ALS": {
        "alpha": [10, 1, 3, 30, 100],
        "regularization": [30, 3, 10, 100, 300],
        "factors": [64, 16, 128, 256],
        "iterations": [15, 8],
    },
}
"""Each list starts with its first guess."""


class Run(NamedTuple):
    ndcg: float
    recall: float
    fit_seconds: float
    list_seconds: float


def scores(tops: Any, unseen: tuple[Array, ...], n: int = N) -> tuple[float, float]:
    """nDCG and recall over the rows that have hidden events. `tops[row]` is a row's list."""
    hidden: dict[int, set[int]] = {}
    for row, col in zip(unseen[0].tolist(), unseen[1].tolist(), strict=True):
        hidden.setdefault(row, set()).add(col)
    discount, found = 1 / np.log2(np.arange(n) + 2), []
    for row, cols in hidden.items():
        hits = [col in cols for col in tops[row][:n].tolist()]
        found.append((discount[: len(hits)] @ hits / discount[: len(cols)].sum(), sum(hits) / len(cols)))
    return tuple(np.mean(found, axis=0).tolist())


def peer_run(python: Path, peer: str, settings: dict[str, Any], data: Split) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        events, out, script = (
            Path(folder, "events.npz"),
            Path(folder, "top.npy"),
            Path(__file__).parent / "peers/lists.py",
        )
        np.savez(events, row=data.fitted[0], col=data.fitted[1], shape=data.shape)
        command = [python, script, events, peer, json.dumps(settings), out, thread_count()]
        output = subprocess.run(list(map(str, command)), capture_output=True, check=True, timeout=900).stdout
        return Run(*scores(np.load(out), data.unseen), *json.loads(output.splitlines()[-1]))


def tuned(python: Path, peer: str, data: Split) -> dict[str, Any]:
    kept = np.random.default_rng(1).random(len(data.fitted[0])) < 0.85
    validation = Split(*(tuple(part[chosen] for part in data.fitted) for chosen in (kept, ~kept)), data.shape)
    grid, runs = GRIDS[peer], {}
    best = {name: values[0] for name, values in grid.items()}
    for name in [*grid, *list(grid)[:2]]:
        line = {str(best | {name: value}): best | {name: value} for value in grid[name]}
        runs |= {key: peer_run(python, peer, one, validation) for key, one in line.items() if key not in runs}
        best = line[max(line, key=lambda key: runs[key].ndcg)]
    return best


def ours(data: Split, **options: Any) -> tuple[Run, lrbpdn.Model]:
    began = time.perf_counter()
    model = lrbpdn.solve(data.fitted[:2], **{"shape": data.shape} | options)
    fitted = time.perf_counter()
    tops = model.recommend_many(n=N).ids
    return Run(*scores(tops, data.unseen), fitted - began, time.perf_counter() - fitted), model


def race(data: Split, goal: float) -> tuple[float, str]:
    """Our least time to an nDCG of `goal`, with the options that the search chooses for each rank."""
    found = [(np.inf, "not reached")]
    for rank in (32, 64, 128, 256):
        options = ours(data, rank=rank)[1].result.options
        for sweeps in range(1, 9):
            if ours(data, **(given := options | {"max_sweeps": sweeps}))[0].ndcg >= goal:
                seconds = timed(lambda given=given: lrbpdn.solve(data.fitted[:2], **given), 3)[0]
                found.append((seconds, f"rank {rank}, {sweeps} sweeps"))
                break
        if len(found) > 2:
            break
    return min(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", type=Path)
    parser.add_argument("--citeulike", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the other public sets")
    parser.add_argument("--peers", type=Path, default=Path(".venv-peers/bin/python"))
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="more sets of events")
    arguments, accuracies, races = parser.parse_args(), [], []
    sets = {
        "MovieLens 1M": arguments.movielens,
        "citeulike-a": arguments.citeulike and articles(arguments.citeulike / "users.dat"),
        "movietweetings": arguments.data / "movietweetings/ratings.dat",
    } | {path.name: path for path in arguments.files}
    for name, source in sets.items():
        if source is None:
            print(f"{name} is left out: give its path.\n")
            continue
        data = split(source, 0.8)
        settings = {peer: tuned(arguments.peers, peer, data) for peer in GRIDS}
        peers = {peer: peer_run(arguments.peers, peer, settings[peer], data) for peer in GRIDS}
        (run, model), als = ours(data), peers["ALS"]
        print(name, settings, model.result.options, sep="\n", end="\n\n", flush=True)
        accuracies.append([name, *(f"{one.ndcg:.4f} / {one.recall:.3f}" for one in (run, *peers.values()))])
        accuracies[-1] += [f"{run.ndcg / als.ndcg - 1:+.1%}", f"{run.fit_seconds:.0f}"]
        seconds, how = race(data, als.ndcg)
        races.append(
            [name, f"{als.fit_seconds:.2f}", f"{seconds:.2f}", how, f"{als.fit_seconds / seconds:.1f}"]
        )
        races[-1] += [f"{als.list_seconds:.2f}", f"{timed(lambda m=model: m.recommend_many(n=N), 3)[0]:.2f}"]
    table(["nDCG / recall at 20", "lrbpdn", *GRIDS, "against ALS", "seconds"], accuracies)
    table(["data", "ALS, s", "ours, s", "with", "times as fast", "its lists, s", "our lists, s"], races)


if __name__ == "__main__":
    main()
