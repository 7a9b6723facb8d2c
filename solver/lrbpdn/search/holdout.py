"""Which cells to hold out. They go missing as the others did: singly, in runs, or by whole groups."""

from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array, Cells
from lrbpdn.search.order import series_along

_MOST = 100_000
"""Held-out cells that tell apart candidates as close as any that matter."""


@dataclass(frozen=True)
class Holdout:
    """The cells that are scored and not fitted."""

    held: Array
    """For each cell, whether it is held out."""
    ordered: int = -1
    """The side along which errors grow with the gap, or −1."""
    group: Array | None = None
    """Where whole groups such as shots are held out: that of each held cell."""

    def folds(self, cells: Cells, count: int, rng: np.random.Generator) -> list["Holdout"]:
        """Parts of it, which keep groups and most runs whole."""
        sparse = cells.subset(self.held).by_row
        place = [sparse.owners().astype(np.int64), sparse.index.astype(np.int64)]
        if self.ordered >= 0:
            place[self.ordered] //= 64
        groups = np.unique(
            place[0] << 32 | place[1] if self.group is None else self.group, return_inverse=True
        )[1]
        fold = np.full(len(cells), -1)
        fold[self.held] = rng.permutation(groups.max() + 1)[groups] % count
        return [Holdout(fold == number, self.ordered) for number in range(fold.max() + 1)]


def hold_out(cells: Cells, ordered: int, rng: np.random.Generator) -> Holdout:
    """`ordered` is the side that is, or −1."""
    if cells.time is not None and (held := latest(cells, _share(len(cells)), rng)).any():
        return Holdout(held)
    if ordered >= 0 and cells.fresh is None and 0 < (held := _in_runs(cells, ordered, rng)).mean() < 0.5:
        return Holdout(held, ordered)
    return Holdout(_singly(cells, rng))


def latest(cells: Cells, share: Array | float, rng: np.random.Generator) -> Array:
    """This share of each row's entries, but never all: its latest, or with no times any of them."""
    sparse, stale = cells.by_row, np.zeros(len(cells), bool) if cells.fresh is None else ~cells.fresh
    counts = np.minimum(share * sparse.counts + rng.random(len(sparse.counts)), sparse.counts - 1).astype(int)
    entries = np.flatnonzero(np.repeat(counts > 0, sparse.counts) & ~stale)
    owners, times = sparse.owners()[entries], [] if cells.time is None else [-cells.time[entries]]
    order = np.lexsort((rng.random(len(entries)), *times, owners))
    held = np.zeros(len(cells), bool)
    held[entries[order]] = np.arange(len(entries)) - np.searchsorted(owners, owners) < counts[owners]
    return held


def _share(entries: int) -> float:
    """A tenth; more of a small input, whose score would be noisy, and less of a large one."""
    return min(0.1 if entries > 50_000 else 0.15, _MOST / entries)


def _singly(cells: Cells, rng: np.random.Generator) -> Array:
    held, count = np.zeros(len(cells), bool), max(1, round(_share(len(cells)) * len(cells)))
    if cells.fresh is None:
        held[rng.choice(len(cells), count, replace=False)] = True
    else:
        held[rng.permutation(np.flatnonzero(cells.fresh))[:count]] = True
    return held


def _in_runs(cells: Cells, side: int, rng: np.random.Generator) -> Array:
    """Runs along an ordered axis, whose lengths are drawn from those of the gaps in the data."""
    sparse, wanted = series_along(cells, side), _share(len(cells)) * len(cells)
    owners, index = sparse.owners().astype(np.int64), sparse.index.astype(np.int64)
    gaps = (np.diff(index) - 1)[owners[1:] == owners[:-1]]
    density = len(cells) / (cells.shape[side] * np.count_nonzero(sparse.counts))
    gaps = gaps[(gaps > 0) & (gaps < cells.shape[side] / 8)]
    # Where cells go missing independently, a missing one lies in a gap of about (2 − density)/density.
    if not gaps.size or gaps @ gaps / gaps.sum() < 1.5 * (2 - density) / density:
        return _singly(cells, rng)
    lengths = rng.choice(gaps, max(1, round(wanted / (density * gaps.mean()))))
    keys, firsts = owners * 2 * cells.shape[side] + index, rng.integers(len(cells), size=len(lengths))
    edges = np.zeros(len(cells) + 1, np.int64)
    np.add.at(edges, firsts, 1)
    np.add.at(edges, np.searchsorted(keys, keys[firsts] + lengths), -1)
    held = np.cumsum(edges[:-1]) > 0
    return held if side else held[np.lexsort((owners, index))]
