"""The map of a stack: which traces are live, filled in or outside, in a size that can be drawn."""

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data.stack import Axis, Stack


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
    A cell of several traces is `f` if any is filled in, and otherwise `l` if any is live."""
    live: int
    filled: int
    outside: int


def trace_map(stack: Stack, most: tuple[int, int] = (200, 200)) -> TraceMap:
    """With no more than `most` rows and columns."""
    state = np.atleast_2d(stack.live + 2 * stack.wanted.astype(np.uint8))
    strides = [-(-size // limit) for size, limit in zip(state.shape, most, strict=True)]
    for axis, stride in enumerate(strides):
        state = np.maximum.reduceat(state, np.arange(0, state.shape[axis], stride), axis)
    shape = stack.live.shape
    axes = zip(stack.axes or [Axis("trace")] * len(shape), shape, strides[-len(shape) :], strict=True)
    return TraceMap(
        axes=[MapAxis(**vars(axis), size=size, stride=stride) for axis, size, stride in axes],
        rows=["".join(row) for row in np.array(list("olf"))[state]],
        live=int(stack.live.sum()),
        filled=int(stack.wanted.sum()),
        outside=int(stack.outside.sum()),
    )
