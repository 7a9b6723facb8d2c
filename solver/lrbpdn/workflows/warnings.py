"""The warnings of a result: what the data leaves open, and what to change when a fit falls short."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from lrbpdn.data import Array, Cells, HeldOut, Score, Subspaces
from lrbpdn.options import Spec
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.sampling import Sampling
from lrbpdn.solvers.settings import Fit, eta_of

_SWAMPING = 1e4
"""The typical value over this, squared, is lost in single precision beside the largest."""


def on_the_values(cells: Cells, sampling: Sampling) -> list[str]:
    """A fill value such as 1e20 swamps the others, even under a robust penalty."""
    sparse = cells.by_row
    some = np.abs(sparse.value[:: len(cells) // 4096 + 1])
    usual = float(np.median(some[some > 0])) if some.any() else np.inf
    if sampling.unit < _SWAMPING * usual:
        return []
    entry = int(np.abs(sparse.value).argmax())
    if abs(sparse.value[entry]) < sampling.unit:  # Another shard has it.
        return []
    return [
        f"The value at {cells.place(entry)} is "
        f"{sparse.value[entry]:.3g}, where most are near {usual:.3g} in size. Such values swamp the others. "
        "If they stand for missing ones, remove them or make them NaN."
    ]


def on_the_data(cells: Cells, sampling: Sampling, features: Subspaces) -> list[str]:
    warnings = on_the_counts((cells.row_ids, cells.col_ids), sampling.counts, features)
    if (blocks := count_blocks(sampling)) > 1:
        warnings.append(
            f"The entries form {blocks:,} disconnected blocks, which share no row or column. "
            "The data does not determine the values between two blocks."
        )
    return warnings


def on_the_counts(axes: Sequence[Array], counts: Sequence[Array], features: Subspaces) -> list[str]:
    warnings = []
    for axis, count, ids, F in zip(("row", "column"), counts, axes, features, strict=True):
        empty = np.flatnonzero((count == 0) & (True if F is None else ~F.any(axis=1)))
        if empty.size:
            which = f"1 {axis} has" if empty.size == 1 else f"{empty.size:,} {axis}s have"
            warnings.append(
                f"{which} no entries, such as {axis} {ids[empty[0]].item()!r}. The data does not determine "
                "them: their values come from biases, priors or smoothness, and are otherwise zero."
            )
    return warnings


def count_blocks(sampling: Sampling) -> int:
    """The connected parts of the graph of rows and columns.

    Two entries of each already connect nearly all, so only those left over are read in full.
    """
    offsets, size = (0, sampling.shape[0]), sum(sampling.shape)
    used = np.concatenate([sparse.counts > 0 for sparse in sampling.sides])
    edges: list[tuple[Array, Array]] = []

    def labels() -> Array:
        first, second = (np.concatenate(ends) for ends in zip(*edges, strict=True))
        graph = scipy.sparse.coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
        result: Array = connected_components(graph, directed=False)[1]
        return result

    for side, sparse in enumerate(sampling.sides):
        owners = np.flatnonzero(sparse.counts)
        for into in (0, sparse.counts[owners] // 2):
            other = sparse.index[sparse.start[owners].astype(np.int64) + into].astype(np.int64)
            edges.append((owners + offsets[side], other + offsets[1 - side]))
    label = labels()
    apart = used & (label != np.bincount(label[used]).argmax())
    if not apart.any():
        return 1
    for side, sparse in enumerate(sampling.sides):
        chosen = apart[offsets[side] :][: len(sparse.counts)]
        owners = np.repeat(np.flatnonzero(chosen), sparse.counts[chosen])
        other = sparse.index[np.repeat(chosen, sparse.counts)].astype(np.int64)
        edges.append((owners + offsets[side], other + offsets[1 - side]))
    return len(np.unique(labels()[used]))


def on_the_fit(problem: Problem, spec: Spec, fit: Fit) -> list[str]:
    warnings, misfit, (rows, cols) = [], problem.misfit(fit.phi), problem.sampling.shape
    if spec.rank_given and spec.rank > min(rows, cols):
        warnings.append(
            f"rank={spec.rank} was capped at {min(rows, cols)}, the most that a {rows} x {cols} matrix has."
        )
    if fit.stop_reason == "rank_too_low":
        fix = "Raise rank, or set rank=auto" if spec.rank_given else "Raise max_rank"
        if fit.factors.k < spec.rank or spec.rank >= min(rows, cols):
            fix = "Set precision=float64"
        warnings.append(
            f"Rank {fit.factors.k} reaches a misfit of {misfit:.4g}, not {eta_of(problem, spec):.4g}. "
            f"{fix}; or ask for a misfit above {misfit:.4g}."
        )
    if fit.stop_reason == "budget_exhausted":
        spent = "max_sweeps" if fit.sweeps >= spec.max_sweeps else "time_limit"
        warnings.append(
            f"The solve stopped at {spent}, after {fit.sweeps:,} sweeps, with a misfit of {misfit:.4g}. "
            f"Raise {spent} to go further."
        )
    return warnings


def on_the_lists(score: HeldOut | Score | None) -> list[str]:
    if not score or score.ndcg is None or score.popular_ndcg is None or score.ndcg > score.popular_ndcg:
        return []
    return [
        f"The lists do no better than the most popular columns: nDCG {score.ndcg:.3g} against "
        f"{score.popular_ndcg:.3g}. The rows may have too few entries each, or no tastes of their own."
    ]
