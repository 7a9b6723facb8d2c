"""The paper's root finding: Newton's method (2.2) on v(τ) = σ, where v is the value function (2.1).

The slope (2.3) is v′ = −λ/v. At τ = 0, λ is the dual norm of the residual. Later it is the ball's multiplier,
which equals the dual norm unless the rank binds; there, steps with the dual norm fall short.
"""

import math

import numpy as np

from lrbpdn.data import StopReason, squared
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.spectrum import Operator
from lrbpdn.solvers.alternating import room
from lrbpdn.solvers.settings import Fit, SolverSettings, Start
from lrbpdn.solvers.spg import ProjectedGradient, descent
from lrbpdn.solvers.start import FIRST_COLUMNS, density, random_columns, singular_columns
from lrbpdn.solvers.update import update

_LONGEST_RUN = 200
"""SPG steps between two reports."""
_NEW_COLUMNS = 8
"""At least this many are looked for at a time, since a narrower Lanczos block costs the same."""
_COARSEST = 0.15
"""The share of the gradient that a solve far from the root may leave: it only has to aim the next step."""


def newton(
    problem: Problem, settings: SolverSettings, origin: Factors, start: Start | None, rng: np.random.Generator
) -> Fit:
    """Solve for `settings`, from `start` or else from `origin`, which has the biases alone."""
    assert settings.eta is not None
    sigma = settings.eta * math.sqrt(2 * problem.phi_of_data)
    factors, tau = (
        (start.factors, start.factors.tau(problem))
        if start
        else _first(problem, settings, origin, sigma, rng)
    )
    finest, coarse = math.sqrt(settings.tolerance) / 6, _COARSEST
    sweeps, length, stalls, below = start.sweeps if start else 0, None, 0, 0.0
    while True:
        solver = ProjectedGradient(problem, factors, tau, length)
        steps, lam, solved = _run(solver, max(coarse, finest), sigma, settings, sweeps)
        sweeps, length = sweeps + steps, solver.length
        factors = _tidied(problem, factors, lam)
        phi = problem.phi(factors.residual(problem))
        reached = factors.tau(problem)
        settings.observe(reached, problem.misfit(phi), factors.k, Start(factors, lam, sweeps))

        v, grown = math.sqrt(2 * phi), _grown(problem, factors, lam, settings, rng) if solved else None
        change = (v - sigma) * v / lam if lam > 0 else math.copysign(math.inf, v - sigma)
        near = abs(v - sigma) <= settings.tolerance * sigma and abs(change) <= settings.tolerance * tau
        flat = sigma > 0 and factors.k >= settings.max_rank and change > 10 * reached
        stalls = stalls + 1 if flat else 0
        reason: StopReason | None = None
        if near and solved and coarse <= finest and grown is None:
            reason = "target_reached"
        elif stalls >= 3:
            reason = "rank_too_low"
        elif settings.spent(sweeps):
            reason = "budget_exhausted"
        if reason:
            return Fit(factors, max(lam, 0.0), phi, reason, sweeps)
        if (
            v < sigma / 2 or change < -tau / 4
        ):  # Far beyond the root the curve is flat, and its slope says nothing.
            tau = (min(below, reached) + reached) / 2
            below *= 0.9
        elif flat or (solved and (grown is None or coarse <= finest)):
            # An inexact solve overstates v, so a step from a coarse one is cut short.
            below, tau = reached if v > sigma else below, reached + min(change * (1 - coarse), tau)
        coarse = min(_COARSEST, abs(v - sigma) / max(v, 1e-300))
        factors = grown or factors


def _first(
    problem: Problem, settings: SolverSettings, origin: Factors, sigma: float, rng: np.random.Generator
) -> tuple[Factors, float]:
    """The Newton step from τ = 0, which stays below the root, and factors inside that ball."""
    k = room(problem, FIRST_COLUMNS, settings.max_rank) if settings.grow else settings.max_rank
    spectrum = Operator.descent(problem, origin).leading(k if settings.init == "svd" else 1, rng, steps=4)
    v, dual_norm = math.sqrt(2 * problem.phi(origin.residual(problem))), float(spectrum.values[0])
    tau = (v - sigma) * v / dual_norm
    if settings.init == "svd":
        columns = singular_columns(problem, spectrum, dual_norm * sigma / v, 1e-3 * tau / k)
    else:
        columns = random_columns(problem, k, 0.1 * tau / k, rng)
        if k == 1:  # Alone, a column of the wrong sign shrinks to the saddle at zero.
            columns = singular_columns(problem, spectrum, dual_norm, 0.1 * tau)
    return origin.extended(problem, *columns), tau


def _run(
    solver: ProjectedGradient, accuracy: float, sigma: float, settings: SolverSettings, sweeps: int
) -> tuple[int, float, bool]:
    """The steps taken, the multiplier, and whether the problem at this τ is solved to `accuracy`."""
    for steps in range(1, _LONGEST_RUN + 1):
        stuck, spent = not solver.step(), settings.spent(sweeps + steps)
        if stuck or spent or steps % 4 == 0:
            lam, unexplained = solver.multiplier()
            solved = stuck or unexplained <= accuracy
            # With hardly any multiplier, the ball does not bind, and no accuracy is in reach.
            excess = solver.phi - sigma**2 / 2
            slack = steps >= 20 and lam * solver.tau < max(excess / 100, -2 * excess)
            if solved or spent or slack or solver.phi < sigma**2 / 8:
                break
    return steps, lam, solved


def _tidied(problem: Problem, factors: Factors, lam: float) -> Factors:
    """Balanced, with the offsets brought up to date, and without the columns whose best size is zero."""
    factors.balance(problem)
    for side in (0, 1) * 3 if problem.bias_columns else ():
        update(problem, factors, side, None, 1.0)
    L, R, s = factors.latent(0), factors.latent(1), factors.s
    along = (L.conj() * descent(problem, factors)[1][0]).real.sum(axis=0)
    sigma = problem.metrics[0].share.over_rows(along) / np.maximum(s, 1e-300)
    keep = (2 * density(problem) * s > lam * problem.gamma(factors.k) - sigma) & (s > 1e-4 * min(lam, s[0]))
    keep[0] = True
    kept = Factors.of(problem, L[:, keep], R[:, keep], factors.offsets(problem))
    kept.s = s[keep]
    return kept


def _grown(
    problem: Problem, factors: Factors, lam: float, settings: SolverSettings, rng: np.random.Generator
) -> Factors | None:
    """With the residual's directions whose singular value is above λ, if there are any and there is room."""
    count = min(settings.max_rank - factors.k, max(_NEW_COLUMNS, factors.k // 2))
    if count <= 0:
        return None
    spectrum = Operator.descent(problem, factors).leading(count, rng, steps=6)
    threshold = max(lam, 0.0) * problem.gamma(factors.k + 1)[-1]
    overlap = problem.metrics[1].inside(factors.latent(1), problem.metrics[1].apply(spectrum.R))
    inside = (squared(overlap) / np.maximum(factors.s, 1e-300)[:, None]).sum(axis=0)
    new = (spectrum.values > threshold * (1 + math.sqrt(settings.tolerance))) & (inside < 0.5)
    if not new.any():
        return None
    L, R = singular_columns(problem, spectrum, threshold, 0.0)
    return factors.extended(problem, L[:, new] / 2, R[:, new] / 2)
