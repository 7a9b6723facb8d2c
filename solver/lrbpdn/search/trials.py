"""Fits to the cells that were kept, scored on those that were held out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrbpdn.arrays import Array, squared, total
from lrbpdn.cells import Cells
from lrbpdn.core.factors import Factors
from lrbpdn.core.start import biases_alone, noise_edge
from lrbpdn.kernels import active as kernels
from lrbpdn.monitor import Monitor
from lrbpdn.options import Options
from lrbpdn.precision import contrast, precision_for
from lrbpdn.result import HeldOut
from lrbpdn.search.holdout import Holdout
from lrbpdn.search.scoring import Gain, Judge
from lrbpdn.serving.seen import Seen
from lrbpdn.study import Guess, Study, Subspaces

_TOLERANCE = 0.01
_LEAST_GAIN = 2e-4
_CLOSEST = 1e-4
_WORK = 5e6
"""Entries times sweeps that one trial may take; but see `_SWEEPS`."""
_SWEEPS = (6, 40)


@dataclass(frozen=True)
class Trial:
    options: Options
    guess: Guess
    tau: float
    misfit: float
    errors: Array
    """On the held-out cells, in the solver's units."""

    @property
    def rank(self) -> int:
        return int(self.guess.L.shape[1])


class Trials:
    def __init__(
        self, cells: Cells, holdout: Holdout, priors: Subspaces, options: Options, monitor: Monitor
    ) -> None:
        held, ordered = holdout.held, holdout.ordered
        kept, self.held = cells.subset(~held), cells.subset(held).by_row
        self.closest = _CLOSEST * contrast(kept)
        """Data with no noise gains from ever closer fits. The search stops at this misfit."""
        self.study = Study(kept, priors, precision_for(kept, options), options.seed or 0)
        sampling = self.study.sampling
        self.held = self.held.holding(
            (self.held.value / sampling.unit).astype(sampling.dtype), self.held.weight
        )
        self.monitor, self.holdout, self.count = monitor, holdout, 0
        self.robust = options.penalty not in (None, "l2")
        seen = Seen.of(kept.by_row, sampling.by_col.counts)
        self.support = seen.support(
            self.held.owners().astype(np.int64), self.held.index.astype(np.int64), ordered
        )
        self._judge = Judge(self.support.gap_class, self.held.weight, holdout.shot, self.robust)

    def run(self, options: Options, guess: Guess | None, deadline: float) -> Trial:
        study, self.count = self.study, self.count + 1
        problem = study.problem(options)
        sweeps = int(np.clip(_WORK / study.sampling.size, *_SWEEPS)) * (1 if options.ridge is not None else 4)
        goal = replace(study.goal(problem, options, deadline), max_sweeps=sweeps, tolerance=_TOLERANCE)
        fit = study.fit(problem, goal, None, guess)
        tau, misfit = fit.factors.tau(problem) * study.sampling.unit, problem.misfit(fit.phi)
        trial = Trial(
            options, study.guess(problem, fit.factors, fit.lam), tau, misfit, self._errors(fit.factors)
        )
        self.monitor.report("searching", tau, misfit, goal.eta, trial.rank, self._rmse(trial.errors))
        return trial

    def gain(self, trial: Trial, other: Trial) -> Gain:
        return self._judge.gain(trial.errors, other.errors)

    def noise(self, trial: Trial) -> float:
        """The least gain that counts. Fits that all but interpolate settle slowly, so theirs count less."""
        ratio = (self._rmse(trial.errors) / self.study.sampling.unit / (trial.misfit + 1e-100)) ** 2
        return _LEAST_GAIN * (10.0 if self.robust else min(max(ratio, 1.0), 50.0))

    def noise_ridge(self, options: Options) -> float:
        """The ridge at which the fit is about to take up noise, if all beyond the biases were noise."""
        problem = self.study.problem(options)
        phi = problem.phi(biases_alone(problem, 1).residual(problem))
        return noise_edge(problem, phi) * self.study.ridge_unit

    def tau_under(self, options: Options, trial: Trial) -> float:
        """The norm that other options give a trial's matrix."""
        problem = self.study.problem(options)
        start = self.study.start(problem, trial.guess, self.study.most_columns(options))
        return start.factors.tau(problem) * self.study.sampling.unit if start else 0.0

    def summary(self, best: Trial, candidates: int) -> HeldOut:
        problem, by_row = self.study.problem(Options(biases=True)), self.study.sampling.by_row
        return HeldOut(
            rmse=self._rmse(best.errors),
            mean_rmse=self._rmse(self.held.value - np.average(by_row.value, weights=by_row.weight)),
            biases_rmse=self._rmse(self._errors(biases_alone(problem, 4))),
            entries=len(best.errors),
            candidates=candidates,
        )

    def sizes(self, trial: Trial) -> Array:
        """Of its errors, in the data's units."""
        return np.abs(trial.errors).astype(np.float64) * self.study.sampling.unit

    def _errors(self, factors: Factors) -> Array:
        return kernels.residuals(self.held, *factors.pair)

    def _rmse(self, errors: Array) -> float:
        return math.sqrt(total(squared(errors)) / len(errors)) * self.study.sampling.unit
