"""The map of a stack: which traces are live, filled in or outside, in a size that can be drawn."""

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data.stack import Axis, Stack

_RARE = 0.1
"""New traces are rare if a cell has fewer than this many on average."""


class MapAxis(BaseModel):
    """One side of a stack's grid."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    name: str
    """Such as inline, crossline, CDP or trace."""
    first: int
    """The number of place 0."""
    step: int
    size: int
    stride: int
    """The places that one cell of the map covers."""


class TraceMap(BaseModel):
    """Where a stack's traces are."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    axes: list[MapAxis]
    rows: list[str]
    """A letter for each cell, with the last axis along a row: `l` is live, `f` filled in and `o` outside.
    A cell that covers several traces shows one of them: a new one where those are rare, and else any."""
    live: int
    filled: int
    outside: int


def trace_map(stack: Stack, most: tuple[int, int] = (200, 200)) -> TraceMap:
    """With no more than `most` rows and columns."""
    state = np.atleast_2d(stack.live + 2 * stack.wanted.astype(np.uint8))
    strides = [-(-size // limit) for size, limit in zip(state.shape, most, strict=True)]
    starts = [np.arange(0, size, stride) for size, stride in zip(state.shape, strides, strict=True)]
    if stack.wanted.mean() * strides[0] * strides[1] < _RARE:
        state = np.maximum.reduceat(np.maximum.reduceat(state, starts[0], 0), starts[1], 1)
    else:  # At random, since the first of each cell could miss a regular pattern altogether.
        shifts = np.random.default_rng(0).integers(strides, size=(*map(len, starts), 2))
        picked = np.stack(np.meshgrid(*starts, indexing="ij"), axis=-1) + shifts
        state = state[*np.moveaxis(np.minimum(picked, np.array(state.shape) - 1), -1, 0)]
    shape = stack.live.shape
    axes = zip(stack.axes or [Axis("trace")] * len(shape), shape, strides[-len(shape) :], strict=True)
    return TraceMap(
        axes=[MapAxis(**vars(axis), size=size, stride=stride) for axis, size, stride in axes],
        rows=["".join(row) for row in np.array(list("olf"))[state]],
        live=int(stack.live.sum()),
        filled=int(stack.wanted.sum()),
        outside=int(stack.outside.sum()),
    )
