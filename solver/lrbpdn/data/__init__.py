"""What the layers hand to each other: arrays, entries, cells and results."""

from lrbpdn.data.arrays import (
    Array,
    adjoint,
    blocks,
    inner,
    random_for,
    root_mean_square,
    squared,
    total,
)
from lrbpdn.data.entries import Cells, Entries, Priors, SparseRows, Subspaces
from lrbpdn.data.result import Evaluation, HeldOut, Reading, Report, Result, Score, Slice, StopReason, Traces

__all__ = [
    "Array", "Cells", "Entries", "Evaluation",
    "HeldOut", "Priors", "Reading", "Report", "Result", "Score", "Slice",
    "SparseRows", "StopReason", "Subspaces", "Traces", "adjoint", "blocks", "inner",
    "random_for", "root_mean_square", "squared", "total",
]  # fmt: skip
