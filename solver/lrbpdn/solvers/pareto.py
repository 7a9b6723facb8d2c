"""Root finding on the Pareto curve, over the alternating solver.

Each multiplier λ gives one point (τ, misfit) of the curve, whose slope there is dφ/dτ = −λ. So the τ that
meets η is found by steering λ, from above, so that every step starts from a solution of lower rank.

Where the curve is straight, as it can be under a robust penalty, one λ belongs to many points and the
misfit swings about the target. Then the solve is handed to Newton's method, which sets τ itself.
"""

import math

import numpy as np

from lrbpdn.data import StopReason
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.spectrum import Operator
from lrbpdn.solvers.alternating import SPARE_SIZE, Alternating, Point, room
from lrbpdn.solvers.newton import newton
from lrbpdn.solvers.settings import Fit, SolverSettings, Start
from lrbpdn.solvers.start import FIRST_COLUMNS, density, noise_edge, random_columns, singular_columns

_LONGEST_STEP = math.log(3)
"""In log λ. After a longer step the last factors are a poor start, and too many columns come at once."""
_MOST_SWINGS = 5
"""Secant steps cross the target once or twice. More often than this, the curve is straight there."""
_PATIENCE = 8
"""Sweeps at one λ, after which a fit that is already too close is not worth settling."""


def walk(
    problem: Problem, settings: SolverSettings, origin: Factors, start: Start | None, rng: np.random.Generator
) -> Fit:
    """Solve for `settings`, from `start` or else from `origin`, which has the biases alone."""
    factors, lam = _warm(problem, settings, start, rng) if start else _cold(problem, settings, origin, rng)
    solver = Alternating(problem, factors, settings.max_rank, rng)
    steering = _ToMultiplier(settings, lam) if settings.eta is None else _ToMisfit(problem, settings, lam)
    while True:
        lam = steering.lam
        point = solver.sweep(lam)
        ready = solver.age >= 2 and not solver.crowded
        reason = steering.advance(point, ready, full=solver.rank == settings.max_rank)
        if reason or settings.spent(solver.sweeps):
            solution = solver.solution()
            point = point._replace(phi=problem.phi(solution.residual(problem)))
            if reason == "target_reached" and not steering.on_target(point):
                reason = None
            reason = reason or ("budget_exhausted" if settings.spent(solver.sweeps) else None)
        settings.observe(
            point.tau, problem.misfit(point.phi), point.rank, Start(solver.factors, lam, solver.sweeps)
        )
        if reason:
            return Fit(solution, lam, point.phi, reason, solver.sweeps)
        if steering.swings > _MOST_SWINGS and point.rank:
            return newton(problem, settings, origin, Start(solver.solution(), lam, solver.sweeps), rng)


def above_the_curve(problem: Problem, lam: float | None, origin: Factors, rng: np.random.Generator) -> bool:
    """Whether λ is so far beyond the slope at τ = 0 that the factors stay zero, with no sweep to show it."""
    if lam is None or lam**2 < problem.phi_of_data:
        return False
    return lam > 2 * float(Operator.descent(problem, origin).leading(1, rng, steps=3).values[0])


def _cold(
    problem: Problem, settings: SolverSettings, origin: Factors, rng: np.random.Generator
) -> tuple[Factors, float]:
    k = room(problem, FIRST_COLUMNS, settings.max_rank) if settings.grow else settings.max_rank
    phi = problem.phi(origin.residual(problem))
    # With local minima about, a given λ is neared from further up, if the budget has room for that.
    cautious = not problem.penalty.convex and settings.max_sweeps > _PATIENCE
    if settings.eta is not None or settings.init == "svd":
        spectrum = Operator.descent(problem, origin).leading(k if settings.init == "svd" else 1, rng, steps=2)
    if settings.eta is not None:
        # misfit / λ only grows as λ falls from σ₁, so the root lies below this share of σ₁.
        share = settings.eta / problem.misfit(
            phi
        )  # A robust penalty's gradient falls more slowly than its misfit.
        lam = float(spectrum.values[0]) * max(
            0.7 * (math.sqrt(share) if problem.penalty.robust else share), 0.1
        )
    else:
        lam = max(settings.lam, noise_edge(problem, phi) / (1 if cautious else 4)) if settings.lam else 0.0
    size = (lam or noise_edge(problem, phi)) / density(problem)
    if settings.init == "svd":
        return origin.extended(problem, *singular_columns(problem, spectrum, lam, 1e-3 * size)), lam
    L, R = random_columns(problem, k, size, rng)
    if not problem.bias_columns and not problem.metrics[1].smooth:
        R[:, 0] = np.abs(R[:, 0])  # Data of one sign has its first direction near this one.
    return Factors.of(problem, 0 * L, R, origin.offsets(problem)), lam


