"""Candidates, fitted to the cells that were kept and compared on those that were held out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from lrbpdn.data import Array, HeldOut, root_mean_square, squared, total
from lrbpdn.options import Spec
from lrbpdn.problem.estimate import Estimate
from lrbpdn.search.probe import Probe, Scored
from lrbpdn.search.scoring import Gain

_LEAST_GAIN = 2e-4
"""In log RMSE. One more sweep of the same candidate can gain this much."""
_RANK_GAIN = 1e-3
"""Twice the columns double the time of all that follows, and the size of the model."""
_WORK, _SWEEPS = 3.5e6, (4, 40)
"""Entries times sweeps that a trial may take, within these counts of sweeps: a warm start needs few."""


@dataclass(frozen=True)
class Trial:
    """A candidate, and its fit to each probe."""

    spec: Spec
    fits: list[Scored]
    aids: list[Estimate] = field(default_factory=list)
    """Other fits that those leaned on, which are not scored."""

    @property
    def tau(self) -> float:
        return sum(fit.tau for fit in self.fits)

    @property
    def misfit(self) -> float:
        return float(np.median([fit.misfit for fit in self.fits]))

    @property
    def rank(self) -> int:
        return max(int(fit.estimate.L.shape[1]) for fit in self.fits)


@dataclass(frozen=True)
class Trials:
    """The probes of a search: one for entries, and a few frequency slices for a volume."""

    probes: list[Probe]
    closest: float
    """Data with no noise gains from ever closer fits, at ever more cost. The search stops at this misfit."""
    start: Estimate | None = None
    """For the first trial."""
    finest_step: ClassVar[float] = 1.2
    """A factor on the ridge within which the held-out score is flat."""
    same_misfit: ClassVar[bool] = True
    """Whether two candidates at their best ridges leave about the same misfit."""

    def run(self, spec: Spec, start: Trial | None, deadline: float) -> Trial:
        if start and len(self.probes) == 1 and spec != start.spec and spec.target == "ridge":
            (probe,), (base,) = self.probes, start.fits
            rough, least = self.rough(spec, base.estimate), self._needed(spec, start) / 2
            return Trial(spec, [probe.fit(rough, base.estimate, deadline, base.errors, least)])
        starts = [fit.estimate for fit in start.fits] if start else [self.start] * len(self.probes)
        pairs = zip(self.probes, starts, strict=True)
        return Trial(spec, [probe.fit(self.rough(spec, begin), begin, deadline) for probe, begin in pairs])

    def rough(self, spec: Spec, start: Estimate | None) -> Spec:
        """With the budget of a trial. A target misfit takes more sweeps, since λ has to be found too."""
        sweeps = int(np.clip(_WORK / self.probes[0].sampling.size, *_SWEEPS))
        sweeps *= 1 if spec.target == "ridge" else 4
        return spec.updated(method="alternating", max_sweeps=sweeps, tolerance=0.01)

    def gain(self, new: Trial, old: Trial) -> Gain:
        triples = zip(self.probes, new.fits, old.fits, strict=True)
        sizes, errors = zip(*(probe.judge.gain(a.errors, b.errors) for probe, a, b in triples), strict=True)
        return Gain(sum(sizes) / len(sizes), math.hypot(*errors) / len(sizes))

    def least_gain(self, trial: Trial) -> float:
        """Fits that all but interpolate settle slowly, and so do robust ones, so their gains count less."""
        ratio = (root_mean_square(trial.fits[0].errors) / (trial.fits[0].misfit + 1e-100)) ** 2
        return _LEAST_GAIN * (10.0 if self.probes[0].judge.robust else min(max(ratio, 1.0), 50.0))

    def beats(self, new: Trial, old: Trial) -> bool:
        gain = self.gain(new, old)
        return gain.size > max(self._needed(new.spec, old), gain.standard_error)

    def _needed(self, spec: Spec, old: Trial) -> float:
        return max(self.least_gain(old), _RANK_GAIN * (spec.rank > old.spec.rank))

    def noise_ridge(self, spec: Spec) -> float:
        return float(np.median([probe.noise_ridge(spec) for probe in self.probes]))

    def tau_under(self, spec: Spec, trial: Trial) -> float:
        """The norm that another candidate gives a trial's matrices."""
        problems = [probe.problem(spec) for probe in self.probes]
        pairs = zip(problems, trial.fits, strict=True)
        return sum(fit.estimate.factors(one, spec.rank).tau(one) * one.sampling.unit for one, fit in pairs)

    def score(self, trial: Trial) -> float:
        return self._rmse([fit.errors for fit in trial.fits])

    def summary(self, best: Trial, candidates: int) -> HeldOut:
        means, biases = zip(*(probe.baselines() for probe in self.probes), strict=True)
        errors = {"rmse": self.score(best), "mean_rmse": self._rmse(means), "biases_rmse": self._rmse(biases)}
        return HeldOut(**errors, entries=sum(map(len, means)), candidates=candidates)

    def _rmse(self, errors: Sequence[Array]) -> float:
        pairs = zip(self.probes, errors, strict=True)
        norms = (math.sqrt(total(squared(each))) * probe.sampling.unit for probe, each in pairs)
        return math.hypot(*norms) / math.sqrt(sum(map(len, errors)))
