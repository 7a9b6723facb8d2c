"""The weight Q = (I − (1−ω)UUᴴ) S D on one factor.

D holds the frequency weights, S² = (I + ℓ²ΔᵀΔ)^order the smoothness, and U is an orthonormal basis of
S D times the priors. The norm, its dual and the projection need only

    G = QᴴQ = M − (1−ω²) M P Pᴴ M,    G⁻¹ = M⁻¹ + (1/ω² − 1) P Pᴴ,

where M = D S² D is banded and P is the priors, made orthonormal under M. So Q and S are never formed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import scipy.sparse

from lrbpdn.data import Array, adjoint
from lrbpdn.data.shares import WHOLE, Share
from lrbpdn.kernels import active as kernels

_DEPENDENT = 1e-10
"""A direction of the priors whose share of their energy is below this is dropped."""
_SHORTEST_STEP = 0.1
"""Times closer than this share of a step are tied no more tightly, or the bands would lose their digits."""
_SLIGHT, _MOST_RELIEF = 0.01, 0.98
"""Features that take less than the first off a direction's cost are left out. Beyond the second, a direction
is as good as free, and sweeps along it only slow down."""


def _relief(omega: float) -> float:
    """1 − ω². Only ω = 0 costs nothing: a tiny ω is raised to where rounding leaves G positive."""
    return 1 - max(omega, 2e-3) ** 2 if omega else 1.0


@dataclass(frozen=True)
class Metric:
    """G = QᴴQ for one factor."""

    bands: Array
    """M[i, i − d] at [d, i]: one band, or three with smoothness."""
    P: Array
    relief: Array
    """1 − ω² for each column of P."""
    dtype: np.dtype[Any]
    order: Array | slice = field(default_factory=lambda: slice(None))
    """The rows in the order of the bands, which is that of their places."""
    share: Share = WHOLE[0]

    @classmethod
    def of(
        cls, D2: Array, length: float, order: int, dtype: np.dtype[Any], places: Array | None = None,
        share: Share = WHOLE[0],
    ) -> Self:  # fmt: skip
        """With this diagonal of D², and no priors. A difference counts less across a gap in `places`."""
        n, rows = len(D2), cast(Array | slice, slice(None))
        bands = D2[None, :].astype(np.float64)
        if length > 0 and n > 1:
            difference = scipy.sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
            if places is not None:
                rows = np.argsort(places, kind="stable") if (np.diff(places) < 0).any() else rows
                D2, places = D2[rows], places[rows]
                difference = (
                    scipy.sparse.diags_array(np.diff(places).clip(_SHORTEST_STEP) ** -0.5) @ difference
                )
            S2 = scipy.sparse.eye_array(n) + length**2 * (difference.T @ difference)
            D = scipy.sparse.diags_array(np.sqrt(D2))
            M = D @ (S2 if order == 1 else S2 @ S2) @ D
            bands = np.array([np.pad(M.diagonal(-d), (d, 0))[:n] for d in range(3)])
        return cls(bands, np.zeros((n, 0), dtype), np.zeros(0), dtype, rows, share)

    def with_priors(self, priors: Array, omega: float) -> Self:
        """Weigh the span of `priors`, beyond those already here, by ω² instead of 1."""
        if omega == 1 or priors.shape[1] == 0:
            return self
        new = priors.astype(np.result_type(priors, np.float64))
        new /= np.maximum(self.share.reduction(np.abs(new).max(axis=0), "max"), 1e-300)
        lengths = self.share.over_rows(np.einsum("it,it->t", new.conj(), self.banded(new)).real)
        new /= np.sqrt(np.maximum(lengths, 1e-300))
        new = new - self.P @ self.inside(self.banded(self.P), new)
        energy, directions = self.eigh(self.inside(new, self.banded(new)))
        keep = energy > _DEPENDENT * max(energy[-1], 1.0)
        P = np.hstack([self.P, new @ (directions[:, keep] / np.sqrt(energy[keep]))])
        return replace(self, P=P, relief=np.append(self.relief, np.full(keep.sum(), _relief(omega))))

    def with_features(self, F: Array, weight: float) -> Self:
        """Add weight · F Fᴴ to G⁻¹. A factor X then costs the least ‖X − F B‖² + ‖B‖²/weight over all B."""
        free = self.P[:, self.relief == 1]
        F = F - free @ (adjoint(self.banded(free)) @ F)
        weighed = self.relief < 1
        root = np.sqrt(self.relief[weighed] / (1 - self.relief[weighed]))
        both = np.hstack([self.P[:, weighed] * root, np.sqrt(weight) * F])
        energy, directions = np.linalg.eigh(adjoint(both) @ self.banded(both))
        keep = energy > _SLIGHT
        P = np.hstack([free, both @ (directions[:, keep] / np.sqrt(energy[keep]))])
        relief = np.minimum(energy[keep] / (1 + energy[keep]), max(_MOST_RELIEF, *self.relief[weighed], 0))
        return replace(self, P=P, relief=np.append(np.ones(free.shape[1]), relief))

    def with_omega(self, omega: float) -> Self:
        """The same priors under another ω. Directions that cost nothing stay so."""
        relief = np.where(self.relief == 1, 1.0, _relief(omega))
        return self if np.array_equal(relief, self.relief) else replace(self, relief=relief)

    @property
    def smooth(self) -> bool:
        return len(self.bands) > 1

    @property
    def identity(self) -> bool:
        return not self.relief.size and not self.share.reduction(not self._uniform)

    @cached_property
    def diagonal(self) -> Array:
        return self.bands[0].astype(np.finfo(self.dtype).dtype)

    @cached_property
    def Z(self) -> Array:
        """G = M − Z Zᴴ."""
        Z: Array = self.banded(self.P) * np.sqrt(self.relief)
        return Z if self.smooth else Z.astype(self.dtype)

    @cached_property
    def _uniform(self) -> bool:
        return not self.smooth and bool(np.all(self.bands == 1))

    @cached_property
    def _sparse(self) -> Any:
        n = self.bands.shape[1]
        offsets = [d for d in (-2, -1, 0, 1, 2) if abs(d) < n]
        return scipy.sparse.diags_array(
            [self.bands[abs(d), abs(d) :] for d in offsets], offsets=offsets
        ).tocsr()

    def banded(self, X: Array) -> Array:
        """M X. With smoothness it is in double precision, since its terms nearly cancel."""
        if self.smooth:
            return self.in_order(self._sparse.__matmul__, X)
        return X if self._uniform else self.diagonal[:, None] * X

    def inside(self, A: Array, X: Array) -> Array:
        """Aᴴ X."""
        return self.share.over_rows(adjoint(A) @ X)

    def eigh(self, H: Array) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(H)
        return self.share.reduction.agreed((values, vectors))

    def pull(self, X: Array) -> Array:
        """Z Zᴴ X: what the priors take off M X."""
        return self.Z @ self.inside(self.Z, X)

    def centres(self, X: Array) -> Array:
        """M⁻¹ Z Zᴴ X: where the priors draw each row of X."""
        return ((self.P * np.sqrt(self.relief)) @ self.inside(self.Z, X)).astype(X.dtype)

    def apply(self, X: Array) -> Array:
        """G X."""
        return self.banded(X) - self.pull(X) if self.relief.size else self.banded(X)

    def gram(self, X: Array) -> Array:
        """Xᴴ G X."""
        whole, inside = self.share.over_rows((adjoint(X) @ self.banded(X), adjoint(self.Z) @ X))
        return whole - adjoint(inside) @ inside

    def _solve_banded(self, bands: Array, X: Array) -> Array:
        if not self.smooth:
            return X / bands[0, :, None].astype(X.real.dtype)
        return self.in_order(kernels.band_solver(np.repeat(bands[:, :, None], X.shape[1], axis=2)), X)

    def in_order(self, work: Callable[[Array], Array], X: Array) -> Array:
        """Apply what expects the rows in the order of the bands."""
        result = work(X[self.order])
        return result if isinstance(self.order, slice) else result[np.argsort(self.order)]

    def solve(self, X: Array) -> Array:
        """G⁻¹ X."""
        result = X if self._uniform else self._solve_banded(self.bands, X)
        if self.relief.size:
            P = self.P.astype(np.result_type(result, self.dtype))
            result = result + P @ ((self.relief / (1 - self.relief))[:, None] * self.inside(P, X)).astype(
                P.dtype
            )
        return result

    def solve_shifted(self, mu: Array, X: Array) -> Array:
        """(I + μ[t] G)⁻¹ X[:, t] for each column t, by the Woodbury identity: the paper's section 7.1."""
        result = np.empty_like(X)
        for value in np.unique(mu):
            bands = value * self.bands
            bands[0] += 1
            chosen = slice(None) if mu[0] == mu[-1] == value else mu == value
            part = self._solve_banded(bands, X[:, chosen])
            if self.relief.size:
                Y = self._solve_banded(bands, self.Z)
                core = np.eye(self.relief.size) - value * self.inside(self.Z, Y)
                part = part + Y @ np.linalg.solve(core, value * self.inside(self.Z, part)).astype(part.dtype)
            result[:, chosen] = part
        return result