def _warm(
    problem: Problem, settings: SolverSettings, start: Start, rng: np.random.Generator
) -> tuple[Factors, float]:
    if settings.eta is None:
        lam = settings.lam or 0.0
    else:
        lam = start.lam or noise_edge(problem, max(settings.eta, 1e-3) ** 2 * problem.phi_of_data)
    factors = start.factors
    count = max(room(problem, factors.k + 2, settings.max_rank) - factors.k, 0)
    factors = factors.extended(problem, *random_columns(problem, count, SPARE_SIZE * lam, rng))
    return factors.leading(problem, settings.max_rank) if factors.k > settings.max_rank else factors, lam


def _settled(point: Point, lam: float, tolerance: float) -> bool:
    """Whether more sweeps at this λ would leave both τ and the misfit as they are."""
    scale = min(lam * point.tau, 4 * point.phi) if lam and point.tau else point.phi
    return point.gain <= 0.02 * tolerance * scale


class _ToMultiplier:
    """Brings λ down to the one that was asked for."""

    swings = 0

    def __init__(self, settings: SolverSettings, lam: float) -> None:
        self.settings, self.lam = settings, lam

    def on_target(self, point: Point) -> bool:
        return True

    def advance(self, point: Point, ready: bool, full: bool) -> StopReason | None:
        assert self.settings.lam is not None
        if self.lam == self.settings.lam:
            return "target_reached" if ready and _settled(point, self.lam, self.settings.tolerance) else None
        if ready and point.gain < 0.3 * point.phi:
            self.lam = max(self.lam * math.exp(-_LONGEST_STEP), self.settings.lam)
        return None


class _ToMisfit:
    """Secant steps on log(misfit) against log(λ).

    The points are inexact, so they cannot bracket the root. Instead the slope is kept between what the
    columns' own shrinkage explains and 1, and λ moves only once a sweep's gain is small beside the step's.
    """

    def __init__(self, problem: Problem, settings: SolverSettings, lam: float) -> None:
        assert settings.eta is not None
        self.settings, self.lam = settings, lam
        self.phi = settings.eta**2 * problem.phi_of_data
        self.least = lam * float(np.finfo(problem.sampling.dtype).eps)
        self.slope = 1.0
        self.last: tuple[float, float] | None = None
        self.stalls = 0
        self.level = math.inf
        self.full_rank = settings.max_rank == min(problem.sampling.shape)
        self.waited, self.swings, self.above = 0, 0, True

    def on_target(self, point: Point) -> bool:
        """The misfit is within the tolerance, and so is τ, which is off by the gap in φ over λ."""
        allowed = min(2 * self.phi, self.lam * point.tau) * self.settings.tolerance
        return abs(point.phi - self.phi) <= max(allowed, 1e-6 * self.phi)

    def advance(self, point: Point, ready: bool, full: bool) -> StopReason | None:
        settled = _settled(point, self.lam, self.settings.tolerance)
        if self.on_target(point):
            return "target_reached" if settled and ready else None
        level = math.log(max(point.phi, 1e-300)) / 2
        excess = level - math.log(self.phi) / 2 if self.phi else math.inf
        step = min(abs(excess) / self.slope, _LONGEST_STEP)
        drift, self.level = abs(level - self.level), level
        steady = drift < min(abs(excess), 0.1) / 2 and point.gain < 0.01 * point.phi
        if abs(excess) > 3 * self.settings.tolerance and self.above != (excess > 0):
            self.swings, self.above = self.swings + 1, excess > 0
        self.waited += 1
        overdue = excess < 0 and self.waited > _PATIENCE  # A higher λ also settles sooner.
        if not (settled or steady or overdue or point.gain < point.phi * self.slope * step**2):
            return None
        if not ready and step == _LONGEST_STEP and self.last:
            return None
        if not self.last:
            self.slope = min(max(point.least_slope, 0.3), 1.0)
        elif abs(moved := math.log(self.lam / self.last[0])) > 0.02:
            secant = (level - self.last[1]) / moved
            self.slope = min(max(secant, self.slope / 3, 1e-4), 3 * self.slope)
        self.slope = min(max(self.slope, point.least_slope), 1.0)
        self.stalls = (
            self.stalls + 1 if full and not self.full_rank and self.slope < min(excess / 10, 0.01) else 0
        )
        if self.phi and (self.stalls >= 2 or (self.lam == self.least and excess > 0 and settled)):
            return "rank_too_low"
        self.last, self.waited = (self.lam, level), 0
        change = max(-_LONGEST_STEP, min(-excess / self.slope, _LONGEST_STEP / 2))
        self.lam = max(self.lam * math.exp(change), self.least)
        return None
