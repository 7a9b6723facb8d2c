"""What the search needs of a volume: a few slices with shots held out. And the choice that it leads to."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from lrbpdn.data import HeldOut
from lrbpdn.embeddings.spectra import Spectra
from lrbpdn.options import AUTO, Options, Spec
from lrbpdn.options.declared import DECLARED
from lrbpdn.options.traces import FOR_ENTRIES
from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.estimate import Estimate
from lrbpdn.search.probe import Probe
from lrbpdn.search.space import Space
from lrbpdn.search.trials import Trial, Trials
from lrbpdn.solvers.scale import default_scale
from lrbpdn.workflows import searching
from lrbpdn.workflows.checkpoint import Choice
from lrbpdn.workflows.shots import hold_out_shots
from lrbpdn.workflows.volume.bands import leading
from lrbpdn.workflows.volume.planning import Plan
from lrbpdn.workflows.workspace import Workspace

_CLOSEST = 1e-3
"""A closer fit of every slice would take several times as long, for what no display shows."""
_COLD_SWEEPS, _WARM_SWEEPS = 30, 12
"""Enough to rank two candidates, from random factors and from those of the last."""
_LEAST_GAIN = 0.04
"""A third of a decibel. These rough fits gain nearly as much from their next few sweeps."""
_TOLERANCE = 0.2
"""Of the trials, and of the slices after a search. Finer fits take longer and fill in no better."""


@dataclass(frozen=True)
class VolumeTrials(Trials):
    """Under continuation, each probe leans on the slice below it, which is fitted without the same shots."""

    below: list[Probe | None] = field(default_factory=list)
    prior_rank: int | None = None

    @classmethod
    def of(cls, plan: Plan, spectra: Spectra) -> Self:
        spec, reciprocity = Spec.of(plan.options), bool(plan.options.reciprocity)

        def probe(number: int, shots_of: int) -> Probe:
            cells, rng = spectra.cells(number, plan.geometry, reciprocity), [spec.seed, shots_of]
            holdout = hold_out_shots(cells, plan.geometry, reciprocity, np.random.default_rng(rng))
            return Probe(cells, holdout, (None, None), spec, plan.units(number))

        below = [probe(each - 1, each) if each - 1 in plan.amplitudes else None for each in plan.probes]
        return cls(
            [probe(each, each) for each in plan.probes], _CLOSEST, None, below, plan.options.prior_rank
        )

    def rough(self, spec: Spec, start: Estimate | None) -> Spec:
        sweeps = _WARM_SWEEPS if start else _COLD_SWEEPS
        return spec.updated(method="alternating", max_sweeps=sweeps, tolerance=_TOLERANCE)

    def least_gain(self, trial: Trial) -> float:
        return _LEAST_GAIN

    def run(self, spec: Spec, start: Trial | None, deadline: float) -> Trial:
        if not spec.continuation:
            return super().run(spec, start, deadline)
        starts = iter(start.aids if start else ())
        pairs = [(probe, next(starts, None)) for probe in self.below if probe]
        aids = [probe.fit(self.rough(spec, begin), begin, deadline).estimate for probe, begin in pairs]
        return replace(Trials.run(self._leaning_on(aids), spec, start, deadline), aids=aids)

    def tau_under(self, spec: Spec, trial: Trial) -> float:
        return Trials.tau_under(self._leaning_on(trial.aids) if trial.aids else self, spec, trial)

    def _leaning_on(self, aids: list[Estimate]) -> Trials:
        probes = [copy(probe) for probe in self.probes]
        for probe, aid in zip(compress(probes, self.below), aids, strict=True):
            probe.builder = ProblemBuilder(probe.sampling, leading(aid.L, aid.R, self.prior_rank))
        return replace(self, probes=probes)


def open_names(options: Options) -> set[str]:
    """Each slice takes the rank that it needs, and all have about as many entries in each row."""
    names = {name for name in options.open if "traces" in DECLARED[name].only} - {"rank", *FOR_ENTRIES}
    return names - (set() if options.weighting == AUTO else {"weighting"})


def space_of(plan: Plan, trials: VolumeTrials) -> Space:
    options, line = plan.options, len(plan.geometry.sources) == 1
    spec, traits = Spec.of(options), {"traces", "uneven"}
    # Along paired axes, neighbouring rows are not all neighbours in space.
    traits |= {"ordered rows"} if line or options.smooth_rows == AUTO else set()
    traits |= {"ordered columns"} if line or options.smooth_cols == AUTO else set()
    starts = {"reweight": 0.5, "omega": 0.25, "weighting": 0.0, "smooth_rows": 16.0 if line else 0.0}
    if options.balance:  # Evened out, a land line is mostly noise, which reweighting would let in.
        starts |= {"reweight": 0.0, "smooth_rows": starts["smooth_rows"] / 2}
    space = partial(
        Space.of, names=open_names(options), traits=traits, shape=plan.geometry.shape, starts=starts
    )
    if trials.probes[0].judge.robust and options.scale is None:
        first = space(spec).first
        scales = [default_scale(one.problem(first), first)[0] / one.units["scale"] for one in trials.probes]
        spec = spec.updated(scale=float(np.median(scales)))
    return space(spec)


def choice_of(asked: Options, best: Spec, misfit: float, held_out: HeldOut) -> Choice:
    """The options that the slices are filled in with."""
    options = searching.chosen(asked, best, open_names(asked))
    if not asked.has_target:
        options = options.updated(tolerance=asked.tolerance or _TOLERANCE)
        if asked.method == "spg":
            options = options.updated(ridge=None, eta=float(f"{misfit:.4g}"))
    return Choice(
        options if options.continuation else options.updated(omega=None, prior_rank=None), None, held_out
    )


class _Score(BaseModel):
    """How a candidate did, as it was stored beside a plan of format 1."""

    named: dict[str, Any]
    loss: float
    misfit: float
    held_out: HeldOut


def choice_in_format_1(workspace: Workspace, asked: Options) -> Choice:
    """Such a job kept no choice, only the scores of all its candidates."""
    scores = [workspace.load(name, _Score) for name in workspace.kept if name.startswith("trial-")]
    if not scores:
        return Choice(searching.unsearched(asked))
    eligible = [one for one in scores if one.named.get("continuation") or asked.continuation is not True]
    best, count = min(eligible, key=lambda one: one.loss), sum(one.held_out.candidates for one in scores)
    held_out = best.held_out.model_copy(update={"candidates": count})
    return choice_of(asked, Spec.of(Options.parse(best.named)), best.misfit, held_out)
