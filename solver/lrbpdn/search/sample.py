"""A part of a very large input to search on: some lines of its longer side, each of them whole."""

from dataclasses import replace

import numpy as np

from lrbpdn.cells import Cells
from lrbpdn.kernels.layout import Lines
from lrbpdn.study import Subspaces

ENTRIES = 2_000_000


def sample(cells: Cells, priors: Subspaces, rng: np.random.Generator) -> tuple[Cells, Subspaces]:
    """The lines come in stretches, so that an ordered axis keeps its neighbours."""
    side = int(cells.shape[1] > cells.shape[0])
    stretch = np.arange(cells.shape[side]) * 256 // cells.shape[side]
    chosen = np.isin(stretch, rng.choice(np.unique(stretch), -(-256 * ENTRIES // len(cells)), replace=False))
    lines = cells.subset(
        chosen[cells.by_row.index] if side else np.repeat(chosen, cells.by_row.counts)
    ).by_row
    U, V = priors
    if side:
        lines = replace(lines, index=(np.cumsum(chosen) - 1).astype(np.uint32)[lines.index])
        return replace(cells, by_row=lines, col_ids=cells.col_ids[chosen]), (
            U,
            None if V is None else V[chosen],
        )
    lines = Lines(lines.start[np.append(chosen, True)], lines.index, lines.value, lines.weight)
    return replace(cells, by_row=lines, row_ids=cells.row_ids[chosen]), (None if U is None else U[chosen], V)
