"""Which cells to hold out. They go missing as the others did: singly, in runs, or by whole shots."""

from dataclasses import dataclass

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.cells import Cells
from lrbpdn.search.order import lines_along
from lrbpdn.seismic.geometry import Geometry, Survey

_MOST = 100_000


@dataclass(frozen=True)
class Holdout:
    held: Array
    """For each cell, whether it is held out."""
    ordered: int = -1
    """The side along which errors grow with the gap, or −1."""
    shot: Array | None = None
    """Where whole shots are held out: that of each held cell."""

    def folds(self, cells: Cells, count: int, rng: np.random.Generator) -> list["Holdout"]:
        """Parts of it, which keep shots and most runs whole."""
        lines = cells.subset(self.held).by_row
        place = [lines.owners().astype(np.int64), lines.index.astype(np.int64)]
        if self.ordered >= 0:
            place[self.ordered] //= 64
        groups = np.unique(
            place[0] << 32 | place[1] if self.shot is None else self.shot, return_inverse=True
        )[1]
        fold = np.full(len(cells), -1)
        fold[self.held] = rng.permutation(groups.max() + 1)[groups] % count
        return [Holdout(fold == number, self.ordered) for number in range(fold.max() + 1)]


def hold_out(
    cells: Cells, ordered: int, survey: Survey | None, reciprocity: bool, rng: np.random.Generator
) -> Holdout:
    if survey:
        holdout = _by_shots(cells, survey.geometry, reciprocity, rng)
    else:
        holdout = Holdout(_in_runs(cells, ordered, rng), ordered) if ordered >= 0 else None
    return holdout if holdout and 0 < holdout.held.mean() < 0.5 else Holdout(_singly(cells, rng))


def _share(entries: int) -> float:
    """A tenth; more of a small input, whose score would be noisy, and less of a large one."""
    return min(0.1 if entries > 50_000 else 0.15, _MOST / entries)


def _singly(cells: Cells, rng: np.random.Generator) -> Array:
    held = np.zeros(len(cells), bool)
    held[rng.choice(len(cells), max(1, round(_share(len(cells)) * len(cells))), replace=False)] = True
    return held


def _in_runs(cells: Cells, side: int, rng: np.random.Generator) -> Array:
    """Runs along an ordered axis, whose lengths are drawn from those of the gaps in the data."""
    lines, wanted = lines_along(cells, side), _share(len(cells)) * len(cells)
    owners, index = lines.owners().astype(np.int64), lines.index.astype(np.int64)
    gaps = (np.diff(index) - 1)[owners[1:] == owners[:-1]]
    density = len(cells) / (cells.shape[side] * np.count_nonzero(lines.counts))
    gaps = gaps[(gaps > 0) & (gaps < cells.shape[side] / 8)]
    # Where cells go missing independently, a missing one lies in a gap of about (2 − density)/density.
    if not gaps.size or gaps @ gaps / gaps.sum() < 1.5 * (2 - density) / density:
        return _singly(cells, rng)
    lengths = rng.choice(gaps, max(1, round(wanted / (density * gaps.mean()))))
    keys, firsts = owners * 2 * cells.shape[side] + index, rng.integers(len(cells), size=len(lengths))
    edges = np.zeros(len(cells) + 1, np.int64)
    np.add.at(edges, firsts, 1)
    np.add.at(edges, np.searchsorted(keys, keys[firsts] + lengths), -1)
    held = np.cumsum(edges[:-1]) > 0
    return held if side else held[np.lexsort((owners, index))]


def _by_shots(
    cells: Cells, geometry: Geometry, reciprocity: bool, rng: np.random.Generator
) -> Holdout | None:
    """Whole sources, or whole receivers if more of those are missing, spread over the survey."""
    stations = geometry.trace(cells.by_row.owners(), cells.by_row.index)
    counts = [np.bincount(axis, minlength=size) for axis, size in zip(stations, geometry.size, strict=True)]
    # Under reciprocity a missing shot is partly filled in by the others, so it is only thinner.
    present = [count > (0.9 * count.max() if reciprocity else 0) for count in counts]
    side = int(present[1].mean() < present[0].mean())
    fired = np.flatnonzero(present[side])
    if len(fired) < 4 or (len(fired) == len(present[side]) and not reciprocity):
        return None
    groups = np.array_split(fired, max(1, round(len(fired) / 7)))
    chosen = np.zeros(len(present[side]), bool)
    chosen[[rng.choice(group) for group in groups]] = True
    shot = stations[side]
    held = chosen[shot]
    if reciprocity:
        gone, shot = chosen | ~present[side], np.where(held, shot, stations[1 - side])
        held = gone[stations[0]] & gone[stations[1]] & chosen[shot]
    return Holdout(held, shot=shot[held])
