"""From cells and a specification to the problem."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lrbpdn.data import Subspaces, random_for
from lrbpdn.options import Spec
from lrbpdn.problem.metric import Metric
from lrbpdn.problem.pattern import Pattern
from lrbpdn.problem.penalties import PENALTIES
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.ranking import as_events
from lrbpdn.problem.sampling import Sampling

_KEPT = 12
"""A problem has about four costly parts, and a search goes back and forth between two or three problems."""


class ProblemBuilder:
    """Builds problems on one set of cells, and keeps the costly parts that the next may share."""

    def __init__(
        self, sampling: Sampling, priors: Subspaces = (None, None), features: Subspaces = (None, None)
    ) -> None:
        """`features` has the leading directions of each side's features, as long as they are strong."""
        self.sampling, self.priors, self.features = sampling, priors, features
        self.known_pattern: Pattern | None = None
        self._kept: dict[tuple[object, ...], Any] = {}

    def problem(self, spec: Spec) -> Problem:
        # Within these bounds the square of the scale is a number in single precision.
        penalty = PENALTIES[spec.penalty].at(min(max(spec.scale / self.sampling.unit, 1e-12), 1e12))
        sampling, zeros = self.sampling, 0.0
        if spec.objective == "ranking":
            sampling = self._once(lambda: as_events(self.sampling, spec.value_power), spec.value_power)
            zeros = spec.zero_weight * sampling.size / math.prod(self.sampling.used)
        Q, W, *others = (
            self._metric(side, spec, offsets, sampling.scales[side])
            for offsets in (False, True)[: 1 + spec.biases]
            for side in (0, 1)
        )
        for_offsets = (others[0], others[1]) if others else None
        return Problem(sampling, penalty, (Q, W), for_offsets, spec.reweight, spec.bias_ridge, zeros)

    def pattern(self, rank: int, seed: int) -> Pattern:
        if self.known_pattern is None or self.known_pattern.rank < rank:
            self.known_pattern = Pattern.of(self.sampling, rank, random_for("pattern", seed))
        return self.known_pattern

    def _metric(self, side: int, spec: Spec, offsets: bool, scale: Any) -> Metric:
        power, length = 0.0 if offsets else spec.weighting, (spec.smooth_rows, spec.smooth_cols)[side]

        def with_priors() -> Metric:
            given, counts = self.sampling, self.sampling.counts[side]
            D2 = (np.maximum(counts, 1) / given.mean_count(side)) ** power
            metric = Metric.of(
                D2, length, spec.smooth_order, given.dtype, given.places[side], given.shares[side]
            )
            if offsets:
                metric = metric.with_priors(np.ones((len(counts), 1)), 0.0)  # The mean costs nothing.
            priors = [X * scale for X in [self.priors[side]] if X is not None]
            if spec.pattern_rank:
                priors.append(self.pattern(spec.pattern_rank, spec.seed).priors(side, spec.pattern_rank))
            return metric.with_priors(np.hstack(priors), spec.omega) if priors else metric

        key = (side, offsets, power, length, spec.smooth_order, spec.pattern_rank, spec.omega == 1)
        metric, F = self._once(with_priors, *key).with_omega(spec.omega), self.features[side]
        if F is None or not (weight := (spec.row_feature_weight, spec.col_feature_weight)[side]):
            return metric
        return self._once(lambda: metric.with_features(F * scale, weight), *key, spec.omega, weight)

    def _once(self, make: Callable[[], Any], *key: object) -> Any:
        value = self._kept.pop(key, None) or make()
        self._kept = {**dict(list(self._kept.items())[1 - _KEPT :]), key: value}
        return value
