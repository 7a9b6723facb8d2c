"""The part of a filled table that a page shows."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Array
from lrbpdn.data.table import Filling

if TYPE_CHECKING:
    from lrbpdn.io.tables import Sheet
    from lrbpdn.io.tables.source import Whole

_ROWS, _COLUMNS, _LETTERS = 50, 40, 80
"""What a person scrolls through."""
_SERIES, _POINTS = 8, 600
"""About one point for each pixel of a chart."""


class TableSeries(BaseModel):
    """One column of a series, thinned out."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    name: str
    times: list[float]
    """In order. Seconds since 1970 where the preview is `dated`."""
    values: list[float]
    filled: list[bool]
    lower: list[float | None]
    """Null at the given points."""
    upper: list[float | None]


class TablePreview(BaseModel):
    """The top left of a filled table, and its first series."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    shape: tuple[int, int]
    """Of the whole table."""
    filled_cells: int
    """In the whole table."""
    columns: list[str]
    rows: list[list[str]]
    filled: list[list[bool]]
    """For each cell of `rows`."""
    dated: bool
    series: list[TableSeries]
    """Empty unless the table has times. Series with gaps come first."""


def preview_of(sheet: "Sheet", filling: Filling, whole: "Whole") -> TablePreview:
    from lrbpdn.io.tables.cells import as_text

    shown, measurements = whole.columns[:_COLUMNS], sheet.measurements
    words = ([word[:_LETTERS] for word in as_text(one.cells[:_ROWS]).to_pylist()] for one in shown)
    series = []
    if (times := measurements.times) is not None:
        order, gaps = np.argsort(times, kind="stable"), np.isnan(measurements.values)
        numeric = [at for at, kind in enumerate(measurements.kinds) if kind in ("number", "whole")]
        counts = gaps.sum(axis=0)
        for at in sorted(numeric, key=lambda at: not counts[at])[:_SERIES]:
            rows = order[_thinned(filling.values[order, at], gaps[order, at])]
            series.append(
                TableSeries(
                    name=measurements.names[at][:_LETTERS],
                    times=times[rows].tolist(),
                    values=filling.values[rows, at].tolist(),
                    filled=gaps[rows, at].tolist(),
                    lower=_or_null(filling.lower[rows, at]),
                    upper=_or_null(filling.upper[rows, at]),
                )
            )
    return TablePreview(
        shape=(len(whole.origin), len(whole.columns)),
        filled_cells=sum(int(np.count_nonzero(one.filled)) for one in whole.columns),
        columns=[one.name[:_LETTERS] for one in shown],
        rows=list(map(list, zip(*words, strict=True))),
        filled=np.column_stack([one.filled[:_ROWS] for one in shown]).tolist(),
        dated=measurements.dated,
        series=series,
    )


def _thinned(values: Array, gaps: Array) -> Array:
    """Of each stretch, the lowest and highest points and a filled one: neither peaks nor gaps are lost."""
    if len(values) <= _POINTS:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), _POINTS // 3)
    return np.unique(
        [one[[values[one].argmin(), values[one].argmax(), gaps[one].argmax()]] for one in stretches]
    )


def _or_null(bounds: Array) -> list[float | None]:
    return [bound if np.isfinite(bound) else None for bound in bounds.tolist()]
