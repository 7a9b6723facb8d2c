"""A picture's worth of a filled volume: a shot gather and a receiver gather, before and after."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Array
from lrbpdn.data.volume import Volume
from lrbpdn.model.filled import FilledVolume

_MOST_TRACES, _MOST_SAMPLES = 160, 400
"""About the pixels of a panel in the dashboard."""
_LEVELS = 1000
"""Samples are sent as integers up to this, which is finer than any colour scale."""


class Gather(BaseModel):
    """The traces of one source, or of one receiver."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    kind: Literal["shot", "receiver"]
    station: int
    """Its number on the grid, from 0."""
    stations: list[int]
    """The receiver, or the source, of each trace."""
    times: list[float]
    """Of each sample, in seconds from the first. Long traces are thinned out."""
    unit: float
    """A sample of 1, in the data's units."""
    before: list[list[int] | None]
    """The traces as they were recorded; null where one is missing."""
    after: list[list[int]]


class Gathers(BaseModel):
    """A shot gather and a receiver gather."""

    gathers: list[Gather]


def gathers(volume: Volume, filled: FilledVolume) -> Gathers:
    """A ruined shot if there is one, or else the middle one of those with most to fill in."""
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
    samples = np.arange(0, volume.length, -(-volume.length // _MOST_SAMPLES))
    after = filled._samples[traces][:, samples]
    unit = float(np.abs(after).max()) / _LEVELS or 1.0

    def levels(values: Array) -> Array:
        return np.rint(values.astype(float) / unit).clip(-1e9, 1e9).astype(int)

    return Gather(
        kind=kind,
        station=station,
        stations=varying[traces].tolist(),
        times=[float(f"{time:.6g}") for time in samples * volume.dt],
        unit=unit,
        before=[
            levels(volume.samples[volume.row[trace], samples]).tolist() if volume.recorded[trace] else None
            for trace in traces
        ],
        after=levels(after).tolist(),
    )
