"""What a table of features gives: for items with no entries, and for those with some.

python -m benchmarks.features [--citeulike FOLDER] [--data FOLDER] [--peers PYTHON] [TABLE ...]

The tables are ratings, tags and where.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

import lrbpdn
from benchmarks.data import articles, generated, rmse
from benchmarks.lists import scores
from benchmarks.measure import table, timed
from lrbpdn.data import Array

SPLITS = 3


def new_items(col: Array, seed: int) -> Array:
    """A fifth of the items."""
    items = np.unique(col)
    return items[np.random.default_rng(seed).random(len(items)) < 0.2]


def cmfrec(python: Path, fitted: pd.DataFrame, unseen: pd.DataFrame, movies: pd.DataFrame) -> float:
    """Given the genres and the year, and tuned on the very entries that it is scored on."""
    year = movies.title.str.extract(r"\((\d{4})\)")[0].astype(float)
    features = movies.genres.str.get_dummies().assign(year=((year - year.mean()) / year.std()).fillna(0))
    arrays = {"features": features.to_numpy(float), "ids": movies.movieId.to_numpy()}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            path := Path(folder, "split.npz"), fitted=fitted.to_numpy(), unseen=unseen.to_numpy(), **arrays
        )
        return float(
            json.loads(subprocess.check_output([python, Path(__file__).parent / "peers/new_items.py", path]))
        )


def ratings(arguments: argparse.Namespace) -> Iterator[list[Any]]:
    """RMSE on ml-latest-small: on a fifth of the films, all hidden, and on a tenth of the other ratings."""
    yield ["table", "new films", "other films"]
    folder, rng, found = arguments.data / "ml-latest-small", np.random.default_rng(0), {}
    every, movies = pd.read_csv(folder / "ratings.csv").iloc[:, :3], pd.read_csv(folder / "movies.csv")
    noise = pd.DataFrame(rng.normal(size=(len(movies), 10))).add_prefix("noise")
    tables = {
        "none": None,
        "movies.csv": movies,
        "with ten columns of noise": movies.join(noise),
        "shuffled": movies.assign(movieId=rng.permutation(movies.movieId)),
    }
    for seed in range(SPLITS):
        new = every.movieId.isin(new_items(every.movieId.to_numpy(), seed))
        other = ~new & (np.random.default_rng(seed + 10).random(len(every)) < 0.1)
        fitted = every[~new & ~other]
        other &= every.movieId.isin(fitted.movieId)
        for name, features in tables.items():
            model = lrbpdn.solve(fitted, col_features=features)
            errors = model.predict(every.userId, every.movieId) - every.rating.to_numpy()
            found.setdefault(name, []).append([rmse(errors[new]), rmse(errors[other])])
        found.setdefault("cmfrec, given genres and years", []).append(
            [cmfrec(arguments.peers, fitted, every[new], movies)]
        )
    yield from (
        [name, *(f"{error:.4f}" for error in np.mean(errors, axis=0))] for name, errors in found.items()
    )


def tags(arguments: argparse.Namespace) -> Iterator[list[Any]]:
    """citeulike-a with its tags: nDCG@20 among a fifth of the articles, whose entries are all hidden."""
    yield ["lrbpdn", "nearest by TF-IDF", "seconds, options given", "the same without the tags"]
    if not arguments.citeulike:
        return
    (row, col, _), (item, tag, ones) = (
        articles(arguments.citeulike / name) for name in ("users.dat", "item-tag.dat")
    )
    new = new_items(col, 0)
    hidden, items = np.isin(col, new), np.arange(col.max() + 1)
    words = pd.Series(tag).map("t{}".format).groupby(item).agg("|".join).reindex(items)
    features, fitted = pd.DataFrame({"item": items, "tags": words}), (row[~hidden], col[~hidden])
    model = lrbpdn.solve(fitted, col_features=features)
    ours = model.recommend_many(np.arange(row.max() + 1), 20, candidates=new).ids
    F = scipy.sparse.csr_array(
        (ones * np.log(len(items) / np.bincount(tag)[tag]), (item, tag)), (len(items), tag.max() + 1)
    )
    F = (F / np.sqrt(F.power(2).sum(axis=1).clip(1e-9))[:, None]).tocsr()
    likeness = (
        scipy.sparse.csr_array((np.ones(len(fitted[0])), fitted), (row.max() + 1, len(items))) @ F @ F[new].T
    ).toarray()
    theirs, options = new[np.argsort(-likeness, axis=1)[:, :20]], model.result.options
    plain = {name: value for name, value in options.items() if name != "col_feature_weight"}
    seconds = [
        timed(lambda more=more: lrbpdn.solve(fitted, **more), 1)[0]
        for more in (options | {"col_features": features}, plain)
    ]
    yield [
        *(f"{scores(tops, (row[hidden], col[hidden]))[0]:.4f}" for tops in (ours, theirs)),
        *(f"{each:.1f}" for each in seconds),
    ]


def where(arguments: argparse.Namespace) -> Iterator[list[Any]]:
    """A top ten among 100,000 generated items, at rank 30."""
    yield ["filter", "ms", "times unfiltered"]
    rng, count = np.random.default_rng(0), 100_000
    genres = ["|".join(f"g{number}" for number in some) for some in rng.integers(20, size=(count, 3))]
    features = {"item": np.arange(count), "genres": genres, "year": rng.integers(1920, 2025, count)}
    model = lrbpdn.solve(
        generated((20_000, count), 2_000_000), col_features=features, ridge=5, rank=30, biases=True
    )
    filters, plain = (
        (None, {"genres": "g3"}, {"genres": ["g3", "g4"], "year": {"min": 1950, "max": 1980}}),
        0.0,
    )
    for each in filters:
        seconds = timed(lambda each=each: model.recommend(model.row_ids[0], where=each), 200)[0]
        yield [json.dumps(each), f"{1000 * seconds:.2f}", f"{seconds / (plain := plain or seconds):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--citeulike", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--peers", type=Path, default=Path(".venv-peers/bin/python"))
    parser.add_argument("tables", nargs="*")
    arguments = parser.parse_args()
    for each in (ratings, tags, where):
        if each.__name__ in arguments.tables or not arguments.tables:
            print(each.__doc__, end="\n\n")
            table(next(rows := each(arguments)), rows)


if __name__ == "__main__":
    main()
