"""One set of cells, and the problems and fits that options make of it. Options are in the data's units."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.cells import Cells
from lrbpdn.core.factors import Factors
from lrbpdn.core.goal import Fit, Goal, Start
from lrbpdn.core.metric import Metric
from lrbpdn.core.newton import newton
from lrbpdn.core.pareto import above_the_curve, walk
from lrbpdn.core.pattern import Pattern
from lrbpdn.core.penalties import Huber, Penalty, Squares, StudentT
from lrbpdn.core.problem import Problem
from lrbpdn.core.sampling import Sampling
from lrbpdn.core.scale import first_fit
from lrbpdn.core.start import biases_alone
from lrbpdn.errors import InputError
from lrbpdn.options import AUTO, Options

Subspaces = tuple[Array | None, Array | None]
"""The priors for rows and for columns, by position."""
Observer = Callable[[float, float, int, Start], None]

DEFAULT_OMEGA = 0.5
DEFAULT_MAX_RANK = 256
DEFAULT_TOLERANCE = 1e-3
DEFAULT_SWEEPS = {"alternating": 1000, "spg": 20_000}


@dataclass(frozen=True)
class Guess:
    """Factors in the data's units that a fit may start from, whatever problem they came from."""

    L: Array
    R: Array
    offsets: list[Array] | None = None
    ridge: float | None = None

    def whole(self) -> tuple[Array, Array]:
        """With the offsets folded in as two more columns."""
        if self.offsets is None:
            return self.L, self.R
        a, c = self.offsets
        return np.column_stack([self.L, a, np.ones_like(a)]), np.column_stack([self.R, np.ones_like(c), c])


def number(value: float | str | None, default: float = 0.0) -> float:
    """An option that has been settled."""
    assert not isinstance(value, str), "An option is still auto."
    return default if value is None else value


