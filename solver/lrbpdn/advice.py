"""The warnings of a result: what the data leaves open, and what to change when a fit falls short."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from lrbpdn.arrays import Array
from lrbpdn.cells import Cells
from lrbpdn.core.goal import Fit, Goal
from lrbpdn.core.problem import Problem
from lrbpdn.core.sampling import Sampling
from lrbpdn.options import Options

_SWAMPING = 1e4


def on_the_values(cells: Cells, sampling: Sampling) -> list[str]:
    """A fill value such as 1e20 swamps the others, even under a robust penalty."""
    lines = cells.by_row
    some = np.abs(lines.value[:: len(cells) // 4096 + 1])
    usual = float(np.median(some[some > 0])) if some.any() else np.inf
    if sampling.unit < _SWAMPING * usual:
        return []
    entry = int(np.abs(lines.value).argmax())
    return [
        f"The value at {cells.place(entry)} is "
        f"{lines.value[entry]:.3g}, where most are near {usual:.3g} in size. Such values swamp the others. "
        "If they stand for missing ones, remove them or make them NaN."
    ]


def on_the_data(cells: Cells, sampling: Sampling) -> list[str]:
    warnings = []
    for axis, lines, ids in zip(
        ("row", "column"), sampling.sides, (cells.row_ids, cells.col_ids), strict=True
    ):
        empty = np.flatnonzero(lines.counts == 0)
        if empty.size:
            which = f"1 {axis} has" if empty.size == 1 else f"{empty.size:,} {axis}s have"
            warnings.append(
                f"{which} no entries, such as {axis} {ids[empty[0]].item()!r}. The data does not determine "
                "them: their values come from biases, priors or smoothness, and are otherwise zero."
            )
    if (blocks := count_blocks(sampling)) > 1:
        warnings.append(
            f"The entries form {blocks:,} disconnected blocks, which share no row or column. "
            "The data does not determine the values between two blocks."
        )
    return warnings


def count_blocks(sampling: Sampling) -> int:
    """The connected parts of the graph of rows and columns.

    Two entries of each line already connect nearly all, so only the lines left over are read in full.
    """
    offsets, size = (0, sampling.shape[0]), sum(sampling.shape)
    used = np.concatenate([lines.counts > 0 for lines in sampling.sides])
    edges: list[tuple[Array, Array]] = []

    def labels() -> Array:
        first, second = (np.concatenate(ends) for ends in zip(*edges, strict=True))
        graph = scipy.sparse.coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
        result: Array = connected_components(graph, directed=False)[1]
        return result

    for side, lines in enumerate(sampling.sides):
        owners = np.flatnonzero(lines.counts)
        for into in (0, lines.counts[owners] // 2):
            other = lines.index[lines.start[owners].astype(np.int64) + into].astype(np.int64)
            edges.append((owners + offsets[side], other + offsets[1 - side]))
    label = labels()
    apart = used & (label != np.bincount(label[used]).argmax())
    if not apart.any():
        return 1
    for side, lines in enumerate(sampling.sides):
        chosen = apart[offsets[side] :][: len(lines.counts)]
        owners = np.repeat(np.flatnonzero(chosen), lines.counts[chosen])
        other = lines.index[np.repeat(chosen, lines.counts)].astype(np.int64)
        edges.append((owners + offsets[side], other + offsets[1 - side]))
    return len(np.unique(labels()[used]))


def on_the_fit(problem: Problem, goal: Goal, fit: Fit, options: Options) -> list[str]:
    warnings, misfit = [], problem.misfit(fit.phi)
    (rows, cols), given = problem.sampling.shape, isinstance(options.rank, int)
    if isinstance(options.rank, int) and options.rank > goal.most:
        warnings.append(
            f"rank={options.rank} was capped at {goal.most}, the most that a {rows} x {cols} matrix has."
        )
    if fit.stop_reason == "rank_too_low":
        fix = "Raise rank, or set rank=auto" if given else "Raise max_rank"
        if fit.factors.k < goal.most or goal.most == min(rows, cols):
            fix = "Set precision=float64"
        warnings.append(
            f"Rank {fit.factors.k} reaches a misfit of {misfit:.4g}, not {goal.eta:.4g}. "
            f"{fix}; or ask for a misfit above {misfit:.4g}."
        )
    if fit.stop_reason == "budget_exhausted":
        spent = "max_sweeps" if fit.sweeps >= goal.max_sweeps else "time_limit"
        warnings.append(
            f"The solve stopped at {spent}, after {fit.sweeps:,} sweeps, with a misfit of {misfit:.4g}. "
            f"Raise {spent} to go further."
        )
    return warnings
