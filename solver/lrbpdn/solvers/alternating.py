"""The default inner solver: sweeps on φ + λτ, updating L, then R, then rebalancing.

The factors carry a few more columns than the solution needs. A spare column is kept too small to matter,
and each sweep is then a step of the power method on the residual for it. Once it finds a singular value
above λ it is given its size, and when no column is spare, more are added.
"""

from typing import NamedTuple

import numpy as np

from lrbpdn.data import Array
from lrbpdn.kernels.layout import Step, padded_width
from lrbpdn.problem.factors import Factors, column_norms
from lrbpdn.problem.problem import Problem
from lrbpdn.solvers.acceleration import Acceleration
from lrbpdn.solvers.start import FIRST_COLUMNS, random_columns
from lrbpdn.solvers.update import offsets_term, update

SPARE_SIZE = 1e-8
"""A spare column's singular value, as a share of λ."""
_LONGEST_GROWTH = 0.2
"""A column grows in one resizing by at most this share of λγ/h, since its neighbours grow too."""


class Point(NamedTuple):
    """Where a sweep ended."""

    phi: float
    tau: float
    rank: int
    gain: float
    """How much the sweep lowered φ + λτ."""
    least_slope: float
    """d log(misfit) / d log(λ) is at least about this."""


class _Columns(NamedTuple):
    """φ along each column's size s is ½hs² − σs."""

    sigma: Array
    h: Array

    @classmethod
    def of(cls, step: Step, sizes: Array) -> "_Columns":
        k, sizes = len(sizes), np.maximum(sizes, 1e-100)
        h = np.maximum(step.curvature[:k] / sizes**2, 1e-12)
        return cls(step.slope[:k] / sizes + h * sizes, h)


def room(problem: Problem, columns: int, max_rank: int) -> int:
    """At least this many columns, and as many more as the kernel for them has lanes, up to `max_rank`."""
    extra = problem.bias_columns
    return min(max_rank, padded_width(columns + extra, problem.sampling.dtype) - extra)


class Alternating:
    """The factors of one fit, swept at whatever λ the walk along the curve asks for."""

    def __init__(self, problem: Problem, factors: Factors, max_rank: int, rng: np.random.Generator) -> None:
        self.problem, self.factors, self.max_rank, self.rng = problem, factors, max_rank, rng
        self.rank = self._wanted = factors.k
        self.age = 0
        """Sweeps since columns were last added."""
        self.sweeps = 0
        self._acceleration = Acceleration(cold=not factors.s.any())
        self._trust = 1.0
        self._rounding = 4 * float(np.finfo(problem.sampling.dtype).eps) ** 2 * problem.phi_of_data
        """Rounding alone keeps up a gain of about this."""
        self._last = (np.inf, 0.0)

    @property
    def crowded(self) -> bool:
        """Whether columns are about to be added."""
        return self.factors.k < self.max_rank and self.rank > self.factors.k - 2

    def sweep(self, lam: float) -> Point:
        problem = self.problem
        # Early on, columns that are dying still take up room.
        if self.crowded and self.age >= (2 if self._wanted > self.factors.k - 2 else 4):
            self._add_columns(lam)
        elif (
            self.age >= 3
            and (k := room(problem, max(FIRST_COLUMNS, self.rank * 5 // 4 + 3), self.max_rank))
            < self.factors.k
        ):
            self.factors = self.factors.leading(problem, k)
        factors, acceleration = self.factors, self._acceleration
        if acceleration.momentum is not None:
            factors.extrapolate(acceleration.momentum)
        first, second = (
            update(problem, factors, side, lam, acceleration.relaxation, acceleration.steps)
            for side in (0, 1)
        )
        phi = problem.phi(factors.residual(problem)) if problem.penalty.robust else second.squares / 2
        grams = factors.grams(problem)
        norms = [column_norms(gram) for gram in grams]
        sizes, gamma = norms[0] * norms[1], problem.gamma(factors.k)
        rose = self._judge(phi + offsets_term(problem, factors), float(gamma @ sizes), lam)
        seen = [_Columns.of(first, factors.s), _Columns.of(second, norms[0] * np.sqrt(factors.s))]
        resized, change, stiffness = self._resize(seen, sizes, lam)
        factors.balance(problem, grams, resized)

        self._wanted = int(np.count_nonzero(seen[1].sigma > lam * gamma))
        self.age, self.sweeps = self.age + 1, self.sweeps + 1
        self.rank = int(np.count_nonzero(factors.s > 100 * SPARE_SIZE * lam))
        gain = first.gain + second.gain + max(0.0, -change - lam * float(gamma @ (resized - sizes)))
        gain, phi = max(gain - self._rounding, 0.0), max(phi + change, phi / 2)
        acceleration.learn(lam, gain, rose, float(np.median((seen[1].h * sizes / gamma)[: self.rank or 1])))
        tau = float(gamma[: self.rank] @ factors.s[: self.rank])
        return Point(phi, tau, self.rank, gain, lam**2 * stiffness / max(2 * phi, 1e-300))

    def solution(self) -> Factors:
        return self.factors.leading(self.problem, self.rank)

    def _add_columns(self, lam: float) -> None:
        k = self.factors.k
        count = room(self.problem, k + max(2, k // 2), self.max_rank) - k
        size = SPARE_SIZE * lam
        self.factors = self.factors.extended(
            self.problem, *random_columns(self.problem, count, size, self.rng)
        )
        self.age = 0

    def _judge(self, rest: float, tau: float, lam: float) -> bool:
        """Whether the objective rose. Updates never raise it, so the resizing or momentum was too bold."""
        objective = rest + lam * tau
        rose = objective > (self._last[0] + lam * self._last[1]) * (1 + 1e-7)
        self._trust = self._trust / 4 if rose else min(1.0, self._trust * 1.3)
        self._last = rest, tau
        return rose

    def _resize(self, seen: list[_Columns], sizes: Array, lam: float) -> tuple[Array, float, float]:
        """New sizes for the weak columns, the change in φ that they bring, and Σ γ²/h over the live ones.

        Along one column's size s, φ is ½hs² − σs, so the best size is (σ − λγ)/h. Sweeps alone near it
        by a factor λγ/σ at a time, which is slow just where hs < λγ. Those columns go straight there,
        as far as both halves of the sweep agree.
        """
        if lam == 0:
            return sizes, 0.0, 0.0
        gamma, before, (sigma, h) = self.problem.gamma(len(sizes)), self.factors.s, seen[1]
        best = np.maximum([(view.sigma - lam * gamma) / view.h for view in seen], 0)
        move = np.clip(sizes, best.min(axis=0), best.max(axis=0)) - sizes
        weak = (h * np.maximum(before, sizes) < lam * gamma) & (self.sweeps >= 2)
        spare = before < 100 * SPARE_SIZE * lam
        move = np.where(weak & (spare | (move * (sizes - before) > 0)), move, 0)
        move = np.minimum(move, _LONGEST_GROWTH * lam * gamma / h)
        dead = weak & (best.max(axis=0) == 0) & (h * sizes < 0.01 * lam)
        resized = np.where(dead, 0, sizes + self._trust * move).clip(SPARE_SIZE * lam)
        change = float(np.sum((resized - sizes) * (h * (resized + sizes) / 2 - sigma)))
        return resized, change, float(np.sum((gamma**2 / h)[best[1] > 0]))
