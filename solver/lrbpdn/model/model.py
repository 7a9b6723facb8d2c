"""A completed matrix, and the questions that it answers."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any

import numpy as np

from lrbpdn.data import Array, Result, adjoint, blocks, ids
from lrbpdn.errors import InputError
from lrbpdn.model import factors_file
from lrbpdn.model.factors_file import Extras
from lrbpdn.model.ranking import Ranking, best, cosines

Id = int | str
Ids = Array | Sequence[Id]
File = str | os.PathLike[str] | IO[bytes]


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """The completed matrix is `L @ R.conj().T`, in the data's units. Biases are the last two columns."""

    L: Array
    R: Array
    row_ids: Array
    """The id of each row of L, sorted."""
    col_ids: Array
    result: Result
    _extras: Extras = field(kw_only=True)

    def __repr__(self) -> str:
        shape, result = f"{len(self.L)} x {len(self.R)}", self.result
        return f"<Model {shape}, rank {result.rank}, misfit {result.misfit:.4g}, {result.stop_reason}>"

    @property
    def axes(self) -> tuple[Array, Array]:
        """The row and column ids that queries take. Under a seismic transform: sources and receivers."""
        survey = self._extras.survey
        return (survey.source_ids, survey.receiver_ids) if survey else (self.row_ids, self.col_ids)

    def save(self, file: File) -> None:
        """Write the factors file. A path is replaced whole or not at all."""
        factors_file.write(file, self.L, self.R, self.row_ids, self.col_ids, self.result, self._extras)

    def predict(self, rows: Ids, cols: Ids, *, clip: bool = False) -> Array:
        """The value at each (row, column). An unseen id stands for the average row or column."""
        return self._values(*self._cells(rows, cols), clip)

    def known(self, rows: Ids, cols: Ids) -> Array:
        """For each (row, column), whether both had entries in the fit."""
        support = self._extras.seen.support(*self._cells(rows, cols))
        return (support.row_counts > 0) & (support.col_counts > 0)

    def interval(
        self, rows: Ids, cols: Ids, coverage: float = 0.9, *, clip: bool = False
    ) -> tuple[Array, Array]:
        """Lower and upper bounds that hold this share of unseen entries.

        For complex data they bound the real part, and the same half-width is the radius around the value.
        """
        if not 0 < coverage < 1:
            raise InputError(
                f"coverage is {coverage}. Give a share between 0 and 1.", "invalid_query", "coverage"
            )
        calibration = self._extras.calibration
        if calibration is None:
            detail = (
                "This model was fitted with no entries held out, so it has no intervals. "
                "Fit it with eta=auto (the default), or with a searched option such as biases=auto."
            )
            raise InputError(detail, "not_calibrated", "coverage")
        cells = self._cells(rows, cols)
        values = self._values(*cells, False).real
        width = calibration.half_width(coverage, self._extras.seen.support(*cells, int(calibration.ordered)))
        return self._clipped(values - width, clip), self._clipped(values + width, clip)

    def matrix(self, rows: Ids | None = None, cols: Ids | None = None) -> Array:
        """The completed matrix in the uploaded coordinates: all of it, or these rows and columns."""
        i, j = (
            np.arange(len(axis)) if wanted is None else ids.locate(axis, wanted)
            for axis, wanted in zip(self.axes, (rows, cols), strict=True)
        )
        if not self._extras.survey:
            return self._rows(0, i) @ adjoint(self._rows(1, j))
        return self._values(*self._moved(np.repeat(i, len(j)), np.tile(j, len(i))), False).reshape(
            len(i), len(j)
        )

    def recommend(
        self,
        row: Id | None = None,
        n: int = 10,
        *,
        entries: tuple[Ids, Any] | Mapping[str, Any] | None = None,
        exclude_seen: bool = True,
        exclude: Ids = (),
        candidates: Ids | None = None,
        min_count: int | None = None,
    ) -> Ranking:
        """The `n` columns with the highest values in a row, or in a new one: `entries=(cols, values)`."""
        self._check_ranking("recommend", row, entries, "row or entries")
        if np.iscomplexobj(self.L):
            raise InputError("Complex values have no order to recommend by. Use predict.", "invalid_query")
        x, seen = self._fitted_row(row) if entries is None else self._new_row(entries)
        # An unknown id, at −1, lands on the spare place.
        offered = np.full(len(self.R) + 1, candidates is None)
        offered[ids.locate(self.col_ids, () if candidates is None else candidates)] = True
        offered[ids.locate(self.col_ids, exclude)] = False
        offered[seen if exclude_seen else []] = False
        scores = self.R @ x.astype(self.R.dtype)
        top = best(scores, offered[:-1], self._extras.seen.col_counts, n, min_count)
        return Ranking(self.col_ids[top], scores[top], len(seen) > 0)

    def similar(
        self, *, row: Id | None = None, col: Id | None = None, n: int = 10, min_count: int | None = None
    ) -> Ranking:
        """The `n` rows nearest to a row, or columns to a column: by their factors' cosine, biases apart."""
        self._check_ranking("similar", row, col, "row or col")
        side, wanted = (0, row) if col is None else (1, col)
        axis, counts = self.axes[side], self._extras.seen.counts[side]
        position = int(ids.locate(axis, [wanted])[0])
        if position < 0 or counts[position] == 0:
            return Ranking(axis[:0], np.zeros(0), False)
        scores = cosines((self.L, self.R)[side][:, : self.result.rank], self._lengths[side], position)
        top = best(scores, np.arange(len(axis)) != position, counts, n, min_count)
        return Ranking(axis[top], scores[top], True)

    def _check_ranking(self, query: str, first: object, second: object, names: str) -> None:
        if (first is None) == (second is None):
            raise InputError(f"{query} takes either {names}. Give exactly one.", "invalid_query")
        if self._extras.survey:
            raise InputError(
                f"{query} has no meaning under a seismic transform. Use predict.", "invalid_query"
            )

    def _fitted_row(self, row: Id | None) -> tuple[Array, Array]:
        position = int(ids.locate(self.row_ids, [row])[0])
        if position < 0:
            return self._average[0], np.zeros(0, np.intp)
        return self.L[position], self._extras.seen.of_row(position)

    def _new_row(self, entries: tuple[Ids, Any] | Mapping[str, Any]) -> tuple[Array, Array]:
        try:
            cols, values = (entries["cols"], entries["values"]) if isinstance(entries, Mapping) else entries
            values = np.asarray(values, np.float64)
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "entries takes cols and values: ids, and numbers.", "invalid_query", "entries"
            ) from None
        cols, usable = ids.listed(cols), np.abs(values) < np.sqrt(np.finfo(self.R.dtype).max)
        if values.shape != (len(cols),):
            detail = f"entries has {len(cols):,} cols and {values.size:,} values. Give one value for each."
            raise InputError(detail, "invalid_query", "entries")
        if not usable.all():
            detail = (
                f"entries has the value {values[~usable][0]:g}. Give finite values, like those of the data."
            )
            raise InputError(detail, "invalid_query", "entries")
        position = ids.locate(self.col_ids, cols)
        position, values = position[position >= 0], values[position >= 0]
        x = self._extras.fold_in.row(self.R, position, values) if len(position) else self._average[0]
        return x, position

    def _cells(self, rows: Ids, cols: Ids) -> tuple[Array, Array]:
        """Positions in L and R, or −1."""
        rows, cols = ids.listed(rows), ids.listed(cols)
        if len(rows) != len(cols):
            detail = f"There are {len(rows):,} rows and {len(cols):,} cols. Give one column for each row."
            raise InputError(detail, "invalid_query", "cols")
        return self._moved(ids.locate(self.axes[0], rows), ids.locate(self.axes[1], cols))

    def _moved(self, i: Array, j: Array) -> tuple[Array, Array]:
        if not self._extras.survey:
            return i, j
        row, col = self._extras.survey.geometry.cell(i, j)
        return np.where((i < 0) | (j < 0), -1, row), np.where((i < 0) | (j < 0), -1, col)

    def _rows(self, side: int, positions: Array) -> Array:
        rows = (self.L, self.R)[side][positions]
        if (positions < 0).any():
            rows[positions < 0] = self._average[side]
        return rows

    def _values(self, i: Array, j: Array, clip: bool) -> Array:
        values = np.empty(len(i), self.L.dtype)
        for part in blocks(len(i), 2048):
            values[part] = np.einsum("et,et->e", self._rows(0, i[part]), self._rows(1, j[part]).conj())
        return self._clipped(values, clip)

    def _clipped(self, values: Array, clip: bool) -> Array:
        if clip and np.iscomplexobj(self.L):
            raise InputError(
                "Complex values have no range to clip to. Leave clip out.", "invalid_query", "clip"
            )
        return values.clip(*self._extras.seen.limits.tolist()) if clip else values

    @cached_property
    def _average(self) -> list[Array]:
        """The mean row of L and of R, over those with entries: the biases of the completed matrix."""
        pairs = zip((self.L, self.R), self._extras.seen.counts, strict=True)
        return [X[counts > 0].mean(axis=0, dtype=np.result_type(X, np.float64)) for X, counts in pairs]

    @cached_property
    def _lengths(self) -> list[Array]:
        return [np.linalg.norm(X[:, : self.result.rank], axis=1) for X in (self.L, self.R)]


def load(file: File) -> Model:
    """Open a factors file, from `Model.save` or from the service."""
    L, R, row_ids, col_ids, result, extras = factors_file.read(file)
    return Model(L, R, row_ids, col_ids, result, _extras=extras)
