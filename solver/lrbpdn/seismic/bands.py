"""Filling in one band: a completion for each frequency, from the lowest up."""

import time
from dataclasses import dataclass
from typing import IO, Any, Self

import numpy as np
from pydantic import TypeAdapter

from lrbpdn.arrays import Array
from lrbpdn.completion import Task, complete
from lrbpdn.formats.column import blocks
from lrbpdn.monitor import Monitor, Progress
from lrbpdn.options import Options
from lrbpdn.result import Report, Result
from lrbpdn.seismic.planning import Plan
from lrbpdn.seismic.spectra import Spectra
from lrbpdn.study import Subspaces

_PRIOR_SHARE = 0.5
"""Of a slice's directions, the share that the next one leans on. The weak ones change fastest."""
_QUIET_SECONDS = 1.0
"""A slice that takes longer than this reports on the way, so that it can be stopped."""
_RESULTS = TypeAdapter(list[Result])


@dataclass(frozen=True)
class Band:
    bins: Array
    values: Array
    """Slices × the traces that are filled in."""
    results: list[Result]

    def save(self, file: IO[bytes]) -> None:
        np.savez(file, bins=self.bins, values=self.values, results=_RESULTS.dump_json(self.results))

    @classmethod
    def load(cls, file: Any) -> Self:
        with np.load(file) as arrays:
            return cls(arrays["bins"], arrays["values"], _RESULTS.validate_json(arrays["results"].item()))


@dataclass
class Tally:
    """The progress callback of a volume's monitor. It adds the count of slices to each report."""

    progress: Progress | None
    done: int = 0
    slices: int | None = None
    frequency: float | None = None

    def __call__(self, report: Report) -> None:
        counts = {"slices_done": self.done, "slices": self.slices, "frequency": self.frequency}
        if self.progress:
            self.progress(report.model_copy(update=counts) if self.slices else report)


def fill_band(plan: Plan, spectra: Spectra, options: Options, monitor: Monitor, tally: Tally) -> Band:
    """Complete each slice of `spectra` under settled options. `monitor` reports to `tally`."""
    row, col = plan.geometry.cell(*spectra.wanted)
    values, results = np.empty((len(spectra.bins), len(row)), spectra.values.dtype), list[Result]()
    priors: Subspaces = (None, None)
    told = time.monotonic()

    def tell(state: Report | Result) -> None:
        nonlocal told
        if isinstance(state, Result) or time.monotonic() - told > _QUIET_SECONDS:
            target, told = options.eta if isinstance(options.eta, float) else None, time.monotonic()
            monitor.report("solving", state.tau, state.misfit, target, state.rank)

    for place, number in enumerate(spectra.bins.tolist()):
        tally.slices, tally.frequency = len(plan.amplitudes), number / plan.duration
        task = Task(
            spectra.cells(number, plan.geometry, bool(options.reciprocity)), priors, survey=plan.survey
        )
        model = complete(task, plan.at(number, options), Monitor(tell, plan.seconds_for("slice")))
        values[place] = values_at(model.L, model.R, row, col)
        if options.continuation:
            priors = leading(model.L, model.R, options.prior_rank)
        results.append(model.result)
        tally.done += 1
        tell(model.result)
    return Band(spectra.bins, values, results)


def leading(L: Array, R: Array, rank: int | None) -> Subspaces:
    """The priors that a slice's balanced factors give the next."""
    rank = rank or int(np.ceil(_PRIOR_SHARE * L.shape[1]))
    return (L[:, :rank], R[:, :rank]) if L.shape[1] else (None, None)


def values_at(L: Array, R: Array, row: Array, col: Array) -> Array:
    """These cells of L Rᴴ, which is never formed."""
    values, R = np.empty(len(row), np.result_type(L, R)), R.conj()
    for block in blocks(len(row), 2048):
        values[block] = np.einsum("ik,ik->i", L[row[block]], R[col[block]])
    return values
