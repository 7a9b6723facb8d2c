"""A table's numbers: as they go to be filled in, and as they come back."""

from dataclasses import dataclass

from lrbpdn.data.arrays import Array
from lrbpdn.data.result import Result


@dataclass(frozen=True)
class Measurements:
    """The columns of a table that hold values. In a series, time runs down the rows."""

    values: Array
    """float64, with NaN where a cell is empty. No column is all NaN. Yes/no and categories count from 0."""
    kinds: list[str]
    """For each column: `number`, `whole`, `yes_no` or `category`."""
    names: list[str]
    times: Array | None = None
    """For each row of a series: seconds since 1970, or plain numbers. In any order, and some may repeat."""
    dated: bool = False
    """Whether the times are seconds, so that a day or a week means something."""


@dataclass(frozen=True)
class Filling:
    """Measurements made whole. The given cells are as they were."""

    values: Array
    lower: Array
    """Bounds of the filled cells; NaN at the given ones, and for yes/no and categories."""
    upper: Array
    result: Result
    """Its `columns` are those of the measurements, and the `row` of a suspect is a position among them."""
