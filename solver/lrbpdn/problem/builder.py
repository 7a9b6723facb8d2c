"""From cells and a specification to the problem."""

import numpy as np

from lrbpdn.data import Array, Subspaces, random_for
from lrbpdn.options import Spec
from lrbpdn.problem.metric import Metric
from lrbpdn.problem.pattern import Pattern
from lrbpdn.problem.penalties import PENALTIES
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.sampling import Sampling

_KEPT_METRICS = 12
"""A problem has up to four, and a search goes back and forth between two or three problems."""


class ProblemBuilder:
    """Builds problems on one set of cells, and keeps the costly parts that the next may share."""

    def __init__(self, sampling: Sampling, priors: Subspaces = (None, None)) -> None:
        self.sampling, self.priors = sampling, priors
        self.known_pattern: Pattern | None = None
        self._metrics: dict[tuple[object, ...], Metric] = {}

    def problem(self, spec: Spec) -> Problem:
        # Within these bounds the square of the scale is a number in single precision.
        penalty = PENALTIES[spec.penalty].at(min(max(spec.scale / self.sampling.unit, 1e-12), 1e12))
        Q, W = self._metric(0, spec, offsets=False), self._metric(1, spec, offsets=False)
        for_offsets = (self._metric(0, spec, True), self._metric(1, spec, True)) if spec.biases else None
        return Problem(self.sampling, penalty, (Q, W), for_offsets, spec.reweight, spec.bias_ridge)

    def pattern(self, rank: int, seed: int) -> Pattern:
        if self.known_pattern is None or self.known_pattern.rank < rank:
            self.known_pattern = Pattern.of(self.sampling, rank, random_for("pattern", seed))
        return self.known_pattern

    def _metric(self, side: int, spec: Spec, offsets: bool) -> Metric:
        power, length = 0.0 if offsets else spec.weighting, (spec.smooth_rows, spec.smooth_cols)[side]
        key = (side, offsets, power, length, spec.smooth_order, spec.pattern_rank, spec.omega == 1)
        if key not in self._metrics:
            counts = self.sampling.sides[side].counts
            D2 = (np.maximum(counts, 1) / mean_count(counts)) ** power
            metric = Metric.of(D2, length, spec.smooth_order, self.sampling.dtype)
            if offsets:
                metric = metric.with_priors(np.ones((len(counts), 1)), 0.0)  # The mean costs nothing.
            priors = [X for X in [self.priors[side]] if X is not None]
            if spec.pattern_rank:
                priors.append(self.pattern(spec.pattern_rank, spec.seed).priors(side, spec.pattern_rank))
            if priors:
                metric = metric.with_priors(np.hstack(priors), spec.omega)
            self._metrics = {**dict(list(self._metrics.items())[1 - _KEPT_METRICS :]), key: metric}
        return self._metrics[key].with_omega(spec.omega)


def mean_count(counts: Array) -> float:
    """Of the rows, or columns, that have entries."""
    return float(counts.sum() / np.count_nonzero(counts))