class Study:
    def __init__(self, cells: Cells, priors: Subspaces, precision: str, seed: int) -> None:
        self.sampling = Sampling.of(cells, precision)
        self.priors, self.seed = priors, seed
        self._pattern: tuple[int, Pattern] | None = None
        self._metrics: dict[tuple[object, ...], Metric] = {}

    def rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose])

    @property
    def ridge_unit(self) -> float:
        """A multiplier of 1 within the solver, in the data's units."""
        return self.sampling.unit * self.sampling.weight_unit

    def pattern(self, rank: int) -> Pattern:
        if self._pattern is None or self._pattern[0] < rank:
            self._pattern = rank, Pattern.of(self.sampling, rank, self.rng(1))
        return self._pattern[1]

    def has_priors(self, options: Options) -> bool:
        return bool(options.pattern_rank) or any(X is not None for X in self.priors)

    def problem(self, options: Options) -> Problem:
        Q, W = (self._metric(side, options, offsets=False) for side in (0, 1))
        for_biases = (
            (self._metric(0, options, True), self._metric(1, options, True)) if options.biases else None
        )
        strengths = number(options.reweight), number(options.bias_ridge, Problem.bias_ridge)
        return Problem(self.sampling, self._penalty(options), (Q, W), for_biases, *strengths)

    def _penalty(self, options: Options) -> Penalty:
        unit = self.sampling.unit
        if options.penalty == "huber":
            return Huber(min(max(number(options.delta) / unit, 1e-12), 1e12))
        if options.penalty == "student_t":
            return StudentT(min(max(number(options.nu) / unit / unit, 1e-24), 1e24))
        return Squares()

    def _metric(self, side: int, options: Options, offsets: bool) -> Metric:
        power = 0.0 if offsets else number(options.weighting)
        length = number((options.smooth_rows, options.smooth_cols)[side])
        order, pattern_rank = int(number(options.smooth_order, 1)), int(number(options.pattern_rank))
        omega = number(options.omega, DEFAULT_OMEGA)
        key = (side, offsets, power, length, order, pattern_rank, omega == 1)
        if key not in self._metrics:
            counts = self.sampling.sides[side].counts
            metric = Metric.of(
                frequency_charge(counts, typical(counts), power), length, order, self.sampling.dtype
            )
            if offsets:
                metric = metric.with_priors(np.ones((len(counts), 1)), 0.0)  # The mean is free of charge.
            priors = [
                self.priors[side],
                self.pattern(pattern_rank).priors(side, pattern_rank) if pattern_rank else None,
            ]
            if given := [part for part in priors if part is not None]:
                metric = metric.with_priors(np.hstack(given), omega)
            self._metrics = {**dict(list(self._metrics.items())[-11:]), key: metric}
        return self._metrics[key].with_omega(omega)

    def noise_scale(self, options: Options) -> float:
        return self.first_fit(options)[0]

    def first_fit(self, options: Options) -> tuple[float, Guess]:
        """A robust scale of the noise, and the rough fit that left it."""
        problem = self.problem(options.but(penalty="l2"))
        scale, factors = first_fit(problem, self.most_columns(options), self.rng(2))
        scale *= self.sampling.unit
        if not 1e-140 < scale < 1e140:
            raise InputError(
                f"Noise of size {scale:.3g} has no square to give a robust scale. Rescale the values."
            )
        return scale, self.guess(problem, factors, None)

    def most_columns(self, options: Options) -> int:
        ranks = [rank for rank in (options.rank, options.max_rank) if isinstance(rank, int)]
        return min(ranks[0] if ranks else DEFAULT_MAX_RANK, *self.sampling.shape)

    def goal(self, problem: Problem, options: Options, deadline: float = math.inf) -> Goal:
        eta = options.eta if isinstance(options.eta, float | int) else None
        if options.sigma is not None:
            size = math.sqrt(2 * problem.phi_of_data * self.sampling.weight_unit) * self.sampling.unit
            eta = options.sigma / size if size else 1.0
        return Goal(
            eta=eta,
            lam=None if options.ridge is None else min(options.ridge / self.ridge_unit, 1e15),
            most=self.most_columns(options),
            grow=options.ridge is None or options.rank in (None, AUTO),
            max_sweeps=options.max_sweeps or DEFAULT_SWEEPS[options.method or "alternating"],
            tolerance=options.tolerance or DEFAULT_TOLERANCE,
            deadline=deadline,
            init=options.init or "random",
        )

    def fit(self, problem: Problem, goal: Goal, method: str | None = None, guess: Guess | None = None) -> Fit:
        start = None if guess is None else self.start(problem, guess, goal.most)
        if start and goal.lam is not None and goal.lam**2 < problem.phi_of_data:
            origin = start.factors
        else:
            origin = biases_alone(problem, 0 if goal.eta is None else 4)
            phi = problem.phi(origin.residual(problem)) if problem.bias_columns else problem.phi_of_data
            if problem.misfit(phi) <= (goal.eta or 0) or above_the_curve(
                problem, goal.lam, origin, self.rng(3)
            ):
                origin = biases_alone(problem, 8)
                phi = problem.phi(origin.residual(problem))
                goal.observe(0.0, problem.misfit(phi), 0, Start(origin))
                return Fit(origin, goal.lam, phi, "zero_solution", 0)
        fit = (newton if method == "spg" else walk)(problem, goal, origin, start, self.rng(3))
        return replace(fit, stop_reason="zero_solution") if fit.factors.k == 0 and fit.converged else fit

    def start(self, problem: Problem, guess: Guess, most: int) -> Start | None:
        unit = self.sampling.unit
        offsets = None if guess.offsets is None else [x / unit for x in guess.offsets]
        scaled = Guess(guess.L / math.sqrt(unit), guess.R / math.sqrt(unit), offsets)
        L, R = (scaled.L, scaled.R) if problem.bias_columns else scaled.whole()
        factors = Factors.of(problem, L, R, offsets)
        factors.balance(problem)
        live = min(most, int(np.count_nonzero(factors.s > 1e-15)))
        lam = guess.ridge / self.ridge_unit if guess.ridge else None
        return Start(factors.leading(problem, live), lam) if live else None

    def guess(self, problem: Problem, factors: Factors, lam: float | None) -> Guess:
        """The factors in the data's units; in double precision where single would not hold them."""
        unit = self.sampling.unit
        dtype = (
            self.sampling.dtype if 1e-18 < unit < 1e18 else np.result_type(self.sampling.dtype, np.float64)
        )
        L, R = (np.multiply(factors.latent(side), math.sqrt(unit), dtype=dtype) for side in (0, 1))
        offsets = [np.multiply(x, unit, dtype=dtype) for x in factors.offsets(problem) or ()]
        return Guess(L, R, offsets or None, None if lam is None else lam * self.ridge_unit)


def typical(counts: Array) -> float:
    """The mean count of the lines that have entries."""
    return float(counts.sum() / np.count_nonzero(counts))


def frequency_charge(counts: Array, mean: float, power: float) -> Array:
    """D²."""
    return (np.maximum(counts, 1) / mean) ** power
