"""Scoring one candidate on held-out shots of a few slices, and the choice among the scores."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from lrbpdn.arrays import Array, squared
from lrbpdn.core.scale import HUBER_SCALES, STUDENT_SCALES
from lrbpdn.core.start import biases_alone
from lrbpdn.monitor import Monitor
from lrbpdn.options import AUTO, Options
from lrbpdn.result import HeldOut
from lrbpdn.search.holdout import hold_out
from lrbpdn.seismic.bands import leading, values_at
from lrbpdn.seismic.candidates import SCALES, WIDEN, open_names
from lrbpdn.seismic.planning import Plan
from lrbpdn.seismic.spectra import Spectra
from lrbpdn.study import Guess, Study, Subspaces, number

_FIRST_MISFIT = 0.1
_LEAST_MISFIT = 1e-3
"""Data with no noise gains from ever closer fits, at ever more cost. Its candidates are compared here."""
_COLD_SWEEPS, _WARM_SWEEPS = 30, 12
_TOLERANCE = 0.2
"""Of the trials, and of the slices after a search. Finer fits take longer and fill in no better."""
_STEP, _LONGEST_WALK = 4.0, 12
_LEAST_GAIN = 1e-3
_UNSEARCHED_ETA = 0.05


class Score(BaseModel):
    """How a candidate did, at its best ridge."""

    named: dict[str, Any]
    loss: float
    """The mean over the slices of the logarithm of the held-out error."""
    misfit: float
    held_out: HeldOut


@dataclass(frozen=True)
class _Fit:
    guess: Guess
    tau: float
    misfit: float
    errors: Array


class _Probe:
    """One slice with some shots held out. Each probe holds out other shots."""

    def __init__(self, plan: Plan, spectra: Spectra, probe: int, below: bool, priors: Subspaces) -> None:
        options, self.plan, self.bin = plan.options, plan, probe - below
        cells = spectra.cells(self.bin, plan.geometry, bool(options.reciprocity))
        rng = np.random.default_rng([options.seed or 0, probe])
        held = hold_out(cells, -1, plan.survey, bool(options.reciprocity), rng).held
        self.held, self.share = cells.subset(held).by_row, float(np.mean(~held))
        self.study = Study(cells.subset(~held), priors, "float32", options.seed or 0)

    def fit(self, options: Options, guess: Guess | None, deadline: float) -> _Fit:
        study, options = self.study, self.plan.at(self.bin, options)
        options = options.but(sigma=options.sigma and options.sigma * math.sqrt(self.share))
        problem, sweeps = study.problem(options), _WARM_SWEEPS if guess else _COLD_SWEEPS
        goal = replace(study.goal(problem, options, deadline), max_sweeps=sweeps, tolerance=_TOLERANCE)
        fit = study.fit(problem, goal, None, guess)
        guess = study.guess(problem, fit.factors, fit.lam)
        tau = fit.factors.tau(problem) * study.sampling.unit
        return _Fit(guess, tau, problem.misfit(fit.phi), self._errors(guess))

    def baselines(self) -> tuple[Array, Array]:
        """The errors of the mean, and of the mean with offsets."""
        problem, sampling = self.study.problem(Options(biases=True)), self.study.sampling
        mean = complex(sampling.by_row.value.mean()) * sampling.unit
        return self.held.value - mean, self._errors(self.study.guess(problem, biases_alone(problem, 4), None))

    def _errors(self, guess: Guess) -> Array:
        return self.held.value.astype(complex) - values_at(
            *guess.whole(), self.held.owners(), self.held.index
        )


@dataclass(frozen=True)
class _Trial:
    options: Options
    fits: list[_Fit]

    @property
    def loss(self) -> float:
        """Held-out traces have outliers too, so a robust penalty is judged by the mean size of its errors."""
        power = 1 if self.options.penalty in SCALES else 2
        return float(
            np.mean([np.log(np.mean(abs(fit.errors) ** power) + 1e-300) / power for fit in self.fits])
        )

    @property
    def misfit(self) -> float:
        return float(np.median([fit.misfit for fit in self.fits]))


class _Trials:
    def __init__(self, probes: list[_Probe], monitor: Monitor, deadline: float) -> None:
        self.probes, self.monitor, self.deadline, self.count = probes, monitor, deadline, 0

    def run(self, options: Options, guesses: Sequence[Guess | None]) -> _Trial:
        fits = [
            probe.fit(options, guess, self.deadline)
            for probe, guess in zip(self.probes, guesses, strict=True)
        ]
        trial, self.count = _Trial(options, fits), self.count + 1
        tau, rank = sum(fit.tau for fit in fits), max(fit.guess.L.shape[1] for fit in fits)
        self.monitor.report("searching", tau, trial.misfit, None, rank, _rmse([fit.errors for fit in fits]))
        return trial

    def ridge_for(self, options: Options, misfit: float) -> float:
        """About the ridge that leaves this misfit. Each norm has a scale of its own."""
        probe = self.probes[len(self.probes) // 2]
        ridge = probe.fit(options.but(ridge=None, eta=min(misfit, 0.9)), None, self.deadline).guess.ridge
        return (ridge or 1.0) / number(probe.plan.at(probe.bin, Options(ridge=1.0)).ridge)

    def along_the_curve(self, best: _Trial, step: float) -> _Trial:
        """Lower the ridge, or else raise it, while that helps."""
        for factor in (1 / step, step):
            start = best
            for _ in range(_LONGEST_WALK):
                if time.monotonic() >= self.deadline or (factor < 1 and best.misfit < 1.15 * _LEAST_MISFIT):
                    return best
                change = max(factor, _LEAST_MISFIT / best.misfit) if factor < 1 else factor
                options = best.options.but(ridge=number(best.options.ridge) * change)
                trial = self.run(options, [fit.guess for fit in best.fits])
                if trial.loss > best.loss - _LEAST_GAIN:
                    break
                best = trial
            if best is not start:
                break
        return best


def score(
    plan: Plan, spectra: Spectra, candidate: dict[str, Any], earlier: Sequence[Score], monitor: Monitor
) -> Score:
    """Try a candidate on top of the best of the `earlier` rounds. `spectra` has the plan's `probe_bins`."""
    deadline = time.monotonic() + (plan.seconds_for("trial") or math.inf)
    best = min(earlier, key=lambda each: each.loss, default=None)
    probes = [_Probe(plan, spectra, probe, False, (None, None)) for probe in plan.probes]
    options = _changed(Options.parse(best.named) if best else _first(plan, probes), candidate)
    if candidate.get("continuation"):
        probes = [_continued(probe, spectra, options, deadline) for probe in probes]
    trials, tuned = _Trials(probes, monitor, deadline), not plan.options.has_target
    if tuned and not candidate.get("continuation"):
        options = options.but(ridge=trials.ridge_for(options, best.misfit if best else _FIRST_MISFIT))
    trial = trials.run(options, [None] * len(probes))
    if tuned:
        trial = trials.along_the_curve(trial, _STEP / 2 if best else _STEP)
    means, biases = zip(*(probe.baselines() for probe in probes), strict=True)
    held_out = HeldOut(
        rmse=_rmse([fit.errors for fit in trial.fits]),
        mean_rmse=_rmse(means),
        biases_rmse=_rmse(biases),
        entries=sum(map(len, means)),
        candidates=trials.count,
    )
    return Score(named=trial.options.named(), loss=trial.loss, misfit=trial.misfit, held_out=held_out)


