"""A stack in blocks that each fit in memory, and the filling in of one."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.fft

from lrbpdn.data import Array, squared, total
from lrbpdn.data.stack import Stack
from lrbpdn.embeddings.amplitudes import sizes_of
from lrbpdn.embeddings.hankel import Region
from lrbpdn.options import Options, Spec
from lrbpdn.solvers import hankel

BLOCK_SAMPLES = 5_000_000
"""With its margin. The fit holds about ten times as many floats."""
_MARGINS = {1: 32, 2: 6}
"""By the count of axes: traces beyond a block's edge that are fitted with it. As far as the lags reach."""


@dataclass(frozen=True)
class Block:
    """A region of the stack, with its recorded traces."""

    places: Array
    """On the stack's grid."""
    live: Array
    wanted: Array
    """What this block answers for: the missing traces within its margin, or under `denoise` all there."""
    samples: Array
    """A row for each live place."""

    @classmethod
    def of(cls, stack: Stack, region: Region, wanted: Array) -> Self:
        axes = [np.arange(side.start, side.stop) for side in region]
        places, live = np.ravel_multi_index(np.ix_(*axes), stack.live.shape), stack.live[region]
        samples = stack.store.read(places[live]) if live.any() else np.empty((0, stack.length), np.float32)
        return cls(np.asarray(places), live, wanted, samples)

    def without(self, held: Array) -> Self:
        """With these live traces as the ones to fill in."""
        return replace(self, live=self.live & ~held, wanted=held, samples=self.samples[~held[self.live]])


def cut(stack: Stack, denoise: bool) -> list[tuple[Region, Array]]:
    """Each region that has something to do, with its margin, and the places that it answers for."""
    shape, margin = stack.live.shape, _MARGINS[stack.live.ndim]
    wanted, axes = stack.wanted | (stack.live & denoise), []
    for length, side in zip(shape, sides(shape, BLOCK_SAMPLES / stack.length), strict=True):
        count = 1 if side >= length else math.ceil(length / max(side - 2 * margin, 2 * margin))
        axes.append(list(itertools.pairwise(np.linspace(0, length, count + 1).round().astype(int).tolist())))
    found = []
    for core in itertools.product(*axes):
        region = tuple(
            slice(max(a - margin, 0), min(b + margin, n)) for (a, b), n in zip(core, shape, strict=True)
        )
        within = tuple(
            slice(a - side.start, b - side.start) for (a, b), side in zip(core, region, strict=True)
        )
        own = np.zeros_like(wanted[region])
        own[within] = wanted[region][within]
        if own.any():
            found.append((region, own))
    return found


def sides(shape: tuple[int, ...], traces: float) -> list[int]:
    """Of a region of about this many traces, as near to a square as the grid allows."""
    short = min(*shape, math.sqrt(traces)) if len(shape) == 2 else 1
    return [max(int(min(length, traces / short)), 1) for length in shape]


@dataclass(frozen=True)
class Recipe:
    """All that the filling in of a block depends on."""

    spec: Spec
    band: tuple[float, float]
    """In cycles per sample."""
    balance: bool
    removal: float = 0.0
    """Under `denoise`: how hard it works, where 1 suits the noise that is found. Otherwise 0."""

    @classmethod
    def of(cls, options: Options, spec: Spec, dt: float) -> Self:
        return cls(spec, ((options.fmin or 0) * dt, (options.fmax or 0.5 / dt) * dt), options.balance is True)

    def sizes(self, block: Block) -> Array:
        """Of each place. A missing trace takes the geometric mean of its neighbours'."""
        if not self.balance:
            return np.ones(block.live.shape, block.samples.dtype)
        sizes = sizes_of(block.samples)
        logarithms = np.log(np.maximum(sizes, 1e-9 * sizes.max() or 1))[:, None]
        return (
            np.exp(hankel.harmonic(logarithms, block.live))
            .reshape(block.live.shape)
            .astype(block.samples.dtype)
        )

    def fit(self, block: Block) -> hankel.Fit:
        """Its traces are the wanted ones, and hold nothing outside the band."""
        length = block.samples.shape[1]
        if not block.live.any():
            return hankel.Fit(np.zeros((np.count_nonzero(block.wanted), length), np.float32), 0.0, 0.0)
        sizes = self.sizes(block)
        samples = block.samples / sizes[block.live, None]
        found = hankel.fit(samples, block.live, block.wanted, self.band, self.spec, self.removal)
        traces, frequency = found.traces * sizes[block.wanted, None], scipy.fft.rfftfreq(length)
        outside = (frequency < self.band[0] - 0.01 / length) | (frequency > self.band[1] + 0.01 / length)
        if outside.any():
            traces = scipy.fft.irfft(scipy.fft.rfft(traces) * ~outside, length)
        return replace(found, traces=traces)


@dataclass(frozen=True)
class Sums:
    """What the result says of one block."""

    tau: float
    rank: float
    energy: float
    """Of the recorded traces that were denoised."""
    removed: float
    blank: int
    """New traces that are all zero."""

    @classmethod
    def of(cls, block: Block, found: hankel.Fit) -> Self:
        recorded, live = block.samples[block.wanted[block.live]].astype(np.float64), block.live[block.wanted]
        energies = (total(squared(each)) for each in (recorded, recorded - found.traces[live]))
        return cls(
            found.tau,
            found.rank,
            next(energies),
            next(energies),
            int((~found.traces[~live].any(axis=1)).sum()),
        )

    @classmethod
    def added(cls, blocks: list[Self]) -> Self:
        """The rank is the highest."""
        tau, energy, removed = (
            sum(getattr(one, name) for one in blocks) for name in ("tau", "energy", "removed")
        )
        rank = max((one.rank for one in blocks), default=0.0)
        return cls(float(tau), rank, energy, removed, sum(one.blank for one in blocks))

    @property
    def misfit(self) -> float:
        return math.sqrt(self.removed / self.energy) if self.energy else 0.0
