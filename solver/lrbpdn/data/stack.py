"""Traces on a grid of one or two axes: a stacked cube, a section or a single gather."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from lrbpdn.data.arrays import Array, blocks
from lrbpdn.data.result import Reading, Traces
from lrbpdn.errors import InputError

Patch = tuple[Array, Array]
"""Some places on the grid, numbered with the last axis running fastest, and a row of samples for each."""
Reader = Callable[[Path, Array], Array]
"""From a file that a store wrote and some places, their samples. It needs the input no more."""


class Store(Protocol):
    """The input, which may be larger than memory. Nothing here holds more than the traces asked for."""

    @property
    def suffix(self) -> str:
        """Of the format that it writes, such as `.sgy`."""

    def read(self, places: Array) -> Array:
        """The samples of these live traces, as floats that hold them exactly."""

    def write(self, path: Path, patches: Iterable[Patch], blank: bool = False) -> Reader:
        """The whole grid in the input's format. A trace in no patch is as recorded, or zero if `blank`."""


@dataclass(frozen=True)
class Axis:
    """What the places along one side of the grid are called."""

    name: str
    first: int = 0
    step: int = 1


@dataclass(frozen=True)
class Stack:
    """The grid of a stack, and the way to its samples. It lasts while its input is open."""

    live: Array
    """For each place of the grid, whether it holds data."""
    wanted: Array
    """Whether it is to be filled in. What is neither lies outside the survey."""
    length: int
    """Samples in a trace."""
    dt: float
    store: Store
    reading: Reading
    axes: tuple[Axis, ...] = ()

    def __post_init__(self) -> None:
        if not self.live.any():
            raise nothing_recorded()

    @property
    def outside(self) -> Array:
        return np.asarray(~(self.live | self.wanted))

    def summary(self) -> Traces:
        return Traces(
            sources=[],
            receivers=[],
            samples=self.length,
            dt=self.dt,
            filled=int(np.count_nonzero(self.wanted)),
            slices=[],
            grid=list(self.live.shape),
            outside=int(np.count_nonzero(self.outside)),
        )


def nothing_recorded() -> InputError:
    detail = "No trace is recorded: all are zero, NaN, dead or masked. Check the file and its mask."
    return InputError(detail, "no_entries")


def extremes_of(read: Callable[[Array], Array], count: int, length: int) -> Array:
    """Each trace's least and greatest sample, read a block at a time. `with_data` needs no more of it."""
    extremes, numbers = np.empty((count, 2)), np.arange(count)
    for block in blocks(count, max((1 << 20) // length, 1)):
        samples = read(numbers[block])
        extremes[block, 0], extremes[block, 1] = samples.min(axis=1), samples.max(axis=1)
    return extremes
