"""A part of a very large input to search on: some rows or columns of its longer side, each of them whole."""

from dataclasses import replace

import numpy as np

from lrbpdn.data import Array, Cells

ENTRIES = 2_000_000
"""Options chosen on this many entries are those that more would give, but for the ridge and the rank."""


def side_of(shape: tuple[int, int], ranking: bool) -> int:
    """A list ranks all columns, so under ranking it is rows that are left out."""
    return int(shape[1] > shape[0] and not ranking)


def stretches(length: int, entries: int, rng: np.random.Generator) -> Array:
    """Which rows of a side to take. They come in stretches, so that an ordered axis keeps its neighbours."""
    stretch = np.arange(length) * 256 // length
    some = np.unique(stretch)
    return np.isin(stretch, rng.choice(some, -(-len(some) * ENTRIES // entries), replace=False))


def sample(cells: Cells, side: int, rng: np.random.Generator) -> tuple[Cells, Array]:
    """The part, and which rows (side 0) or columns it has."""
    chosen = stretches(cells.shape[side], len(cells), rng)
    part = cells.subset(chosen[cells.by_row.index] if side else np.repeat(chosen, cells.by_row.counts))
    first, second = (x[chosen] if x is not None and at == side else x for at, x in enumerate(cells.places))
    part = replace(part, places=(first, second))
    if side:
        sparse = replace(part.by_row, index=(np.cumsum(chosen) - 1).astype(np.uint32)[part.by_row.index])
        return replace(part, by_row=sparse, col_ids=cells.col_ids[chosen]), chosen
    sparse = replace(part.by_row, start=part.by_row.start[np.append(chosen, True)])
    return replace(part, by_row=sparse, row_ids=cells.row_ids[chosen]), chosen
