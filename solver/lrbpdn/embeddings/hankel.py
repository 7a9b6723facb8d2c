"""Traces on a grid as many small Hankel matrices: one for each window of space and time, and each frequency.

At one frequency a plane event is a complex exponential along the grid, so a few of them make a Hankel matrix
of low rank, or a block Hankel one for two axes. Within a window, a curved event is nearly plane.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from lrbpdn.data import Array, blocks

Region = tuple[slice, ...]
_AT_ONCE = 128
"""Traces whose frames stay in the cache."""


@dataclass(frozen=True)
class Frames:
    """Windows of time that overlap by half. Their tapers' squares add up to one, so they can be undone."""

    size: int
    length: int
    """Samples in a trace."""
    band: tuple[float, float] = (0.0, 0.5)
    """In cycles per sample."""

    @property
    def bins(self) -> slice:
        """Of the band, with the one at each end that the taper spreads it into."""
        first, last = math.ceil(self.band[0] * self.size) - 1, math.floor(self.band[1] * self.size) + 1
        return slice(max(first, 0), min(last, self.size // 2) + 1)

    def spectra(self, traces: Array) -> Array:
        """Trace × frame × frequency."""
        hop = self.size // 2
        shape = len(traces), math.ceil(self.length / hop) + 1, self.bins.stop - self.bins.start
        out = np.empty(shape, np.complex64)
        for some in blocks(len(traces), _AT_ONCE):
            padded = np.pad(traces[some], [(0, 0), (hop, hop + -self.length % hop)])
            frames = np.lib.stride_tricks.sliding_window_view(padded, self.size, axis=1)[:, ::hop]
            out[some] = scipy.fft.rfft(frames * self._taper)[..., self.bins]
        return out

    def traces(self, spectra: Array) -> Array:
        hop, out = self.size // 2, np.empty((len(spectra), self.length), np.float32)
        for some in blocks(len(spectra), _AT_ONCE):
            whole = np.pad(spectra[some], [(0, 0), (0, 0), (self.bins.start, 0)])
            frames = scipy.fft.irfft(whole, self.size) * self._taper
            out[some] = (frames[:, :-1, hop:] + frames[:, 1:, :hop]).reshape(len(whole), -1)[:, : self.length]
        return out

    @property
    def _taper(self) -> Array:
        return np.sin(np.pi * (np.arange(self.size, dtype=np.float32) + 0.5) / self.size)


def windows(shape: tuple[int, ...], size: int) -> list[Region]:
    """Regions of one shape that cover the grid, and overlap by about half."""
    axes = []
    for length in shape:
        width = length if length < 1.25 * size else size
        starts = np.linspace(0, length - width, math.ceil(2 * (length - width) / width) + 1).round()
        axes.append([slice(int(start), int(start) + width) for start in starts])
    return list(itertools.product(*axes))


def taper(shape: tuple[int, ...]) -> Array:
    """How much a window's answer counts at each of its places. The middle has most neighbours."""
    axes = [np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size) ** 2 for size in shape]
    return np.asarray(math.prod(np.ix_(*axes)))


def hankel_cells(shape: tuple[int, ...], lags: int) -> Array:
    """The place in a window of each cell of its Hankel matrix, which has `lags` columns for each axis."""
    places, sizes = np.arange(math.prod(shape)).reshape(shape), [min(lags, (n + 1) // 2) for n in shape]
    return np.lib.stride_tricks.sliding_window_view(places, sizes).reshape(-1, math.prod(sizes)).copy()
