"""A picture's worth of a filled volume: gathers or sections before and after, and a stack's map."""

from collections.abc import Callable
from typing import Any, Literal, cast

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Array
from lrbpdn.data.stack import Stack
from lrbpdn.data.volume import Volume
from lrbpdn.model.filled import FilledStack, FilledVolume
from lrbpdn.model.trace_map import TraceMap, trace_map

_MOST_TRACES, _MOST_SAMPLES = 160, 400
"""About the pixels of a panel in the dashboard."""
_LEVELS = 1000
"""Samples are sent as integers up to this, which is finer than any colour scale."""


class Gather(BaseModel):
    """The traces of one source or of one receiver, or a section through a stack."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    kind: Literal["shot", "receiver", "section"]
    station: int
    """Its number on the grid, from 0."""
    stations: list[int]
    """The receiver, or the source, of each trace; in a section, its place along it."""
    times: list[float]
    """Of each sample, in seconds from the first. Long traces are thinned out."""
    unit: float
    """A sample of 1, in the data's units."""
    before: list[list[int] | None]
    """The traces as they were recorded; null where one is missing."""
    after: list[list[int]]
    along: int | None = None
    """For a section, the axis of the map that it runs along."""


class Gathers(BaseModel):
    """A shot gather and a receiver gather; or for a stack, a section along each axis, and its map."""

    gathers: list[Gather]
    map: TraceMap | None = None


def gathers(volume: Volume | Stack, filled: FilledVolume) -> Gathers:
    """A ruined shot if there is one, or else the middle one of those with most to fill in."""
    if isinstance(volume, Stack):
        axes = reversed(range(volume.live.ndim))
        sections = [section(volume, along, cast(FilledStack, filled)._at) for along in axes]
        return Gathers(gathers=sections, map=trace_map(volume))
    grid = volume.grid
    shots = np.array(filled.result.bad_shots or _busiest(grid.source, filled._filled))
    receivers = _busiest(grid.receiver, np.ones(len(grid.receiver)))
    return Gathers(
        gathers=[
            _gather(volume, filled, "shot", _middle(shots, grid.sources)),
            _gather(volume, filled, "receiver", _middle(receivers, grid.receivers)),
        ]
    )


def _busiest(station: Array, weight: Array) -> Array:
    counts = np.bincount(station, weight)
    return np.flatnonzero(counts >= 0.9 * counts.max())


def _middle(stations: Array, shape: tuple[int, ...]) -> int:
    apart = np.array(np.unravel_index(stations, shape)).T - (np.array(shape) - 1) / 2
    return int(stations[(apart**2).sum(axis=1).argmin()])


def _gather(volume: Volume, filled: FilledVolume, kind: Literal["shot", "receiver"], station: int) -> Gather:
    fixed, varying = (volume.grid.source, volume.grid.receiver)[:: 1 if kind == "shot" else -1]
    traces = np.flatnonzero(fixed == station)
    traces = traces[max(len(traces) - _MOST_TRACES, 0) // 2 :][:_MOST_TRACES]
    recorded = volume.recorded[traces]
    before = volume.samples[volume.row[traces[recorded]]]
    drawn = _drawn(before, recorded, filled._samples[traces], volume.dt)
    return Gather(kind=kind, station=station, stations=varying[traces].tolist(), **drawn)


def section(stack: Stack, along: int, after: Callable[[Array], Array]) -> Gather:
    """Of the lines with the most live and new traces side by side, the middle one, around its new traces.

    `after` gives the samples at some places once they are filled in.
    """
    live, wanted, places = (
        np.moveaxis(values, along, -1).reshape(-1, stack.live.shape[along])
        for values in (stack.live, stack.wanted, np.arange(stack.live.size).reshape(stack.live.shape))
    )
    worth = live.sum(axis=1) * (wanted.sum(axis=1) + 0.1)
    line = _middle(np.flatnonzero(worth >= 0.9 * worth.max()), worth.shape)
    shown = np.flatnonzero(wanted[line] if wanted[line].any() else live[line])
    first = np.clip(shown[len(shown) // 2] - _MOST_TRACES // 2, 0, max(live.shape[1] - _MOST_TRACES, 0))
    stations = np.arange(live.shape[1])[first:][:_MOST_TRACES]
    chosen, recorded = places[line, stations], live[line, stations]
    drawn = _drawn(stack.store.read(chosen[recorded]), recorded, after(chosen), stack.dt)
    return Gather(kind="section", station=line, stations=stations.tolist(), along=along, **drawn)


def _drawn(before: Array, recorded: Array, after: Array, dt: float) -> dict[str, Any]:
    """A Gather's fields of samples. `before` has the recorded traces alone."""
    samples = np.arange(0, after.shape[1], -(-after.shape[1] // _MOST_SAMPLES))
    unit = float(np.abs(after[:, samples]).max()) / _LEVELS or 1.0

    def levels(values: Array) -> Any:
        return np.rint(values[:, samples].astype(float) / unit).clip(-1e9, 1e9).astype(int).tolist()

    given = iter(levels(before))
    return {
        "times": [float(f"{time:.6g}") for time in samples * dt],
        "unit": unit,
        "before": [next(given) if each else None for each in recorded],
        "after": levels(after),
    }
