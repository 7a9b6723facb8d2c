"""The solver for `objective=ranking`: sweeps at a given ridge and rank.

The weak zeros add ½a·tr(L RᴴR Lᴴ). Before L is updated, both factors are rotated so that RᴴR is diagonal.
That term is then a ridge on each column of L, which the kernel has. Likewise for R.
"""

import math
from typing import cast

import numpy as np

from lrbpdn.data import StopReason
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.problem import Problem
from lrbpdn.solvers.settings import Fit, SolverSettings, Start
from lrbpdn.solvers.start import biases_alone, random_columns
from lrbpdn.solvers.update import update

_RELAXATION = 1.3
"""Each update overshoots, since the other factor will move the same way."""


def rotating(
    problem: Problem, settings: SolverSettings, start: Start | None, rng: np.random.Generator
) -> Fit:
    lam, factors = settings.lam or 0.0, start.factors if start else biases_alone(problem, 0)
    if count := settings.max_rank - factors.k:
        size = factors.s[-1] if factors.k else math.sqrt(problem.phi_of_data / count) / (1 + problem.zeros)
        L, R = random_columns(problem, count, size, rng)
        factors = Factors.of(
            problem, np.hstack([factors.latent(0), 0 * L]), np.hstack([factors.latent(1), R])
        )
    sweeps, reason = 0, cast(StopReason | None, None)
    while reason is None:
        relaxation = _RELAXATION if sweeps else 1.0
        zeros = problem.zeros * factors.diagonalise(problem, 1)
        first = update(problem, factors, 0, lam, relaxation, by_column=zeros)
        zeros = problem.zeros * factors.diagonalise(problem, 0, balanced=True)
        second = update(problem, factors, 1, lam, relaxation, by_column=zeros)
        R, sweeps, tau = factors.latent(1), sweeps + 1, float(factors.s.sum())
        lengths = problem.metrics[1].share.over_rows(np.einsum("it,it->t", R, R))
        phi = (second.squares + float(zeros @ lengths)) / 2
        if sweeps > 1 and first.gain + second.gain <= settings.tolerance * max(lam * tau, phi / 10):
            reason = "target_reached"
        elif settings.spent(sweeps):
            reason = "budget_exhausted"
        settings.observe(tau, problem.misfit(phi), factors.k, Start(factors, lam, sweeps))
    factors.balance(problem)
    live = int(np.count_nonzero(factors.s > 1e-6 * max(factors.s[0], lam)))
    return Fit(factors.leading(problem, live), lam, phi, reason, sweeps)
