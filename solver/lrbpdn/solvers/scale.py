"""A robust scale of the noise, for a penalty whose own scale was left out."""

from dataclasses import replace

import numpy as np

from lrbpdn.data import random_for
from lrbpdn.errors import InputError
from lrbpdn.options import Spec
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.penalties import PENALTIES, spread
from lrbpdn.problem.problem import Problem
from lrbpdn.solvers.pareto import walk
from lrbpdn.solvers.settings import SolverSettings, Start
from lrbpdn.solvers.start import FIRST_COLUMNS, biases_alone, density, noise_edge

_ROUNDS, _SWEEPS = 6, 3
"""The scale falls severalfold in a round while there is signal left, and rough fits are enough to see it."""
_LEAST = 1e-3
"""Of the first scale. Data with no noise would take it to zero, where every entry is an outlier."""


def noise_of(problem: Problem, spec: Spec) -> tuple[float, Factors]:
    """The scale in the solver's units, and the rough factors that leave it.

    Fit what stands above the noise, measure what is left, and repeat while that falls quickly.
    The fit is Student's t whatever the job's penalty is, since gross errors do not move it.
    """
    penalty, rng, sampling = PENALTIES["student_t"], random_for("scale", spec.seed), problem.sampling
    factors = biases_alone(replace(problem, penalty=penalty), 1)

    def left_by(factors: Factors) -> float:
        return float(sampling.mean_of_shards(spread(factors.residual(problem))))

    scale = first = max(left_by(factors), 10 * float(np.finfo(sampling.dtype).eps))
    start = None
    for _ in range(_ROUNDS):
        problem = replace(problem, penalty=penalty.at(penalty.default_scale * scale))
        lam = noise_edge(problem, scale**2 * sampling.size / 2) * 0.6
        rank = min(spec.rank, *sampling.shape, (4 if start else 1) * FIRST_COLUMNS)
        factors = walk(problem, SolverSettings(None, lam, rank, True, _SWEEPS), factors, start, rng).factors
        shrunk = density(problem) * factors.s
        if np.sum(shrunk / (shrunk + lam)) * sum(sampling.shape) > 0.7 * sampling.size:
            break  # With nearly as many unknowns as entries, the residual says nothing of the noise.
        start, before, scale = Start(factors), scale, left_by(factors)
        if scale > 0.7 * before or scale < _LEAST * first:
            break
    return max(scale, _LEAST * first), factors


def default_scale(problem: Problem, spec: Spec) -> tuple[float, Estimate]:
    """The penalty's scale for this noise, in the data's units, and the rough fit that showed it."""
    noise, factors = noise_of(problem, spec)
    if not 1e-140 < (noise := noise * problem.sampling.unit) < 1e140:
        detail = f"Noise of size {noise:.3g} has no square to give a robust scale. Rescale the values."
        raise InputError(detail)
    return problem.penalty.default_scale * noise, Estimate.of(problem, factors, None)
