"""The benchmarks' entries, as arrays in memory."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io import read_entries
from lrbpdn.options import Options

NETFLIX_SHAPE = (480_189, 17_770)


class Split(NamedTuple):
    fitted: tuple[Array, Array, Array]
    unseen: tuple[Array, Array, Array]
    shape: tuple[int, int]

    @property
    def known(self) -> Array:
        """For each unseen entry, whether its row and column were both fitted."""
        return np.isin(self.unseen[0], self.fitted[0]) & np.isin(self.unseen[1], self.fitted[1])

    def errors(self, model: Any) -> Array:
        return model.predict(*self.unseen[:2]) - self.unseen[2]


def rmse(errors: Array) -> float:
    return float(np.sqrt(np.mean(np.square(errors, dtype=np.float64))))


def split(source: Path | tuple[Array, ...], share: float, seed: int = 0) -> Split:
    """Ids become positions. The entries keep the order that they came in."""
    entries = read_entries(source, Options())
    parts = entries.row.astype(np.int32), entries.col.astype(np.int32), entries.value.astype(np.float32)
    fitted = np.random.default_rng(seed).random(len(entries.row)) < share
    return Split(*(tuple(part[chosen] for part in parts) for chosen in (fitted, ~fitted)), entries.shape)


def articles(path: Path) -> tuple[Array, Array, Array]:
    """citeulike-a's form: line i has a count, and then the columns of row i."""
    lists = [np.array(line.split()[1:], int) for line in path.read_text().splitlines()]
    row = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    return row, np.concatenate(lists), np.ones(len(row))


def generated(shape: tuple[int, int], count: int, seed: int = 0) -> tuple[Array, Array, Array]:
    """About `count` ratings from 1 to 5 in random order, from offsets, twelve tastes and noise.

    The counts of rows and of columns are log-normal, as in real ratings.
    """
    rng = np.random.default_rng(seed)

    def draw(size: int, skew: float) -> Array:
        shares = np.minimum(rng.lognormal(0, skew, size), 30)
        return rng.permutation(
            np.repeat(np.arange(size), rng.multinomial(int(count * 1.1), shares / shares.sum()))
        )

    cells = np.sort(draw(shape[0], 1.1) * shape[1] + draw(shape[1], 1.6))
    cells = rng.permutation(cells[np.diff(cells, prepend=-1) > 0])[:count]
    row, col = (axis.astype(np.int32) for axis in np.divmod(cells, shape[1]))
    U, V = (rng.standard_normal((size, 14), np.float32) * 0.55 * np.arange(1, 15) ** -0.3 for size in shape)
    U[:, 0] = V[:, 1] = 1
    value = np.empty(len(row), np.float32)
    for at in range(0, len(row), 1 << 20):
        part = slice(at, at + (1 << 20))
        taste = np.einsum("et,et->e", U[row[part]], V[col[part]])
        value[part] = np.rint(3.6 + taste + 0.75 * rng.standard_normal(len(taste))).clip(1, 5)
    return row, col, value