def settle(plan: Plan, scores: Sequence[Score]) -> tuple[Options, HeldOut | None]:
    """The options that the slices are filled in with, from the scores of all rounds in order."""
    asked = plan.options
    if not scores:
        return _closed(asked).but(**({} if asked.has_target else {"eta": _UNSEARCHED_ETA})), None
    eligible = scores[-len(plan.rounds[-1]) :] if asked.continuation is True else scores
    best = min(eligible, key=lambda each: each.loss)
    options = Options.parse(best.named).but(method=asked.method)
    rounded = open_names(asked) & {"ridge", "delta", "nu"}
    options = options.but(**{name: float(f"{getattr(options, name):.4g}") for name in rounded})
    if not asked.has_target:
        options = options.but(tolerance=asked.tolerance or _TOLERANCE)
        if asked.method == "spg":
            options = options.but(ridge=None, eta=float(f"{best.misfit:.4g}"))
    if not options.continuation:
        options = options.but(omega=None, prior_rank=None)
    count = sum(each.held_out.candidates for each in scores)
    return options, best.held_out.model_copy(update={"candidates": count})


def _closed(options: Options) -> Options:
    """With every option that is open at its default."""
    return options.but(**dict.fromkeys(open_names(options) | ({"eta"} if options.eta == AUTO else set())))


def _first(plan: Plan, probes: list[_Probe]) -> Options:
    options = _closed(plan.options).but(method=None)
    name = SCALES.get(options.penalty or "")
    if name and getattr(options, name) is None:
        scale = np.median([probe.study.noise_scale(options) / plan.amplitudes[probe.bin] for probe in probes])
        return options.but(
            **{name: float(HUBER_SCALES * scale if name == "delta" else (STUDENT_SCALES * scale) ** 2)}
        )
    return options


def _changed(options: Options, candidate: dict[str, Any]) -> Options:
    changes = dict(candidate)
    if factor := changes.pop(WIDEN, None):
        name = SCALES[options.penalty or ""]
        changes[name] = getattr(options, name) * factor ** (2 if name == "nu" else 1)
    return options.but(**changes)


def _continued(probe: _Probe, spectra: Spectra, options: Options, deadline: float) -> _Probe:
    """With priors from the slice below, fitted without the same shots."""
    if probe.bin - 1 not in probe.plan.amplitudes:
        return probe
    guess = _Probe(probe.plan, spectra, probe.bin, True, (None, None)).fit(options, None, deadline).guess
    return _Probe(probe.plan, spectra, probe.bin, False, leading(guess.L, guess.R, options.prior_rank))


def _rmse(errors: Sequence[Array]) -> float:
    return math.sqrt(np.mean(squared(np.concatenate(errors).astype(complex))))
