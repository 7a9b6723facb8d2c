"""What the search needs of some entries, and the choice that it leads to."""

import time
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lrbpdn.data import Cells, Subspaces, random_for
from lrbpdn.model.intervals import Calibration
from lrbpdn.model.seen import Support
from lrbpdn.options import AUTO, Options, Spec
from lrbpdn.problem.estimate import Estimate
from lrbpdn.problem.precision import FINEST_SINGLE, contrast, precision_for
from lrbpdn.search import sample
from lrbpdn.search.holdout import hold_out
from lrbpdn.search.order import ORDERED, likeness
from lrbpdn.search.probe import Probe, for_part
from lrbpdn.search.search import Search
from lrbpdn.search.space import Space, traits_of
from lrbpdn.search.trials import Trial, Trials
from lrbpdn.solvers.scale import default_scale
from lrbpdn.workflows import searching
from lrbpdn.workflows.checkpoint import Choice
from lrbpdn.workflows.completion import Task
from lrbpdn.workflows.shots import hold_out_shots

_FEWEST_ENTRIES = 10
"""Of fewer, not even one can be spared."""
_NOISY = 200
"""A score on fewer held-out entries than this is rough."""
_CLOSEST = 5e-5
"""The least misfit that is searched for, as a share of the data's contrast: near single precision's limit."""
_FOLDS, _FOLD_ENTRIES = 6, 300_000
"""Refits for the intervals, and the entries that they may take together. On more, the held-out share is too
small to matter."""


@dataclass(frozen=True)
class Tuning:
    """Everything here follows from the task and the options, so each process comes to the same."""

    task: Task
    options: Options

    @property
    def names(self) -> set[str]:
        return self.options.open - {"continuation"}

    @property
    def large(self) -> bool:
        return len(self.task.cells) > 2 * sample.ENTRIES and not self.task.survey

    @cached_property
    def _spec(self) -> Spec:
        return Spec.of(self.options, precision=precision_for(self.task.cells, self.options))

    @cached_property
    def _sample(self) -> tuple[Cells, Subspaces]:
        whole = self.task.cells, self.task.priors
        return sample.sample(*whole, random_for("sample", self._spec.seed)) if self.large else whole

    @cached_property
    def _alike(self) -> tuple[float, float]:
        return likeness(self._sample[0], 0), likeness(self._sample[0], 1)

    @cached_property
    def on_sample(self) -> Trials:
        return self._trials(*self._sample, None) if self.large else self.on_all

    @cached_property
    def on_all(self) -> Trials:
        return self._trials(self.task.cells, self.task.priors, self.task.start)

    def _trials(self, cells: Cells, priors: Subspaces, start: Estimate | None) -> Trials:
        rng, survey = random_for("holdout", self._spec.seed), self.task.survey
        if survey:
            holdout = hold_out_shots(cells, survey.geometry, bool(self.options.reciprocity), rng)
        else:
            holdout = hold_out(cells, int(np.argmax(self._alike)) if max(self._alike) > ORDERED else -1, rng)
        probe = Probe(cells, holdout, priors, self._spec, for_part(cells, self.task.cells))
        return Trials([probe], _CLOSEST * contrast(cells), start)

    def space(self) -> Space:
        probe, spec = self.on_sample.probes[0], self._spec
        traits, starts = traits_of(probe.sampling, self._alike)
        traits -= {"uneven", "real"} if self.task.survey else set()
        traits |= {"priors"} if any(X is not None for X in self.task.priors) else set()
        space = partial(Space.of, names=self.names, traits=traits, shape=probe.sampling.shape, starts=starts)
        if probe.judge.robust and self.options.scale is None:
            first = space(spec).first
            spec = spec.updated(scale=default_scale(probe.problem(first), first)[0])
        return space(spec)

    def unsearchable(self) -> Choice | None:
        """With nothing to hold out: the plain problem, fitted closely."""
        varied, tuned = self.task.cells.by_row.value.any(), "ridge" in self.names
        if varied and len(self.task.cells) >= _FEWEST_ENTRIES:
            return None
        reason = "There are too few entries" if varied else "All values are zero: there is nothing"
        how = (
            f"eta is {searching.UNSEARCHED_ETA} and the other options"
            if tuned
            else "The options left at auto"
        )
        warning = f"{reason} to choose options on. {how} have their defaults."
        return Choice(searching.unsearched(self.options), self.task.start, warnings=(warning,))

    def choice(self, search: Search, best: Trial) -> Choice:
        asked, held_out, warnings = self.options, self.on_all.summary(best, search.fits), []
        if held_out.entries < _NOISY:
            count = held_out.entries
            warnings.append(
                f"Only {count} entries could be held out, so the options and intervals are rough."
            )
        if search.seconds_left <= 0:
            warnings.append("time_limit cut the search for options short. Raise it for a better fit.")
        options = searching.chosen(asked, best.spec, self.names)
        options = options.updated(max_rank=None) if "rank" in self.names else options
        if "ridge" in self.names and best.misfit < FINEST_SINGLE and asked.precision in (None, AUTO):
            options = options.updated(precision="float64")
        calibration = self._calibration(best, time.monotonic() + search.seconds_left)
        return Choice(options, best.fits[0].estimate, held_out, calibration, tuple(warnings))

    def _calibration(self, best: Trial, deadline: float) -> Calibration:
        """Errors with a tenth of the entries gone overstate those of the final fit. Where it is cheap, the
        best fit is repeated with only a part of the held-out cells gone at a time.
        """
        cells, (probe,) = self.task.cells, self.on_all.probes
        count, scored = min(_FOLDS, _FOLD_ENTRIES // len(cells)), [(probe, best)]
        if count > 1 and probe.holdout.group is None and time.monotonic() < deadline:
            folds = probe.holdout.folds(cells, count, random_for("folds", best.spec.seed))
            probes = [Probe(cells, fold, self.task.priors, best.spec, {}) for fold in folds]
            scored = [(one, Trials([one], 0).run(best.spec, best, deadline)) for one in probes]
        sizes = [np.abs(trial.fits[0].errors).astype(np.float64) * one.sampling.unit for one, trial in scored]
        support = Support(*map(np.concatenate, zip(*(one.support for one, _ in scored), strict=True)))
        return Calibration.of(np.concatenate(sizes), support, probe.holdout.ordered)
