"""The paper's root finding: Newton's method on v(τ) = σ, where v is the least misfit on the ball of size τ.

The slope is v′ = −λ/v. At τ = 0, λ is the dual norm of the residual. Later it is the ball's multiplier,
which equals the dual norm unless the rank binds; there, steps with the dual norm fall short.
"""

import math

import numpy as np

from lrbpdn.core.alternating import room
from lrbpdn.core.factors import Factors
from lrbpdn.core.goal import Fit, Goal, Start
from lrbpdn.core.problem import Problem
from lrbpdn.core.spectrum import Operator
from lrbpdn.core.spg import ProjectedGradient
from lrbpdn.core.start import FIRST_COLUMNS, random_columns, singular_columns
from lrbpdn.core.update import update
from lrbpdn.result import StopReason

_LONGEST_RUN = 200
"""SPG steps between two reports."""
_NEW_COLUMNS = 8


def newton(
    problem: Problem, goal: Goal, origin: Factors, start: Start | None, rng: np.random.Generator
) -> Fit:
    """Solve for `goal`, from `start` or else from `origin`, which has the biases alone."""
    assert goal.eta is not None
    sigma = goal.eta * math.sqrt(2 * problem.phi_of_data)
    factors, tau = (
        (start.factors, start.factors.tau(problem)) if start else _first(problem, goal, origin, sigma, rng)
    )
    finest, coarse = math.sqrt(goal.tolerance) / 6, 0.2
    sweeps, length, stalls = 0, None, 0
    while True:
        solver = ProjectedGradient(problem, factors, tau, length)
        steps, lam, solved = _run(solver, max(coarse, finest), goal, sweeps)
        sweeps, length = sweeps + steps, solver.length
        factors = _tidied(problem, factors, lam)
        phi = problem.phi(factors.residual(problem))
        goal.observe(factors.tau(problem), problem.misfit(phi), factors.k, Start(factors, lam, sweeps))

        v, grown = math.sqrt(2 * phi), _grown(problem, factors, lam, goal, rng)
        change = (v - sigma) * v / lam if lam > 0 else math.copysign(tau, v - sigma)
        near = abs(v - sigma) <= goal.tolerance * sigma and abs(change) <= goal.tolerance * tau
        flat = sigma > 0 and grown is None and factors.k >= goal.most and change > 10 * tau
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
        if solved or flat:
            tau += min(max(change, -tau / 4), tau)
        coarse = min(0.2, abs(v - sigma) / max(v, 1e-300))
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
    return origin.extended(problem, *columns), tau


def _run(solver: ProjectedGradient, accuracy: float, goal: Goal, sweeps: int) -> tuple[int, float, bool]:
    """The steps taken, the multiplier, and whether the problem at this τ is solved to `accuracy`."""
    for steps in range(1, _LONGEST_RUN + 1):
        stuck, spent = not solver.step(), goal.spent(sweeps + steps)
        if stuck or spent or steps % 4 == 0:
            lam, unexplained = solver.multiplier()
            solved = stuck or unexplained <= accuracy
            if solved or spent:
                break
    return steps, lam, solved


def _tidied(problem: Problem, factors: Factors, lam: float) -> Factors:
    """Balanced, without the columns that went to zero, and with the offsets brought up to date."""
    factors.balance(problem)
    factors = factors.leading(
        problem, max(1, int(np.count_nonzero(factors.s > 1e-3 * min(lam, factors.s[0]))))
    )
    for side in (0, 1) * 3 if problem.bias_columns else ():
        update(problem, factors, side, None, 1.0)
    return factors


def _grown(
    problem: Problem, factors: Factors, lam: float, goal: Goal, rng: np.random.Generator
) -> Factors | None:
    """With the residual's directions whose singular value is above λ, if there are any and there is room."""
    count = min(goal.most - factors.k, max(_NEW_COLUMNS, factors.k // 2))
    if count <= 0:
        return None
    spectrum = Operator.descent(problem, factors).leading(count, rng, steps=6)
    charge = max(lam, 0.0) * problem.charges(factors.k + 1)[-1]
    new = int(np.count_nonzero(spectrum.values > charge * (1 + math.sqrt(goal.tolerance))))
    if not new:
        return None
    L, R = singular_columns(problem, spectrum, charge, 0.0)
    return factors.extended(problem, L[:, :new] / 2, R[:, :new] / 2)
