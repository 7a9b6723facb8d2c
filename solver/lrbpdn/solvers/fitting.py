"""One fit: a problem solved to the target of a specification, by the method that it names."""

import math
from dataclasses import replace

from lrbpdn.data import random_for
from lrbpdn.options import Spec
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.problem import Problem
from lrbpdn.solvers.newton import newton
from lrbpdn.solvers.pareto import above_the_curve, walk
from lrbpdn.solvers.rotating import rotating
from lrbpdn.solvers.settings import Fit, Observer, SolverSettings, Start
from lrbpdn.solvers.start import biases_alone


def fit(
    problem: Problem, spec: Spec, start: Estimate | None = None, deadline: float = math.inf,
    observe: Observer = lambda *_: None,
) -> Fit:  # fmt: skip
    settings, rng = SolverSettings.of(problem, spec, deadline, observe), random_for("start", spec.seed)
    warm = None
    if start and (factors := start.factors(problem, settings.max_rank)).k:
        warm = Start(factors, start.ridge / problem.sampling.ridge_unit if start.ridge else None)
    if problem.zeros:
        return rotating(problem, settings, warm, rng)
    if warm and settings.lam is not None and settings.lam**2 < problem.phi_of_data:
        origin = warm.factors
    else:
        origin = biases_alone(problem, 0 if settings.eta is None else 4)
        phi = problem.phi(origin.residual(problem)) if problem.bias_columns else problem.phi_of_data
        if problem.misfit(phi) <= (settings.eta or 0) or above_the_curve(problem, settings.lam, origin, rng):
            origin = biases_alone(problem, 8)
            phi = problem.phi(origin.residual(problem))
            observe(0.0, problem.misfit(phi), 0, Start(origin))
            return Fit(origin, settings.lam, phi, "zero_solution", 0)
    found = (newton if spec.method == "spg" else walk)(problem, settings, origin, warm, rng)
    return replace(found, stop_reason="zero_solution") if found.factors.k == 0 and found.converged else found
