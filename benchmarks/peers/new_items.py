"""cmfrec's least RMSE on items that have features and no entries: python new_items.py SPLIT.npz"""

import sys

import numpy as np
import pandas as pd
from cmfrec import CMF

GRID = {"lambda_": [15.0, 8.0, 30.0], "w_item": [1.0, 0.3, 3.0, 10.0, 30.0], "k": [30, 10]}


def main():
    data, errors = np.load(sys.argv[1]), {}
    fitted = pd.DataFrame(data["fitted"], columns=["UserId", "ItemId", "Rating"]).astype(
        {"UserId": int, "ItemId": int}
    )
    features = pd.DataFrame(data["features"]).add_prefix("f").assign(ItemId=data["ids"])
    user, item, truth = data["unseen"].T

    def error(settings):
        if str(settings) not in errors:
            guesses = (
                CMF(verbose=False, **settings)
                .fit(fitted, I=features)
                .predict(user.astype(int), item.astype(int))
            )
            errors[str(settings)] = float(np.sqrt(np.nanmean((guesses - truth) ** 2)))
        return errors[str(settings)]

    best = {name: values[0] for name, values in GRID.items()}
    for name, values in GRID.items():
        best = min((best | {name: value} for value in values), key=error)
    print(error(best))


if __name__ == "__main__":
    main()
