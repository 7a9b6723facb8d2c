"""Lists from ratings, with no options, and predictions for users who are new.

python -m benchmarks.top_ten [--movielens PATH] [--data FOLDER]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lrbpdn
from benchmarks.data import rmse
from benchmarks.lists import scores
from benchmarks.measure import table

KNOWN = (0, 1, 2, 5)
COLUMNS = ["user", "item", "rating", "time"]


def lists(name: str, ratings: pd.DataFrame) -> Iterator[list[Any]]:
    """nDCG@10 for the ratings of 4 or more among a hidden fifth: at random, or each user's latest."""
    chance = pd.Series(np.random.default_rng(0).random(len(ratings)))
    splits = {"random": chance}
    if ratings.time.nunique() > 1:
        splits["by time"] = ratings.time.groupby(ratings.user).rank(method="first", pct=True)
    for how, place in splits.items():
        fitted, liked = ratings[place <= 0.8].iloc[:, :3], ratings[(place > 0.8) & (ratings.rating >= 4)]
        model, popular = lrbpdn.solve(fitted), fitted.item.value_counts().index.to_numpy()
        users, seen = liked.user.unique(), fitted.groupby("user").item.agg(list)
        ranked = lrbpdn.solve(fitted, objective="ranking")
        tops = [
            model.recommend_many(users).ids,
            [popular[~np.isin(popular, seen[user])] for user in users],
            model.recommend_many(users, min_count=5).ids,
            ranked.recommend_many(users).ids,
        ]
        found = [scores(dict(zip(users, top, strict=True)), (liked.user, liked.item), 10)[0] for top in tops]
        yield [name, how, model.result.options["pool"], *(f"{each:.3f}" for each in found)]


def new_users(name: str, ratings: pd.DataFrame) -> Iterator[list[Any]]:
    """RMSE for a fifth of the users, who are left out of the fit, from a few of their ratings."""
    new, errors = ratings.user % 5 == 0, {count: [] for count in KNOWN}
    model = lrbpdn.solve(ratings[~new].iloc[:, :3])
    usable = ratings[new & ratings.item.isin(model.col_ids)]
    draws = [usable.sample(frac=1, random_state=seed) for seed in range(1000 // usable.user.nunique() + 1)]
    for its in (its for draw in draws for _, its in draw.groupby("user")):
        rest = its[max(KNOWN) :].set_index("item").rating
        for count in KNOWN:
            entries = its.item[:count], its.rating[:count]
            ids, values, _ = model.recommend(entries=entries, candidates=rest.index, n=len(its), min_count=1)
            errors[count].append(values - rest[ids].to_numpy())
    yield [name, *(f"{rmse(np.concatenate(each)):.3f}" for each in errors.values())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    arguments = parser.parse_args()
    sets = {
        "ml-latest-small": pd.read_csv(
            arguments.data / "ml-latest-small/ratings.csv", header=0, names=COLUMNS
        )
    }
    if arguments.movielens:
        sets["MovieLens 1M"] = pd.read_csv(arguments.movielens, sep="::", names=COLUMNS, engine="python")
    headers = {
        lists: ["data", "split", "pool", "lrbpdn", "popularity", "with no pool", "objective=ranking"],
        new_users: ["ratings known", *map(str, KNOWN)],
    }
    for each, header in headers.items():
        print(each.__doc__, end="\n\n")
        table(header, (row for name, ratings in sets.items() for row in each(name, ratings)))


if __name__ == "__main__":
    main()
