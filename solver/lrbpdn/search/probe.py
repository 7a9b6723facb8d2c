"""One matrix with some cells held out, on which candidates are fitted and scored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array, Cells, Subspaces
from lrbpdn.kernels import active as kernels
from lrbpdn.model.seen import Seen
from lrbpdn.options import Options, Spec
from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.penalties import PENALTIES
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.sampling import Sampling
from lrbpdn.search.holdout import Holdout
from lrbpdn.search.scoring import Judge
from lrbpdn.solvers.fitting import fit
from lrbpdn.solvers.settings import Start
from lrbpdn.solvers.start import biases_alone, noise_edge


class _GivenUp(Exception):
    """With the fit as it stood."""


class Probe:
    """A candidate is given for all of the data. `units` scales it to this matrix, as `Spec.scaled` does."""

    def __init__(
        self, cells: Cells, holdout: Holdout, priors: Subspaces, spec: Spec, units: Mapping[str, float],
        features: Subspaces = (None, None),
    ) -> None:  # fmt: skip
        kept, held = cells.subset(~holdout.held), cells.by_row.subset(holdout.held)
        self.sampling = sampling = Sampling.of(kept, spec.precision)
        self.builder, self.holdout = ProblemBuilder(sampling, priors, features), holdout
        self.units = multiplied(units, for_part(kept, cells))
        self.held = held.holding((held.value / sampling.unit).astype(sampling.dtype), held.weight)
        places = held.owners().astype(np.int64), held.index.astype(np.int64)
        self.support = Seen.of(kept.by_row, sampling.by_col.counts).support(*places, holdout.ordered)
        self.judge = Judge(self.support.gap_class, held.weight, holdout.group, PENALTIES[spec.penalty].robust)

    def problem(self, spec: Spec) -> Problem:
        return self.builder.problem(spec.scaled(self.units))

    def fit(
        self, spec: Spec, start: Estimate | None, deadline: float, rival: Array | None = None, by: float = 0.0
    ) -> "Scored":
        """With `rival` errors to beat `by` some gain, it is given up once its present pace falls short."""
        problem, before = self.problem(spec), math.inf

        def observe(tau: float, misfit: float, rank: int, now: Start) -> None:
            nonlocal before
            if rival is None or not rank or not spec.max_sweeps / 3 - 1 <= now.sweeps < spec.max_sweeps - 1:
                return
            behind = by - self.judge.gain(errors := self.errors(now.factors), rival).size
            if behind > max(before - behind, 0) * (spec.max_sweeps - now.sweeps):
                estimate = Estimate.of(problem, now.factors.leading(problem, rank), now.lam)
                raise _GivenUp(Scored(estimate, tau * problem.sampling.unit, misfit, errors))
            before = behind

        try:
            found = fit(problem, spec.scaled(self.units), start, deadline, observe)
        except _GivenUp as stop:
            return stop.args[0]
        tau, misfit = found.factors.tau(problem) * problem.sampling.unit, problem.misfit(found.phi)
        return Scored(Estimate.of(problem, found.factors, found.lam), tau, misfit, self.errors(found.factors))

    def errors(self, factors: Factors) -> Array:
        return kernels.residuals(self.held, *factors.pair)

    def noise_ridge(self, spec: Spec) -> float:
        """The ridge at which the fit is about to take up noise, if all beyond the biases were noise."""
        problem = self.problem(spec)
        phi = problem.phi(biases_alone(problem, 1).residual(problem))
        return noise_edge(problem, phi) * problem.sampling.ridge_unit / self.units["ridge"]

    def baselines(self) -> tuple[Array, Array]:
        """The errors of the mean, and of the mean with offsets."""
        by_row, problem = (
            self.sampling.by_row,
            ProblemBuilder(self.sampling).problem(Spec.of(Options(), biases=True)),
        )
        mean = np.average(by_row.value, weights=by_row.weight)
        return self.held.value - mean, self.errors(biases_alone(problem, 4))


@dataclass(frozen=True)
class Scored:
    """A fit to one probe."""

    estimate: Estimate
    tau: float
    misfit: float
    errors: Array
    """On the held-out cells, in the solver's units."""


def for_part(part: Cells, whole: Cells) -> dict[str, float]:
    """The same target on a part of the cells."""
    ridge = edge(len(part), part.shape) / edge(len(whole), whole.shape)
    return {"ridge": ridge, "sigma": math.sqrt(len(part) / len(whole))}


def edge(entries: int, shape: tuple[int, int]) -> float:
    """The largest singular value of noise of size 1 on this many cells. The best ridge follows it."""
    return math.sqrt(entries) * sum(size**-0.5 for size in shape)


def multiplied(first: Mapping[str, float], second: Mapping[str, float]) -> dict[str, float]:
    return {name: first.get(name, 1) * second.get(name, 1) for name in ("ridge", "sigma", "scale")}
