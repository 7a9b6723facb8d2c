"""The Fourier transform in time, and the frequency slices that it gives. The transform is orthonormal."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lrbpdn.data import Array, Cells, Entries, Reading, blocks, squared
from lrbpdn.data.volume import Volume
from lrbpdn.embeddings.geometry import Geometry
from lrbpdn.embeddings.slices import transformed
from lrbpdn.embeddings.sorting import sort_cells

_BLOCK_SAMPLES = 1 << 18
"""Traces are transformed this many samples at a time, so that the volume is not held twice."""


@dataclass(frozen=True)
class Spectra:
    """Some frequency slices of the sound traces: all that one task needs of a volume."""

    bins: Array
    values: Array
    """Slices × sound traces."""
    known: Array
    """The source and the receiver of each sound trace, as two rows."""
    wanted: Array
    """The same for the traces to fill in."""

    @classmethod
    def of(cls, volume: Volume, sound: Array, bins: Sequence[int]) -> Self:
        rows = volume.row[sound]
        values = np.empty((len(bins), len(rows)), np.result_type(volume.real, np.complex64))
        for block, spectrum in _spectra(volume, rows):
            values[:, block] = spectrum[:, bins].T
        return cls(np.array(bins, int), values, volume.grid.places(sound), volume.grid.places(~sound))

    def only(self, bins: Sequence[int]) -> Self:
        chosen = np.isin(self.bins, bins)
        return replace(self, bins=self.bins[chosen], values=self.values[chosen])

    def cells(self, number: int, geometry: Geometry, reciprocity: bool) -> Cells:
        """One slice, in the coordinates of the transform."""
        (source, receiver), value = self.known, self.values[np.searchsorted(self.bins, number)]
        sources, receivers = (np.arange(size) for size in geometry.size)
        entries = Entries(
            source, receiver, value, None, sources, receivers, Reading(format="", ids="positions")
        )
        return transformed(geometry, source, receiver, sort_cells(entries), reciprocity)


def shot_power(volume: Volume) -> Array:
    """Sources × bins: the energy of each shot's recorded traces, in units of the largest sample."""
    rows, source = volume.row[volume.recorded], volume.grid.source[volume.recorded]
    extremes = np.array([volume.samples.max(axis=1)[rows], volume.samples.min(axis=1)[rows]], float)
    unit, power = np.abs(extremes).max() or 1.0, np.zeros((source[-1] + 1, volume.length // 2 + 1))
    for block, spectrum in _spectra(volume, rows):
        shots, starts = np.unique(source[block], return_index=True)
        power[shots] += np.add.reduceat(squared(spectrum / unit), starts)
    return power


def to_time(values: Array, bins: Array, length: int, out: Array, rows: Array) -> None:
    """Write the traces that have these slices, and nothing at other frequencies, to `out[rows]`."""
    for block in blocks(len(rows), _BLOCK_SAMPLES // length + 1):
        spectrum = np.zeros((len(rows[block]), length // 2 + 1), values.dtype)
        spectrum[:, bins] = values[:, block].T
        out[rows[block]] = np.fft.irfft(spectrum, length, norm="ortho")


def _spectra(volume: Volume, rows: Array) -> Iterator[tuple[slice, Array]]:
    for block in blocks(len(rows), _BLOCK_SAMPLES // volume.length + 1):
        yield block, np.fft.rfft(volume.samples[rows[block]].astype(volume.real, copy=False), norm="ortho")
