"""The forms of a table that serve new rows too: those that need nothing of a row but its own cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.data import Array
from lrbpdn.embeddings.columns import Standardiser
from lrbpdn.kernels.threads import single_threaded_blas
from lrbpdn.options import AUTO, Options
from lrbpdn.workflows.table.filling import Filler
from lrbpdn.workflows.table.layout import Layout
from lrbpdn.workflows.table.rows import NEIGHBOURS, RowModel


@dataclass(frozen=True)
class Imputer:
    """A row model, with the weights of its guesses."""

    used: Array
    """Which columns had a value."""
    standardiser: Standardiser | None = None
    rows: RowModel | None = None
    weights: Array | None = None

    @classmethod
    def of(cls, X: Array, options: Options) -> Self:
        if not (used := np.isfinite(X).sum(axis=0) > 0).any():
            return cls(used)
        values = X[:, used]
        kinds = ["whole" if not np.nansum(column % 1) else "number" for column in values.T]
        back = Standardiser.of(values, kinds)
        layout = Layout(values, back, back.scores(values), np.arange(len(X)), False, None, None)
        neighbours = NEIGHBOURS if options.neighbours == AUTO else options.neighbours
        filler = Filler(layout, [], None, max(neighbours, 1))
        with single_threaded_blas():
            blend = filler.blend(options.seed)[0] if neighbours else None
            rows = RowModel.of(layout.scores, filler.neighbours)
        return cls(used, back, rows, blend.weights[0] if blend else np.eye(4)[0])

    def fill(self, X: Array) -> Array:
        result = np.nan_to_num(X)
        if self.standardiser and self.rows:
            scores = self.standardiser.scores(values := X[:, self.used])
            with single_threaded_blas():
                guesses = self.rows.guesses(scores, empty := np.isnan(scores))[0]
            scores[empty] = np.column_stack(list(guesses.values())) @ self.weights
            result[:, self.used] = np.where(np.isnan(values), self.standardiser.values(scores), values)
        return result
