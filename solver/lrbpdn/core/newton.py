"""The paper's root finding: Newton's method on v(τ) = σ, where v is the least misfit on the ball of size τ.

The slope is v′ = −λ/v. At τ = 0, λ is the dual norm of the residual. Later it is the ball's multiplier,
which equals the dual norm unless the rank binds; there, steps with the dual norm fall short.
"""

import math

import numpy as np

from lrbpdn.arrays import adjoint, squared
from lrbpdn.core.alternating import room
from lrbpdn.core.factors import Factors
from lrbpdn.core.goal import Fit, Goal, Start
from lrbpdn.core.problem import Problem
from lrbpdn.core.spectrum import Operator
from lrbpdn.core.spg import ProjectedGradient, descent
from lrbpdn.core.start import FIRST_COLUMNS, density, random_columns, singular_columns
from lrbpdn.core.update import update
from lrbpdn.result import StopReason

_LONGEST_RUN = 200
"""SPG steps between two reports."""
_NEW_COLUMNS = 8
_COARSEST = 0.15


def newton(
    problem: Problem, goal: Goal, origin: Factors, start: Start | None, rng: np.random.Generator
) -> Fit:
    """Solve for `goal`, from `start` or else from `origin`, which has the biases alone."""
    assert goal.eta is not None
    sigma = goal.eta * math.sqrt(2 * problem.phi_of_data)
    factors, tau = (
        (start.factors, start.factors.tau(problem)) if start else _first(problem, goal, origin, sigma, rng)
    )
    finest, coarse = math.sqrt(goal.tolerance) / 6, _COARSEST
    sweeps, length, stalls, below = start.sweeps if start else 0, None, 0, 0.0
    while True:
        solver = ProjectedGradient(problem, factors, tau, length)
        steps, lam, solved = _run(solver, max(coarse, finest), sigma, goal, sweeps)
        sweeps, length = sweeps + steps, solver.length
        factors = _tidied(problem, factors, lam)
        phi = problem.phi(factors.residual(problem))
        reached = factors.tau(problem)
        goal.observe(reached, problem.misfit(phi), factors.k, Start(factors, lam, sweeps))

        v, grown = math.sqrt(2 * phi), _grown(problem, factors, lam, goal, rng) if solved else None
        change = (v - sigma) * v / lam if lam > 0 else math.copysign(math.inf, v - sigma)
        near = abs(v - sigma) <= goal.tolerance * sigma and abs(change) <= goal.tolerance * tau
        flat = sigma > 0 and factors.k >= goal.most and change > 10 * reached
        stalls = stalls + 1 if flat else 0
        reason: StopReason | None = None
        if near and solved and coarse <= finest and grown is None:
            reason = "target_reached"
        elif stalls >= 3:
            reason = "rank_too_low"
        elif goal.spent(sweeps):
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
    problem: Problem, goal: Goal, origin: Factors, sigma: float, rng: np.random.Generator
) -> tuple[Factors, float]:
    """The Newton step from τ = 0, which stays below the root, and factors inside that ball."""
    k = room(problem, FIRST_COLUMNS, goal.most) if goal.grow else goal.most
    spectrum = Operator.descent(problem, origin).leading(k if goal.init == "svd" else 1, rng, steps=4)
    v, dual_norm = math.sqrt(2 * problem.phi(origin.residual(problem))), float(spectrum.values[0])
    tau = (v - sigma) * v / dual_norm
    if goal.init == "svd":
        columns = singular_columns(problem, spectrum, dual_norm * sigma / v, 1e-3 * tau / k)
    else:
        columns = random_columns(problem, k, 0.1 * tau / k, rng)
        if k == 1:  # Alone, a column of the wrong sign shrinks to the saddle at zero.
            columns = singular_columns(problem, spectrum, dual_norm, 0.1 * tau)
    return origin.extended(problem, *columns), tau


def _run(
    solver: ProjectedGradient, accuracy: float, sigma: float, goal: Goal, sweeps: int
) -> tuple[int, float, bool]:
    """The steps taken, the multiplier, and whether the problem at this τ is solved to `accuracy`."""
    for steps in range(1, _LONGEST_RUN + 1):
        stuck, spent = not solver.step(), goal.spent(sweeps + steps)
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
    sigma = (L.conj() * descent(problem, factors)[1][0]).real.sum(axis=0) / np.maximum(s, 1e-300)
    keep = (2 * density(problem) * s > lam * problem.charges(factors.k) - sigma) & (s > 1e-4 * min(lam, s[0]))
    keep[0] = True
    kept = Factors.of(problem, L[:, keep], R[:, keep], factors.offsets(problem))
    kept.s = s[keep]
    return kept


def _grown(
    problem: Problem, factors: Factors, lam: float, goal: Goal, rng: np.random.Generator
) -> Factors | None:
    """With the residual's directions whose singular value is above λ, if there are any and there is room."""
    count = min(goal.most - factors.k, max(_NEW_COLUMNS, factors.k // 2))
    if count <= 0:
        return None
    spectrum = Operator.descent(problem, factors).leading(count, rng, steps=6)
    charge = max(lam, 0.0) * problem.charges(factors.k + 1)[-1]
    overlap = adjoint(factors.latent(1)) @ problem.metrics[1].apply(spectrum.R)
    inside = (squared(overlap) / np.maximum(factors.s, 1e-300)[:, None]).sum(axis=0)
    new = (spectrum.values > charge * (1 + math.sqrt(goal.tolerance))) & (inside < 0.5)
    if not new.any():
        return None
    L, R = singular_columns(problem, spectrum, charge, 0.0)
    return factors.extended(problem, L[:, new] / 2, R[:, new] / 2)
