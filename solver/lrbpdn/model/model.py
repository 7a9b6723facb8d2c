"""A completed matrix, and the questions that it answers."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any, Unpack

import numpy as np

from lrbpdn.data import Array, Evaluation, Result, adjoint, blocks, ids
from lrbpdn.errors import InputError
from lrbpdn.model import factors_file
from lrbpdn.model.factors_file import Extras
from lrbpdn.model.filled_table import _write
from lrbpdn.model.queries import NewEntries, Queries
from lrbpdn.model.ranking import Ranking, Rankings, check_counts, format_of
from lrbpdn.options.declared import Input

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
        """For each (row, column), whether both had entries in the fit, or features."""
        i, j = self._cells(rows, cols)
        return (i >= 0) & (j >= 0) & self._queries.known[0][i] & self._queries.known[1][j]

    def interval(
        self, rows: Ids, cols: Ids, coverage: float = 0.9, *, clip: bool = False
    ) -> tuple[Array, Array]:
        """Lower and upper bounds that hold this share of unseen entries.

        For complex data they bound the real part, and the same half-width is the radius around the value.
        """
        self._refuse_under_ranking("coverage")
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
        self, row: Id | None = None, n: int = 10, *, entries: NewEntries | None = None,
        exclude_seen: bool = True, exclude: Ids = (), candidates: Ids | None = None,
        min_count: int | None = None, features: Mapping[str, Any] | None = None,
        where: Mapping[str, Any] | None = None, show: Sequence[str] | None = None, explain: int = 0,
    ) -> Ranking:  # fmt: skip
        """The `n` best columns for a row, or for a new one with `entries=(cols, values)` or `features`."""
        check_counts(n=n, min_count=min_count, explain=explain)
        self._check_lists(
            "recommend", row, features if entries is None else entries, "row or entries (or features)"
        )
        if row is None:
            x, own, unknown = self._queries.new_row(entries, features)
            X, known = x[None], bool(own.index.size or features)
        else:
            (X, own, (known,)), unknown = self._queries.rows([row]), []
        top, scores = self._queries.lists(X, own, n, exclude_seen, exclude, candidates, min_count, where)
        top, scores = top[top >= 0], scores[top >= 0]
        because = self._queries.because(X[0], own.index, top, explain) if explain else None
        shown = None if show is None else self._queries.catalogue(1, "show").shown(top, show)
        ranking = Ranking(self.col_ids[top], scores, bool(known))
        titles = self._queries.titles(1, top, because)
        return ranking.carrying(because=because, features=shown, unknown=unknown, titles=titles)

    def recommend_many(
        self, rows: Ids | None = None, n: int = 10, *, exclude_seen: bool = True, exclude: Ids = (),
        candidates: Ids | None = None, min_count: int | None = None, where: Mapping[str, Any] | None = None,
    ) -> Rankings:  # fmt: skip
        """What `recommend` gives for each of these rows, or of all. Only the lists themselves take memory."""
        check_counts(n=n, min_count=min_count)
        self._check_lists("recommend", True, None, "")
        X, own, known = self._queries.rows(self.row_ids if rows is None else rows)
        if not len(X):
            if where is not None:  # A fault in it is named all the same.
                self._queries.catalogue(1, "where").matching(where)
            return Rankings([], [], known)
        top, scores = self._queries.lists(X, own, n, exclude_seen, exclude, candidates, min_count, where)
        found, lengths = self.col_ids[top], np.count_nonzero(top >= 0, axis=1).tolist()
        cut = ([one[:size] for one, size in zip(each, lengths, strict=True)] for each in (found, scores))
        return Rankings(next(cut), next(cut), known)

    def save_recommendations(
        self, file: File, n: int = 10, *, format: str | None = None, exclude_seen: bool = True,
        min_count: int | None = None, where: Mapping[str, Any] | None = None,
        show: Sequence[str] | None = None,
    ) -> None:  # fmt: skip
        """Write every row's list as parquet or CSV, in bounded memory: `row`, `rank`, `col` and `score`."""
        pieces = self._lists_file(format_of(file, format), n, exclude_seen, min_count, where, show)
        _write(file, lambda out: out.writelines(pieces))

    def similar(
        self, *, row: Id | None = None, col: Id | None = None, n: int = 10, min_count: int | None = None,
        where: Mapping[str, Any] | None = None, show: Sequence[str] | None = None,
    ) -> Ranking:  # fmt: skip
        """The `n` rows nearest to a row, or columns to a column: by their factors' cosine, biases apart."""
        check_counts(n=n, min_count=min_count)
        self._check_lists("similar", row, col, "row or col")
        side, wanted = (0, row) if col is None else (1, col)
        top, scores, known = self._queries.nearest(side, wanted, n, min_count, where)
        shown = None if show is None else self._queries.catalogue(side, "show").shown(top, show)
        named = np.append(top, ids.locate(self.axes[side], [wanted])) if known else top
        ranking = Ranking(self.axes[side][top], scores, known)
        return ranking.carrying(features=shown, titles=self._queries.titles(side, named))

    def evaluate(self, entries: Any, against: "Model | None" = None, **options: Unpack[Input]) -> Evaluation:
        """Score it on entries in any form that `solve` takes, beside the baselines and another model."""
        from lrbpdn.model.evaluation import evaluate  # It brings the readers.

        return evaluate(self, entries, against, options)

    def _lists_file(
        self, format: str, n: int, exclude_seen: bool, min_count: int | None,
        where: Mapping[str, Any] | None, show: Sequence[str] | None,
    ) -> Iterator[bytes]:  # fmt: skip
        """A piece at a time, which the service sends as they come."""
        from lrbpdn.model.lists_file import pieces  # It brings pyarrow.

        check_counts(n=n, min_count=min_count)
        self._check_lists("recommend", True, None, "")
        return pieces(self._queries, format, n, exclude_seen, min_count, where, show)

    def _check_lists(self, query: str, first: object, second: object, names: str) -> None:
        if (first is None) == (second is None):
            raise InputError(f"{query} takes either {names}. Give exactly one.", "invalid_query")
        if self._extras.survey:
            detail = f"{query} has no meaning under a seismic transform. Use predict."
            raise InputError(detail, "invalid_query")
        if query == "recommend" and np.iscomplexobj(self.L):
            raise InputError("Complex values have no order to recommend by. Use predict.", "invalid_query")

    def _refuse_under_ranking(self, name: str) -> None:
        if self._extras.ranking:
            detail = f"Under objective=ranking a score is no value, so {name} has no meaning. Leave it out."
            raise InputError(detail, "invalid_query", name)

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
            rows[positions < 0] = self._queries.average[side]
        return rows

    def _values(self, i: Array, j: Array, clip: bool) -> Array:
        values = np.empty(len(i), self.L.dtype)
        for part in blocks(len(i), 2048):
            values[part] = np.einsum("et,et->e", self._rows(0, i[part]), self._rows(1, j[part]).conj())
        return self._clipped(values, clip)

    def _clipped(self, values: Array, clip: bool) -> Array:
        if clip:
            self._refuse_under_ranking("clip")
        if clip and np.iscomplexobj(self.L):
            raise InputError(
                "Complex values have no range to clip to. Leave clip out.", "invalid_query", "clip"
            )
        return values.clip(*self._extras.seen.limits.tolist()) if clip else values

    @cached_property
    def _queries(self) -> Queries:
        return Queries((self.L, self.R), (self.row_ids, self.col_ids), self.result.rank, self._extras)


def load(file: File) -> Model:
    """Open a factors file, from `Model.save` or from the service."""
    L, R, row_ids, col_ids, result, extras = factors_file.read(file)
    return Model(L, R, row_ids, col_ids, result, _extras=extras)
