"""From each trace's line numbers to its place on a grid, with a refusal for numbers that fit none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.stack import Axis
from lrbpdn.errors import InputError
from lrbpdn.io.seismic.trace_file import Field

SPARSEST = 50
"""The most places that a grid may have for each trace of the file."""
_NEAR = 8
"""A gap of no more steps than this sets no trace apart."""


@dataclass(frozen=True)
class Key:
    """What numbers the traces along one axis."""

    name: str
    numbers: Array
    """Of every trace in the file."""
    origin: str
    """Where they were found, in words."""
    field: Field | None = None


@dataclass(frozen=True)
class Placing:
    """The grid, and the file's trace at each of its places."""

    axes: tuple[Axis, ...]
    row: Array
    """Shaped like the grid, with −1 where the file has none."""


def place(keys: Sequence[Key], live: Array, dead: Array) -> Placing:
    """Dead traces widen the grid too, but give way to live ones, and need not be numbered."""
    blank = dead & np.logical_and.reduce([key.numbers == 0 for key in keys])
    if blank.sum() == 1 and all(abs(np.median(key.numbers)) <= _span(key.numbers[live]) for key in keys):
        blank[:] = False  # Lines may be counted from 0.
    rows = np.concatenate([np.flatnonzero(dead & ~blank), np.flatnonzero(live)]).astype(np.int32)
    axes, shape = zip(*(_axis(key, rows, alone=len(keys) == 1) for key in keys), strict=True)
    if math.prod(shape) > SPARSEST * len(rows):
        raise _too_sparse(keys, rows, shape)
    places = np.zeros(len(rows), np.int64)
    for key, axis, size in zip(keys, axes, shape, strict=True):
        places *= size
        places += (key.numbers[rows].astype(np.int64) - axis.first) // axis.step
    row = np.full(math.prod(shape), -1, np.int32)
    row[places] = rows
    if (repeats := np.flatnonzero((row[places] != rows) & live[rows])).size:
        first, second = rows[repeats[0]], row[places[repeats[0]]]
        detail = (
            f"{repeats.size:,} traces share their place with another: traces {first + 1:,} and "
            f"{second + 1:,} of the file both have {' and '.join(_told(key, first) for key in keys)}. If "
            "this is prestack data, send one offset at a time, or shots with their source and receiver "
            "coordinates. Otherwise mend the numbers, or give inline_byte and crossline_byte."
        )
        raise InputError(detail, "invalid_geometry")
    return Placing(axes, row.reshape(shape))


def _axis(key: Key, rows: Array, alone: bool) -> tuple[Axis, int]:
    values, counts = np.unique(key.numbers[rows], return_counts=True)
    values = values.astype(np.int64)
    if (wild := _wild(values, counts, alone)).any():
        trace, others = rows[np.isin(key.numbers[rows], values[wild])].min(), values[~wild]
        detail = (
            f"Trace {trace + 1:,} of the file has {_told(key, trace)}, but the others run from {others[0]} "
            f"to {others[-1]} in steps of {step_of(others)}. Mend its header, or take the trace out."
        )
        raise InputError(detail, "invalid_geometry")
    step = step_of(values)
    return Axis(key.name, int(values[0]), step), int(values[-1] - values[0]) // step + 1


def step_of(values: Array) -> int:
    return int(np.gcd.reduce(np.diff(values.astype(np.int64)))) or 1


def _wild(values: Array, counts: Array, alone: bool) -> Array:
    """Numbers that a few traces hold, far beyond the others or off their step.

    With one axis every number has one trace, and a long gap near an end is common.
    """
    total = int(counts.sum())
    few = max(min(total // 100, int(np.median(np.repeat(counts, counts))) // 4), 1)
    body = values[(np.cumsum(counts) > few) & (np.cumsum(counts[::-1])[::-1] > few)]
    if total < 6:
        return np.zeros(len(values), bool)
    steps, often = np.unique(np.diff(body), return_counts=True)
    step = int(steps[often.argmax()]) if len(steps) else 1
    reach = max(_NEAR * step, 3 * steps.max(initial=0), _span(body) // 2 * alone)
    cluster = np.r_[0, np.cumsum(np.diff(values) > reach)]
    far = cluster != cluster[np.searchsorted(values, body[0])]
    off = (values - body[len(body) // 2]) % step != 0
    if counts[off].sum() > total // 2:  # The number that the others were measured from is the odd one.
        off = (values - body[0]) % step != 0
    return np.asarray(far | (off & (total >= 20 and counts[off].sum() <= few)))


def _too_sparse(keys: Sequence[Key], rows: Array, shape: Sequence[int]) -> InputError:
    key = keys[int(np.argmax(shape))]
    trace = rows[np.abs(key.numbers[rows] - np.median(key.numbers[rows])).argmax()]
    grid = " × ".join(f"{size:,}" for size in shape)
    detail = (
        f"The numbers would spread {len(rows):,} traces over a grid of {grid}. The farthest out is trace "
        f"{trace + 1:,} of the file, with {_told(key, trace)}. Mend the headers, or give inline_byte and "
        "crossline_byte."
    )
    return InputError(detail, "invalid_geometry")


def _span(values: Array) -> int:
    return int(values.max()) - int(values.min())


def _told(key: Key, trace: int) -> str:
    return f"{key.name} {key.numbers[trace]} ({key.origin})"
