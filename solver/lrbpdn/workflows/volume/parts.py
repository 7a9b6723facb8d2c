"""The parts for shots: after `plan`, the rounds of `search`, the bands side by side, and `assemble`.

Only the first and the last read the upload. Each of the others is given the few slices that it needs.
"""

from dataclasses import replace

import numpy as np

from lrbpdn.data.volume import Volume
from lrbpdn.embeddings.spectra import Spectra
from lrbpdn.io.seismic.reading import open_traces
from lrbpdn.search.search import Search
from lrbpdn.workflows import searching
from lrbpdn.workflows.checkpoint import Choice
from lrbpdn.workflows.volume import assembly, planning, tuning
from lrbpdn.workflows.volume.bands import Band, fill_band
from lrbpdn.workflows.volume.planning import Plan
from lrbpdn.workflows.workspace import Part, Product, Stages, Workspace

_FEWEST_TRACES = 20
"""Of fewer, none can be held out."""
_SEARCH_SHARE = 0.3
"""Of `time_limit`. The search fits three slices many times, and the bands fit all of them once."""


def plan(workspace: Workspace, volume: Volume) -> Stages:
    planned, volume = planning.plan(volume, workspace.options)
    workspace.keep("plan", planned)
    spectra = Spectra.of(volume, planned.sound(volume), sorted(planned.amplitudes))
    spectra = replace(spectra, wanted=volume.grid.places(planned.wanted(volume)))
    for name, bins in zip(_bands(planned), planned.bands, strict=True):
        workspace.keep(f"slices-{name}", spectra.only(bins))
    enough = planned.bands and np.count_nonzero(volume.recorded) >= _FEWEST_TRACES
    if not (enough and tuning.open_names(planned.options)):
        return _fill(workspace, planned, Choice(searching.unsearched(planned.options)))
    workspace.keep("slices-probes", spectra.only(planned.probe_bins))
    space, limit = tuning.space_of(planned, _trials(workspace)), planned.options.time_limit
    return searching.begin(workspace, "search", Search(space, limit and _SEARCH_SHARE * limit))


def search(workspace: Workspace, number: int, place: int) -> Stages | None:
    state = searching.resume(workspace, "search", number)
    if state.ask():
        return searching.step(workspace, "search", number, place, state, _trials(workspace))
    if place:
        return None
    planned, best = workspace.load("plan", Plan), searching.best_of(workspace, state)
    held_out = _trials(workspace).summary(best, state.fits)
    return _fill(workspace, planned, tuning.choice_of(planned.options, best.spec, best.misfit, held_out))


def band(workspace: Workspace, place: int) -> None:
    planned, name = workspace.load("plan", Plan), f"band-{place:04}"
    choice, spectra = _choice(workspace, planned), workspace.load(f"slices-{name}", Spectra, last=True)
    share = (1 - _SEARCH_SHARE if choice.held_out else 1) / len(planned.amplitudes)
    options = choice.options.updated(time_limit=(limit := choice.options.time_limit) and share * limit)
    workspace.keep(name, fill_band(planned, spectra, options, workspace.monitor))


def assemble(workspace: Workspace) -> Product:
    planned = workspace.load("plan", Plan)
    with open_traces(workspace.source("traces"), workspace.options) as volume:
        assert isinstance(volume, Volume)
    bands, monitor = (workspace.load(name, Band, last=True) for name in _bands(planned)), workspace.monitor
    filled = assembly.assemble(volume, planned, _choice(workspace, planned), bands, lambda: monitor.elapsed)
    return assembly.product(volume, filled, planned.options)


def _trials(workspace: Workspace) -> tuning.VolumeTrials:
    if "trials" not in workspace.cache:
        spectra = workspace.load("slices-probes", Spectra)
        workspace.cache["trials"] = tuning.VolumeTrials.of(workspace.load("plan", Plan), spectra)
    return workspace.cache["trials"]


def _fill(workspace: Workspace, planned: Plan, choice: Choice) -> Stages:
    workspace.keep("choice", choice)
    workspace.cache.clear()
    return [stage for stage in (_bands(planned), ["assemble"]) if stage]


def _choice(workspace: Workspace, planned: Plan) -> Choice:
    if planned.format_version == 1:
        return tuning.choice_in_format_1(workspace, planned.options)
    return workspace.load("choice", Choice)


def _bands(planned: Plan) -> list[str]:
    """The queue hands out a job's parts in the order of their names."""
    return [f"band-{place:04}" for place in range(len(planned.bands))]


PARTS: dict[str, Part] = {"search": search, "band": band, "assemble": assemble}
PARTS["trial"] = lambda *_: [["plan-2"]]  # A search that a plan of format 1 began is planned again.
