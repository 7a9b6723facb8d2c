"""From parts that hold rows in any order to pieces that hold whole rows. Entries go from worker to worker."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from lrbpdn.data import Array, Cells, Entries, SparseRows, ids
from lrbpdn.io.table import no_entries
from lrbpdn.options import Options
from lrbpdn.workflows.cluster.link import Link
from lrbpdn.workflows.cluster.parts import Census, parts_of, read_part
from lrbpdn.workflows.events import with_objective

Piece = dict[str, Array]
"""The arrays of some `Entries`, by their field."""
_FIELDS = ("row", "col", "value", "weight", "time")
_ROW_WORK = 8
"""What a row costs in a sweep beside its entries, counted in entries."""


@dataclass(frozen=True)
class Division:
    """To whom each row of one side goes."""

    outline: Entries
    side: int
    owner: Array
    """A number from 0. The rows of `count` go to nobody."""
    count: int

    def split(self, part: Entries | None) -> list[Piece]:
        if part is None:
            return []
        arrays = {name: array for name in _FIELDS if (array := getattr(part, name)) is not None}
        own, whole = arrays[_FIELDS[self.side]], self.outline
        places = ids.locate(whole.row_ids, part.row_ids), ids.locate(whole.col_ids, part.col_ids)
        for name, at in zip(("row", "col"), places, strict=True):
            arrays[name] = at.astype(np.uint32).take(arrays[name])
        if not self.owner.any():
            return [arrays]
        owner = self.owner[places[self.side]].take(own)
        order = np.argsort(owner, kind="stable")
        ends = pairwise(np.searchsorted(owner.take(order), np.arange(self.count + 1, dtype=owner.dtype)))
        return [{name: array.take(order[start:end]) for name, array in arrays.items()} for start, end in ends]

    def entries(self, pieces: Sequence[Piece], number: int) -> Entries:
        """Among this owner's rows alone."""
        arrays: dict[str, Any] = dict(_joined(pieces))
        name, own = _FIELDS[self.side], self.owner == number
        if not own.all():
            arrays[name] = (np.cumsum(own) - 1).astype(np.uint32).take(arrays[name])
        arrays[f"{name}_ids"] = getattr(self.outline, f"{name}_ids")[own]
        return replace(self.outline, **arrays, warnings=())


def _joined(pieces: Sequence[Piece]) -> Piece:
    first, *rest = [piece for piece in pieces if piece] or [{}]
    return {name: np.concatenate([one[name] for one in (first, *rest)]) for name in first} if rest else first


def _piece_for(number: int, splits: Sequence[list[Piece]]) -> Piece:
    return _joined([split[number] for split in splits if split])


@dataclass(frozen=True)
class Spread:
    """An input that the workers have read. Each has a run of parts, so a cell's repeats keep their order."""

    link: Link
    held: dict[str, list[Any]]
    """The futures of each worker's parts."""
    census: Census
    options: Options
    """With the objective that the entries call for."""

    @classmethod
    def read(cls, link: Link, source: Any, options: Options) -> Self:
        workers = link.workers
        parts: list[Any] | None = parts_of(source, len(workers))
        if parts is None:
            parts = (
                link.partitions(source)
                if hasattr(source, "to_delayed")
                else [link.scatter(source, workers[:1])]
            )
        runs = zip(workers, np.array_split(np.arange(len(parts)), len(workers)), strict=True)
        held = {
            at: [link.submit(at, read_part, parts[n], options) for n in run] for at, run in runs if run.size
        }
        census = Census.joined(link.results([link.submit(at, Census.of, held[at], options) for at in held]))
        if census is None or not census.counts[0].any():
            raise no_entries()
        return cls(link, held, census, with_objective(census.outline, options))

    @property
    def size(self) -> int:
        """A cell that is repeated counts each time."""
        return int(self.census.counts[0].sum())

    @property
    def outline(self) -> Cells:
        """The matrix, with none of its entries."""
        whole = self.census.outline
        none = SparseRows(np.zeros(whole.shape[0] + 1, np.uint64), whole.col, whole.value[:0])
        return Cells(none, whole.row_ids, whole.col_ids, whole.reading, whole.warnings)

    def in_shards(self) -> Division:
        """Runs of the longer side with about equal work. Each has entries, so a worker may get none."""
        rows, cols = self.census.outline.shape
        counts = self.census.counts[side := int(cols > rows)]
        used, owner = np.flatnonzero(counts), np.zeros(len(counts), np.uint16)
        work, count, start = np.cumsum(counts[used] + _ROW_WORK), min(len(self.link.workers), len(used)), 0
        for left in range(count, 1, -1):
            done = work[start - 1] if start else 0
            even = np.searchsorted(work, done + (work[-1] - done) / left)
            start = int(np.clip(even, start + 1, len(used) - left + 1))
            owner[used[start] :] += 1
        return Division(self.census.outline, side, owner, count)

    def pieces(self, division: Division) -> tuple[Any, list[list[Any]]]:
        """Futures of the division, and of each owner's pieces. The parts are given up, to make room."""
        link, shared = self.link, self.link.scatter(division, self.link.workers)
        splits = {
            at: [link.submit(at, Division.split, shared, part) for part in self.held.pop(at)]
            for at in [*self.held]
        }
        return shared, [
            [link.submit(at, _piece_for, number, splits[at]) for at in splits]
            for number in range(division.count)
        ]

    def fetch(self, side: int, chosen: Array) -> Entries:
        """Bring some rows here."""
        division = Division(self.census.outline, side, (~chosen).astype(np.uint16), 1)
        return division.entries(self.link.results(self.pieces(division)[1][0]), 0)
