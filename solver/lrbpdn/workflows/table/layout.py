"""A table as the matrices that are solved for it: its scores as they lie, and folded by a period."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from lrbpdn.data import Array, Entries, Reading
from lrbpdn.data.arrays import in_steps
from lrbpdn.data.table import Measurements
from lrbpdn.embeddings.columns import Standardiser
from lrbpdn.embeddings.folding import folded, likely_period, steps_in
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.options import AUTO, Options
from lrbpdn.search.holdout import Holdout
from lrbpdn.search.order import ORDERED, SMOOTHABLE, likeness
from lrbpdn.solvers.eliminated import conditional, precision_of
from lrbpdn.workflows.completion import Task
from lrbpdn.workflows.table import series

SHARE, _SINGLY = 0.1, 0.2
"""Of the given cells, those that are held out at a time; and of those in a series, the least held singly."""
_MOST_HELD = 100_000
"""Held-out cells that tell apart all that matters."""
_FIRST_ROWS = 5000
"""These tell as much of a table's order and noise as all would."""
_MOST_GAIN = 3.0
"""Or two series that copy each other would outweigh all the rest."""
WIDEST = 200
"""Scores in a row, beyond which the linear fit of each row costs more than the factors, and knows less."""


@dataclass(frozen=True)
class Layout:
    """The scores with time running down the rows, in order."""

    values: Array
    standardiser: Standardiser
    scores: Array
    order: Array
    """For each row here, the table's."""
    across: bool
    """Whether the series run along the table's rows, so that all here is transposed."""
    places: Array | None
    """Of the rows, in steps, if they are in some order."""
    step: float | None
    """In seconds, where the times are dates."""

    @classmethod
    def of(cls, table: Measurements) -> Self:
        values, kinds, times = table.values, table.kinds, table.times
        across = times is None and _lies_across(values, kinds)
        if across:
            values, kinds = values.T, ["whole" if set(kinds) == {"whole"} else "number"] * len(values)
        order = np.arange(len(values)) if times is None else np.argsort(times, kind="stable")
        values = values if times is None else values[order]
        standardiser = Standardiser.of(values, kinds)
        scores = standardiser.scores(values)
        places, step = in_steps(order if times is None else times[order])
        ordered = times is not None or _likeness(scores) > SMOOTHABLE
        return cls(
            values,
            standardiser,
            scores,
            order,
            across,
            places if ordered else None,
            step if table.dated else None,
        )

    @cached_property
    def gain(self) -> Array:
        """What each column of scores is multiplied by in the matrices, so that all have about equal noise.

        A series' noise is what the other series leave unexplained of its steps.
        """
        steps = np.diff(self.scores[:_FIRST_ROWS], axis=0)
        gain, used = np.ones(steps.shape[1], np.float32), np.count_nonzero(np.abs(steps) > 0, axis=0) > 20
        if self.places is not None and 1 < used.sum() <= min(WIDEST, len(steps) / 2):
            steps = steps[:, used] / (sizes := np.sqrt(np.nanmean(steps[:, used] ** 2, axis=0)))
            residual = conditional(steps, precision_of(steps)).residual
            logs = np.log(sizes * np.abs(residual).sum(axis=0) / np.count_nonzero(residual, axis=0))
            gain[used] = np.exp(np.median(logs) - logs).clip(1 / _MOST_GAIN, _MOST_GAIN)
        return gain

    def period_for(self, options: Options) -> int | str:
        if options.period not in (None, AUTO):
            return options.period
        wanted = self.places is not None and (options.period == AUTO or not options.has_target)
        return likely_period(self.scores, cast(Array, self.places), self.step) if wanted else 0

    def held_out(self, rng: np.random.Generator, share: float = SHARE) -> Array:
        """Whole cells of the table, so that no score of a category gives away another."""
        owner = self.standardiser.owner
        first, place = np.unique(
            np.cumsum(np.diff(owner, prepend=-1) != 0), return_index=True, return_inverse=True
        )[1:]
        missing = np.isnan(self.scores[:, first])
        share = min(share, _MOST_HELD / np.count_nonzero(~missing))
        gaps = (
            series.like_the_gaps(missing, share, rng) if self.places is not None else np.zeros_like(missing)
        )
        singly = max(share - gaps.sum() / np.count_nonzero(~missing), share * _SINGLY)
        held = (gaps | (rng.random(missing.shape, np.float32) < singly)) & ~missing
        return (held & (held != ~missing).any(axis=0))[:, place]

    def cells_at(self, period: int | str) -> tuple[Array, Array]:
        """The row and the column of each score in the matrix folded by this period; by 0, as it lies."""
        rows, width = self.scores.shape
        if not period:
            row, col = np.arange(rows, dtype=np.uint32)[:, None], np.arange(width, dtype=np.uint32)
            return np.broadcast_to(row, (rows, width)), np.broadcast_to(col, (rows, width))
        places = np.arange(rows) if self.places is None else self.places
        return folded(places, max(steps_in(period, self.step), 1), width)

    def task(self, period: int | str, hidden: Array | None = None, held: Array | None = None) -> Task:
        """Without the scores that are `hidden`, and with those that are `held` marked for the search."""
        (row, col), given = self.cells_at(period), ~np.isnan(self.scores)
        ids = [np.arange(int(each.max()) + 1) for each in (row, col)]
        given = given if hidden is None else given & ~hidden
        at = row[given].astype(np.uint32, copy=False), col[given].astype(np.uint32, copy=False)
        reading = Reading(format="table", ids="positions" if period else "labels")
        cells = sort_cells(Entries(*at, (self.scores * self.gain)[given], None, ids[0], ids[1], reading))
        cells = replace(cells, warnings=(), places=(None if period else self.places, None))
        if held is None or not held.any():
            return Task(cells)
        marked = (
            np.isin(cells.by_row.keys(), row[held].astype(np.int64) << 32 | col[held])
            if period
            else held[given]
        )
        return Task(cells, holdout=Holdout(marked, -1 if period or self.places is None else 0))


def _likeness(scores: Array) -> float:
    """Of each row with the next."""
    scores = scores[:_FIRST_ROWS]
    row, col = (at.astype(np.uint32) for at in np.nonzero(~np.isnan(scores)))
    ids, reading = map(np.arange, scores.shape), Reading(format="table", ids="positions")
    if len(scores) < 20 or not row.size:
        return 0.0
    return likeness(sort_cells(Entries(row, col, scores[row, col], None, next(ids), next(ids), reading)), 0)


def _lies_across(values: Array, kinds: list[str]) -> bool:
    """A bare array with a series in each row: it is wide, and each column is like the next."""
    plain = set(kinds) <= {"number", "whole"} and not np.isnan(values).all(axis=1).any()
    return plain and values.shape[1] > 2 * len(values) and _likeness(values.T) > ORDERED
