"""How an input is read, with no solve."""

from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Array, Reading, Traces
from lrbpdn.data.ids import to_json
from lrbpdn.data.stack import Stack
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.errors import InputError
from lrbpdn.io.reader import read_entries
from lrbpdn.io.seismic.reading import check_traces, open_traces
from lrbpdn.model.gathers import Gather, section
from lrbpdn.model.trace_map import TraceMap, trace_map
from lrbpdn.options import Options


class Inspection(BaseModel):
    """What a solve would start from."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    input: Reading
    shape: tuple[int, int]
    entries: int
    """Cells, after duplicates are merged."""
    complex: bool
    weighted: bool
    value_range: tuple[float, float]
    """The least and the greatest value; of their magnitudes, for complex data."""
    row_ids: list[int] | list[str]
    """The first few, in the order of the factors' rows."""
    col_ids: list[int] | list[str]
    warnings: list[str]


def inspect(source: Any, options: Options) -> Inspection:
    """Read entries as a solve would, and raise the same errors."""
    cells = sort_cells(read_entries(source, options), options.duplicates)
    value = cells.by_row.value
    sizes = np.abs(value) if np.iscomplexobj(value) else value
    return Inspection(
        input=cells.reading,
        shape=cells.shape,
        entries=len(cells),
        complex=np.iscomplexobj(value),
        weighted=cells.by_row.weight is not None,
        value_range=(float(sizes.min()), float(sizes.max())),
        row_ids=to_json(cells.row_ids, cells.row_ids[:5]),
        col_ids=to_json(cells.col_ids, cells.col_ids[:5]),
        warnings=list(cells.warnings),
    )


class TracesInspection(BaseModel):
    """The grid of some traces. `traces.filled` counts those that a solve would fill in."""

    input: Reading
    traces: Traces
    recorded: int
    map: TraceMap | None = None
    section: Gather | None = None


def inspect_traces(file: Any, options: Options, filled: Any, cells: tuple[int, int]) -> TracesInspection:
    """`filled` is a solve's output for a stack, or None. The section's `after` is taken from it.

    The map has at most `cells` along the stack's shorter side and its longer one.
    """
    check_traces(file, options)
    with ExitStack() as held:
        found = held.enter_context(open_traces(file, options))
        other = held.enter_context(open_traces(filled, options)) if filled else found
        if not isinstance(found, Stack) and not filled:
            traces, recorded = found.summary(found.recorded), int(found.recorded.sum())
            return TracesInspection(input=found.reading, traces=traces, recorded=recorded)
        if not (isinstance(found, Stack) and isinstance(other, Stack) and _grid(found) == _grid(other)):
            detail = "The two files are not stacks on one grid. Give a stack, and what a solve made of it."
            raise InputError(detail, "invalid_geometry", "filled")
        shape = found.live.shape
        return TracesInspection(
            input=found.reading,
            traces=found.summary(),
            recorded=int(found.live.sum()),
            map=trace_map(found, cells if shape[0] <= shape[-1] else cells[::-1]),
            section=section(found, int(np.argmax(shape)), partial(_samples, other, output=bool(filled))),
        )


def _grid(stack: Stack) -> tuple[object, ...]:
    return stack.live.shape, stack.length


def _samples(stack: Stack, places: Array, output: bool) -> Array:
    """Zero where there is no data. In an npz that was filled in, the mask still hides the new traces."""
    there = stack.live.ravel()[places] | (output and stack.reading.format == "npz")
    samples = np.zeros((len(places), stack.length))
    samples[there] = np.nan_to_num(stack.store.read(places[there]))
    return samples
