"""A part of a very large input to search on: some rows or columns of its longer side, each of them whole."""

from dataclasses import replace

import numpy as np

from lrbpdn.data import Cells, Subspaces

ENTRIES = 2_000_000
"""Options chosen on this many entries are those that more would give, but for the ridge and the rank."""


def sample(cells: Cells, priors: Subspaces, rng: np.random.Generator) -> tuple[Cells, Subspaces]:
    """They come in stretches, so that an ordered axis keeps its neighbours."""
    side = int(cells.shape[1] > cells.shape[0])
    stretch = np.arange(cells.shape[side]) * 256 // cells.shape[side]
    chosen = np.isin(stretch, rng.choice(np.unique(stretch), -(-256 * ENTRIES // len(cells)), replace=False))
    by_row = cells.by_row
    sparse = by_row.subset(chosen[by_row.index] if side else np.repeat(chosen, by_row.counts))
    U, V = (X[chosen] if X is not None and axis == side else X for axis, X in enumerate(priors))
    if side:
        sparse = replace(sparse, index=(np.cumsum(chosen) - 1).astype(np.uint32)[sparse.index])
        return replace(cells, by_row=sparse, col_ids=cells.col_ids[chosen]), (U, V)
    sparse = replace(sparse, start=sparse.start[np.append(chosen, True)])
    return replace(cells, by_row=sparse, row_ids=cells.row_ids[chosen]), (U, V)
