"""A robust scale of the noise, for a penalty whose δ or ν was left out."""

from dataclasses import replace

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.core.factors import Factors
from lrbpdn.core.goal import Goal, Start
from lrbpdn.core.pareto import walk
from lrbpdn.core.penalties import StudentT
from lrbpdn.core.problem import Problem
from lrbpdn.core.start import FIRST_COLUMNS, biases_alone, density, noise_edge

HUBER_SCALES, STUDENT_SCALES = 1.345, 2.385
"""δ and √ν in standard deviations of the noise. Each loses 5% of efficiency where the noise is Gaussian."""
_ROUNDS, _SWEEPS = 6, 3
_LEAST = 1e-3


def spread(residual: Array) -> float:
    """The standard deviation of Gaussian noise that has this median size. Exact zeros do not count."""
    sizes = np.abs(residual[:: len(residual) // 20_000 + 1])
    sizes = sizes[sizes > 0]
    return float(np.median(sizes)) / (0.8326 if np.iscomplexobj(residual) else 0.6745) if sizes.size else 1.0


def first_fit(problem: Problem, most: int, rng: np.random.Generator) -> tuple[float, Factors]:
    """The scale, and the factors that leave it.

    Fit what stands above the noise, measure what is left, and repeat while that falls quickly.
    The fit is Student's t whatever the job's penalty is, since gross errors do not move it.
    """
    factors = biases_alone(replace(problem, penalty=StudentT(1.0)), 1)
    scale = first = max(spread(factors.residual(problem)), 10 * float(np.finfo(problem.sampling.dtype).eps))
    start = None
    for _ in range(_ROUNDS):
        problem = replace(problem, penalty=StudentT((STUDENT_SCALES * scale) ** 2))
        lam = noise_edge(problem, scale**2 * problem.sampling.size / 2) * 0.6
        goal = Goal(None, lam, min(most, (4 if start else 1) * FIRST_COLUMNS), True, _SWEEPS)
        factors = walk(problem, goal, factors, start, rng).factors
        shrunk = density(problem) * factors.s
        if np.sum(shrunk / (shrunk + lam)) * sum(problem.sampling.shape) > 0.7 * problem.sampling.size:
            break  # With nearly as many unknowns as entries, the residual says nothing of the noise.
        start, before, scale = Start(factors), scale, spread(factors.residual(problem))
        if scale > 0.7 * before or scale < _LEAST * first:
            break
    return max(scale, _LEAST * first), factors
