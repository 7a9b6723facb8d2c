"""Filling in one band: a completion for each frequency, from the lowest up."""

import time
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array, Report, Result, Subspaces
from lrbpdn.embeddings.spectra import Spectra
from lrbpdn.options import Options, Spec
from lrbpdn.options.request import SCALES, TARGETS
from lrbpdn.workflows.checkpoint import Checkpoint, Choice
from lrbpdn.workflows.completion import Task, complete
from lrbpdn.workflows.monitor import Monitor
from lrbpdn.workflows.volume.planning import Plan

_PRIOR_SHARE = 0.5
"""Of a slice's directions, the share that the next one leans on. The weak ones change fastest."""
_QUIET_SECONDS = 1.0
"""A slice that takes longer than this reports on the way, so that it can be stopped."""


@dataclass(frozen=True)
class Band:
    """Some neighbouring frequencies, filled in."""

    bins: Array
    values: Array
    """Slices × the traces that are filled in."""
    results: list[Result]


def fill_band(plan: Plan, spectra: Spectra, options: Options, monitor: Monitor) -> Band:
    """Complete each slice of `spectra` under settled options, whose `time_limit` is that of one slice."""
    values, results = (
        np.empty((len(spectra.bins), spectra.wanted.shape[1]), spectra.values.dtype),
        list[Result](),
    )
    priors: Subspaces = (None, None)
    in_units = [name for name in (*TARGETS, *SCALES.get(options.penalty, ())[:1]) if getattr(options, name)]
    done, told = monitor.slices.get("slices_done", 0), time.monotonic()

    def tell(state: Report | Result) -> None:
        nonlocal told
        if isinstance(state, Result) or time.monotonic() - told > _QUIET_SECONDS:
            told = time.monotonic()
            monitor.report("solving", state.tau, state.misfit, options.eta, state.rank)

    for place, number in enumerate(spectra.bins.tolist()):
        frequency = number / plan.duration
        monitor.slices = {"slices_done": done + place, "slices": len(plan.amplitudes), "frequency": frequency}
        cells = spectra.cells(number, plan.geometry, bool(options.reciprocity))
        choice = Choice(options.updated(**Spec.of(options).scaled(plan.units(number)).as_options(in_units)))
        task = Task(cells, priors, survey=plan.survey)
        model = complete(task, Checkpoint(choice), Monitor(tell), time.monotonic())
        values[place] = model.predict(*spectra.wanted)
        if options.continuation:
            priors = leading(model.L, model.R, options.prior_rank)
        results.append(model.result)
        monitor.slices["slices_done"] += 1
        tell(model.result)
    return Band(spectra.bins, values, results)


def leading(L: Array, R: Array, rank: int | None) -> Subspaces:
    """The priors that a slice's balanced factors give the next."""
    rank = rank or int(np.ceil(_PRIOR_SHARE * L.shape[1]))
    return (L[:, :rank], R[:, :rank]) if L.shape[1] else (None, None)
