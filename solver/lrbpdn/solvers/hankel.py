"""The reweighted nuclear norm of each window's Hankel matrices, with one factor eliminated.

With H = L Rᴴ, the R that is best for a given L leaves tr(Hᴴ W H), where W = (L Lᴴ)⁻¹. Reweighting takes
W = (H Hᴴ + εI)⁻¹ from the last answer. The missing samples then solve a small least-squares problem, in which
the copies of a sample within H stay equal. ε, relative to the mean eigenvalue, is the noise's share η².
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from lrbpdn.data import Array, blocks
from lrbpdn.embeddings.hankel import Frames, Region, hankel_cells, taper, windows
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.layout import PROBLEMS
from lrbpdn.kernels.threads import each, thread_count
from lrbpdn.options import Spec

LEAST_ETA = 0.005
"""Below it, single precision no longer inverts H Hᴴ + εI."""
SWEEPS = {1: 6, 2: 4}
"""By the count of axes. Along one, a missing trace has fewer neighbours, and the start is worse."""
_FIRST_EPSILON = 0.3
"""ε falls from here, so that the errors of the start are not taken for events."""
_NEXT_FRAME, _NEXT_FREQUENCY = 0.5, 0.15
"""How much of their H Hᴴ the neighbours lend. An event keeps its dip, but its wavenumber moves."""
_QUIET = 0.25
"""At each frequency, this share of the frames is taken to hold little but noise."""
_DENOISING_SWEEPS, _DENOISING_EPSILON, _STRENGTH = 3, 0.02, 0.9
"""ε is here relative to the noise. At strength 1 the fit is the likeliest one if H Hᴴ is the covariance."""


@dataclass(frozen=True)
class Fit:
    """The wanted traces of a grid."""

    traces: Array
    tau: float
    """Σ tr(Hᴴ W H), which counts the directions that stand above ε."""
    rank: float
    """The same for one matrix, averaged by energy."""


def fit(
    samples: Array, live: Array, wanted: Array, band: tuple[float, float], spec: Spec, removal: float
) -> Fit:
    """`samples` has a row for each live place. With a `removal` above 0, those are denoised too.

    Windows that have no wanted place are left out. `spec.level` is η.
    """
    frames, unit = Frames(spec.window_samples, samples.shape[1], band), float(np.abs(samples).max()) or 1.0
    known = frames.spectra((samples / unit).astype(np.float32))
    start = harmonic(known.reshape(len(known), -1), live).reshape(*live.shape, *known.shape[1:])
    del known
    regions = [region for region in windows(live.shape, spec.window_traces) if wanted[region].any()]
    sums, shares, tau, rank, energy = np.zeros_like(start), np.zeros(live.shape, np.float32), 0.0, 0.0, 1e-300

    def solved(region: Region) -> tuple[Array, Array, Array]:
        window = _Window(start[region], live[region], spec.lags)
        ranks, power = window.fill(max(spec.level, LEAST_ETA) ** 2, spec.max_sweeps)
        if removal and live[region].any():
            window.denoise(removal)
        return window.spectra(), ranks, power

    for turn in blocks(len(regions), 4 * thread_count()):
        some = regions[turn]
        answers = each(lambda number: solved(some[number]), len(some))  # noqa: B023
        for region, (spectra, ranks, power) in zip(some, answers, strict=True):
            share = taper(live[region].shape)
            sums[region] += share[..., None, None] * spectra
            shares[region] += share
            tau, rank, energy = (
                tau + float(ranks.sum()),
                rank + float(ranks @ power),
                energy + float(power.sum()),
            )
    traces = frames.traces(sums[wanted] / shares[wanted][:, None, None])
    return Fit(traces * samples.dtype.type(unit), tau, rank / energy)


def harmonic(known: Array, live: Array) -> Array:
    """A row for each place, in which each missing one is the mean of its neighbours. Linear, on one axis."""
    laplacian = scipy.sparse.csr_array((1, 1))
    for size in live.shape:
        slope = scipy.sparse.eye_array(size - 1, size) - scipy.sparse.eye_array(size - 1, size, k=1)
        laplacian = scipy.sparse.kronsum(slope.T @ slope, laplacian, format="csr")
    missing, whole = ~live.ravel(), np.empty((live.size, known.shape[1]), known.dtype)
    whole[~missing] = known
    if missing.any():
        real = known.real.dtype
        rows = laplacian[missing].astype(real)
        solver, ties = scipy.sparse.linalg.splu(rows[:, missing].tocsc(), "MMD_AT_PLUS_A"), rows[:, ~missing]
        for columns in blocks(known.view(real).shape[1], 64):
            whole.view(real)[missing, columns] = solver.solve(-(ties @ known.view(real)[:, columns]))
    return whole


class _Window:
    """The problems of one region, one for each frame and frequency, in the kernels' layout."""

    def __init__(self, spectra: Array, live: Array, lags: int) -> None:
        self.shape, self.live, self.cell = spectra.shape, live.ravel(), hankel_cells(live.shape, lags)
        self.count = math.prod(spectra.shape[-2:])
        self.x = np.zeros((live.size, 2, self.count + -self.count % PROBLEMS), np.float32)
        values = spectra.reshape(live.size, -1)
        self.x[:, 0, : self.count], self.x[:, 1, : self.count] = values.real, values.imag
        self.diagonal = np.arange(1, self.cell.shape[1] + 1).cumsum() - 1

    def spectra(self) -> Array:
        return np.asarray(self.x[:, 0] + 1j * self.x[:, 1])[:, : self.count].reshape(self.shape)

    def fill(self, epsilon: float, sweeps: int) -> tuple[Array, Array]:
        """Gives the count of directions above ε in each problem, and its power."""
        gaps = self.live.any() and not self.live.all()
        falling = np.geomspace(max(_FIRST_EPSILON, epsilon), epsilon, max(sweeps - 3, 0), endpoint=False)
        for step in [*falling, *[epsilon] * min(sweeps, 3)] if gaps else [epsilon]:
            W, power = self._weights(float(step))
            if gaps:
                kernels.lighten(self.x, W, self.cell, ~self.live, None)
        return (len(self.diagonal) * (1 - epsilon * self._mean_diagonal(W))).clip(0), power

    def denoise(self, removal: float) -> None:
        """Let the recorded samples move too, at a cost that the noise at each frequency sets."""
        noise, recorded = self._noise(), self.x.copy()
        hold = self.live * np.bincount(self.cell.ravel()) / (_STRENGTH * removal)
        hold = np.repeat(hold.astype(np.float32)[:, None], self.x.shape[2], axis=1)
        for _ in range(_DENOISING_SWEEPS):
            G = self._covariance()
            G /= noise
            G[self.diagonal, 0] += _DENOISING_EPSILON + LEAST_ETA**2 * self._mean_diagonal(G)
            kernels.invert(G)
            self.x = recorded.copy()
            kernels.lighten(self.x, G, self.cell, np.ones_like(self.live), hold)

    def _noise(self) -> Array:
        """1 / Wᵢᵢ is what the other columns of H leave unexplained of one. Filled traces bring no noise."""
        W, power = self._weights(LEAST_ETA**2)
        rows, columns = self.cell.shape
        noise = power / self._mean_diagonal(W) / float(self.live.mean()) / (1 - 0.4 * min(columns / rows, 1))
        by_frame, heard = self._by_frame(noise), self._by_frame(power) > 1e-9 * power.max()
        heard[[0, -1] if len(heard) > 3 else []] = False  # Padded or muted frames lack noise too.
        ordered = np.sort(np.where(heard, by_frame, np.inf), axis=0)
        quiet = ordered[(_QUIET * heard.sum(axis=0)).astype(int), np.arange(ordered.shape[1])]
        by_frame[:] = np.where(np.isfinite(quiet), quiet, by_frame)
        return np.asarray(noise)

    def _weights(self, epsilon: float) -> tuple[Array, Array]:
        """W for H in units of its own size, and the mean square that this took out."""
        G = self._covariance()
        power = self._mean_diagonal(G) + 1e-30
        G /= power
        G[self.diagonal, 0] += epsilon
        kernels.invert(G)
        return G, power

    def _covariance(self) -> Array:
        """H Hᴴ for each row of H, averaged with the neighbouring problems'."""
        G, rows = kernels.hankel_gram(self.x, self.cell), np.full(self.x.shape[2], len(self.cell), np.float32)
        for own in map(self._by_frame, (G, rows)):
            for view, share in ((own, _NEXT_FREQUENCY), (own.swapaxes(-1, -2), _NEXT_FRAME)):
                lent = share * view
                view[..., 1:] += lent[..., :-1]
                view[..., :-1] += lent[..., 1:]
        G /= rows
        return G

    def _by_frame(self, values: Array) -> Array:
        return values[..., : self.count].reshape(*values.shape[:-1], *self.shape[-2:], copy=False)

    def _mean_diagonal(self, G: Array) -> Array:
        return np.asarray(G[self.diagonal, 0].mean(axis=0))
