"""Traces on a grid of one or two axes: a stacked cube, a section or a single gather."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from lrbpdn.data.arrays import Array
from lrbpdn.data.result import Reading

Patch = tuple[Array, Array]
"""Some places on the grid, numbered with the last axis running fastest, and a row of samples for each."""


class Store(Protocol):
    """The input, which may be larger than memory. Nothing here holds more than the traces asked for."""

    @property
    def suffix(self) -> str:
        """Of the format that it writes, such as `.sgy`."""

    def read(self, places: Array) -> Array:
        """The samples of these live traces, as floats that hold them exactly."""

    def write(self, path: Path, patches: Iterable[Patch], blank: bool = False) -> None:
        """The whole grid in the input's format. A trace in no patch is as recorded, or zero if `blank`."""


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
