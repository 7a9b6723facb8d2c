"""A seismic volume as a list of traces, each with a source and a receiver on a grid."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.data.result import Reading, Slice, Traces
from lrbpdn.errors import InputError


class Form(Protocol):
    """The format that a volume came in, with all of it that is not samples."""

    def write(self, path: Path, grid: "Grid", samples: Array, filled: Array, noise: bool = False) -> None:
        """`samples` has a row for each trace of the grid, and `filled` says which of them are new.

        With `noise`, the samples are what was taken out of the recorded traces.
        """


@dataclass(frozen=True)
class Lattice:
    """The grids that a transform works on. Along a line, both have one spacing, so they may be finer than
    those of the shots and the receivers.
    """

    sources: tuple[int, ...]
    receivers: tuple[int, ...]
    source: Array
    """The place here of each of the volume's sources."""
    receiver: Array
    shared: bool
    """Whether a source and a receiver with the same number stand at the same spot."""

    @classmethod
    def plain(cls, sources: tuple[int, ...], receivers: tuple[int, ...], shared: bool) -> "Lattice":
        numbers = (np.arange(math.prod(shape)) for shape in (sources, receivers))
        return cls(sources, receivers, next(numbers), next(numbers), shared)


@dataclass(frozen=True)
class Grid:
    """Every trace that the filled volume has, by source and then by receiver."""

    sources: tuple[int, ...]
    """The length of a line, or x and y. Stations are numbered with y running fastest."""
    receivers: tuple[int, ...]
    source: Array
    receiver: Array
    lattice: Lattice

    def places(self, chosen: Array) -> Array:
        """The lattice's source and receiver of these traces, as two rows."""
        places = self.lattice.source[self.source[chosen]], self.lattice.receiver[self.receiver[chosen]]
        return np.array(places, np.uint32)


@dataclass(frozen=True)
class Volume:
    """Traces as they were read, and where each belongs on the grid."""

    grid: Grid
    samples: Array
    """The input's traces, in its own order and type. Means of repeated traces follow, and make all floats."""
    row: Array
    """For each trace of the grid, its row of `samples`, or −1."""
    recorded: Array
    """For each trace of the grid, whether it holds data."""
    dt: float
    form: Form
    reading: Reading

    def __post_init__(self) -> None:
        shots = len(np.unique(self.grid.source[self.recorded]))
        if not shots:
            detail = "No trace is recorded: all are zero, NaN, dead or masked. Check the file and its mask."
            raise InputError(detail, "no_entries")
        if shots == 1:
            raise single_shot("Only one shot has recorded traces")

    @property
    def length(self) -> int:
        """Samples in a trace."""
        return int(self.samples.shape[1])

    def summary(self, sound: Array, slices: Iterable[Slice] = ()) -> Traces:
        return Traces(
            sources=list(self.grid.sources),
            receivers=list(self.grid.receivers),
            samples=self.length,
            dt=self.dt,
            filled=int(np.count_nonzero(~sound)),
            slices=list(slices),
        )

    @property
    def real(self) -> np.dtype[np.floating]:
        """A floating type that holds the samples exactly."""
        return np.result_type(self.samples.dtype.newbyteorder("="), np.float32)


def single_shot(found: str) -> InputError:
    detail = f"{found}. Shots are made from neighbouring shots. Send the whole line with its coordinates, "
    return InputError(detail + "or one gather alone: in an npz, as trace × time.", "single_shot")


def with_data(samples: Array, stated: Array | None = None) -> Array:
    """Which traces are recorded: as `stated`, or else those that are not all zero and hold no NaN."""
    low, high = samples.min(axis=1), samples.max(axis=1)
    recorded = ((low != 0) | (high != 0)) & ~np.isnan(high) if stated is None else stated
    if (broken := np.flatnonzero(recorded & ~(np.isfinite(low) & np.isfinite(high)))).size:
        detail = (
            f"{broken.size:,} recorded traces hold NaN or infinity, the first being trace {broken[0]:,}, "
            "counted from 0. Mend them, or mark them as missing."
        )
        raise InputError(detail, "invalid_value")
    return recorded
