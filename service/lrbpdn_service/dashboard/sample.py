"""Made-up ratings for a first job, in the dashboard and in `serve --demo`."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

USERS, ITEMS, GIVEN, HIDDEN, NOISE = 1000, 600, 60_000, 10_000, 0.3
_TASTES = 5


def ratings() -> tuple[pa.Table, pa.Table]:
    """Those that are given and those that are hidden: about 3.5, from offsets, tastes and noise."""
    rng = np.random.default_rng(0)
    # As in life, some users rate more and some items are rated more.
    chance = np.outer(rng.lognormal(0, 0.4, USERS), rng.lognormal(0, 0.4, ITEMS)).ravel()
    cells = rng.permutation(rng.choice(len(chance), GIVEN + HIDDEN, replace=False, p=chance / chance.sum()))
    row, col = np.divmod(cells, ITEMS)
    users, items = (rng.normal(size=(count, _TASTES)) for count in (USERS, ITEMS))
    liking = np.einsum("et,t,et->e", users[row], np.geomspace(0.4, 0.15, _TASTES), items[col])
    offsets = rng.normal(scale=0.3, size=USERS)[row] + rng.normal(scale=0.3, size=ITEMS)[col]
    value = 3.5 + offsets + liking + rng.normal(scale=NOISE, size=len(row))
    table = pa.table({"row": row, "col": col, "value": value.round(2)})
    return table.slice(0, GIVEN), table.slice(GIVEN)


def parquet() -> bytes:
    """The given ratings, as a file."""
    file = io.BytesIO()
    pq.write_table(ratings()[0], file)
    return file.getvalue()
