"""Generated clicks, with a table of the items and one of the users. An id's taste is its number modulo 4."""

import io
from functools import cache

import numpy as np
import pandas as pd

from tests.solver.samples import clicks

_row, _col = clicks()
_items = np.arange(120)
CLICKS = pd.DataFrame({"user": [f"u{row}" for row in _row], "item": _col})
TITLES = [f"=1+{item}<b>" for item in _items]
ITEMS = pd.DataFrame(
    {
        "item": _items,
        "title": TITLES,
        "genres": [f"taste {item % 4}|size {item % 3}" for item in _items],
        "year": 1900 + _items,
        "score": -_items / 2,
        "tags": [["a", f"b{item % 5}"] for item in _items],
        "added": pd.date_range("2024-01-01", periods=120),
    }
)
USERS = pd.DataFrame(
    {"user": f"u{row}", "club": f"club {row % 4}", "age": 20 + row % 37} for row in range(300)
)
OPTIONS = {"objective": "ranking", "ridge": 1, "rank": 4, "zero_weight": 6, "neighbours": 10}


def _parquet(frame):
    frame.to_parquet(out := io.BytesIO())
    return out.getvalue()


@cache
def shop(server):
    """The id of a job that has fitted them."""
    files = {"col_features": _parquet(ITEMS), "row_features": _parquet(USERS)}
    return server.solve(_parquet(CLICKS), files=files, **OPTIONS)["id"]
