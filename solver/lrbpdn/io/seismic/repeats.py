"""Traces that share a source and a receiver. Repeats are averaged; what only looks like them is refused."""

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.volume import Grid
from lrbpdn.errors import InputError

_COMPONENTS = range(11, 18)
"""Trace identification codes of pressure, and of the directions of a sensor with several."""
_OPPOSITE = -0.3
"""A repeated shot that correlates less than this with the first has its polarity reversed."""


def averaged(samples: Array, trace: Array, grid: Grid, record: Array, code: Array) -> tuple[Array, Array]:
    """The samples with a further row for each mean of repeats; and the row of each trace of the grid, or −1.

    `trace` is each live trace's place on the grid, and −1 for the others. `record` and `code` are each
    trace's FieldRecord and TraceIdentificationCode.
    """
    live, row = np.flatnonzero(trace >= 0), np.full(len(grid.source), -1)
    row[trace[live[::-1]]] = live[::-1]
    again = live[row[trace[live]] != live]
    if not len(again):
        return samples, row
    first = row[trace[again]]
    _refuse_components(first, again, record if np.ptp(record[live]) else np.arange(len(record)), code)
    real = np.result_type(samples.dtype, np.float32)
    _refuse_opposites(first, again, samples, grid.source[trace])
    places, mean, repeats = np.unique(trace[again], return_inverse=True, return_counts=True)
    sums = samples[row[places]].astype(float)
    np.add.at(sums, mean, samples[again])
    row[places] = len(samples) + np.arange(len(places))
    return np.vstack([samples, sums / (repeats + 1)[:, None]], dtype=real), row


def _refuse_components(first: Array, again: Array, record: Array, code: Array) -> None:
    by_code = (
        (code[first] != code[again]) & np.isin(code[first], _COMPONENTS) & np.isin(code[again], _COMPONENTS)
    )
    # A few traces that one record has twice are copies. Components are there for every receiver.
    by_record = record[first] == record[again]
    by_record &= np.count_nonzero(by_record) > len(record) / 3
    if (mixed := np.flatnonzero(by_code | by_record)).size:
        sign = "differ in TraceIdentificationCode" if by_code[mixed[0]] else "are of one FieldRecord"
        detail = (
            f"{mixed.size:,} traces share their source and receiver with another, and are no repeats: traces "
            f"{first[mixed[0]] + 1:,} and {again[mixed[0]] + 1:,} {sign}. Send one component at a time, "
            "and give each repeated shot its own FieldRecord."
        )
        raise InputError(detail, "invalid_geometry")


def _refuse_opposites(first: Array, again: Array, samples: Array, shot: Array) -> None:
    def direction(rows: Array) -> Array:
        traces = samples[rows] - samples[rows].mean(axis=1, keepdims=True, dtype=float)
        return traces / np.maximum(np.linalg.norm(traces, axis=1, keepdims=True), np.finfo(float).tiny)

    alike = np.einsum("ij,ij->i", direction(first), direction(again))
    opposed = np.bincount(shot[again], alike < _OPPOSITE) > np.maximum(np.bincount(shot[again]) / 3, 2)
    if opposed.any():
        pair = np.flatnonzero(opposed[shot[again]] & (alike < _OPPOSITE))[0]
        detail = (
            f"A shot is repeated with the opposite polarity, as in traces {first[pair] + 1:,} and "
            f"{again[pair] + 1:,}, so their mean would cancel. Reverse one, or send one polarity at a time."
        )
        raise InputError(detail, "invalid_geometry")
