"""A job of entries, in parts.

`solve` reads the entries. With nothing to search it fits them at once. Otherwise the rounds of `search`
follow, for a very large input after those of `sample`, and then `fit`.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lrbpdn.data import Cells
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.io.faults import blaming
from lrbpdn.io.reader import read_entries
from lrbpdn.limits import check_factors
from lrbpdn.options import Options
from lrbpdn.problem.builder import ProblemBuilder
from lrbpdn.problem.pattern import Pattern
from lrbpdn.search.search import Search
from lrbpdn.workflows import searching
from lrbpdn.workflows.checkpoint import Checkpoint, Choice
from lrbpdn.workflows.completion import Task, complete
from lrbpdn.workflows.priors import warmed, with_priors
from lrbpdn.workflows.shots import surveyed, with_shots_checked
from lrbpdn.workflows.tuning import Tuning
from lrbpdn.workflows.validation import validated
from lrbpdn.workflows.workspace import Part, Product, Stages, Workspace

_SEARCH_SHARE = 0.7
"""Of `time_limit`. The final fit starts from the best candidate, so it needs little."""


def solve(workspace: Workspace) -> Product | Stages:
    job = _read(workspace)
    if resumed := Checkpoint.last(workspace.checkpoints):
        return _finish(workspace, resumed)
    if not job.options.open:
        return _finish(workspace, Checkpoint(Choice(job.options, job.task.start)))
    if choice := job.tuning.unsearchable():
        return _finish(workspace, Checkpoint(choice))
    space, limit = job.tuning.space(), job.options.time_limit
    search = Search(space, limit and _SEARCH_SHARE * limit, workspace.seconds)
    return searching.begin(workspace, "sample" if job.tuning.large else "search", search)


def _search(label: str, workspace: Workspace, number: int, place: int) -> Stages | None:
    search, tuning = searching.resume(workspace, label, number), _read(workspace).tuning
    if search.ask():
        trials = tuning.on_sample if label == "sample" else tuning.on_all
        _share_pattern(workspace, f"{label}-pattern", trials.probes[0].builder, search, place)
        return searching.step(workspace, label, number, place, search, trials)
    if place:
        return None
    if label == "search":
        return [[f"fit-{number}"]]
    assert search.best  # The best ridge and rank depend on the size, so those two are tuned again.
    ranks = {name: values for name, values in search.space.values.items() if name == "rank"}
    space = replace(search.space, first=search.best.spec, values=ranks)
    return searching.begin(workspace, "search", Search(space, search.time_limit, search.seconds, search.fits))


def _share_pattern(
    workspace: Workspace, name: str, builder: ProblemBuilder, search: Search, place: int
) -> None:
    """The first round has a place to spare, in which the pattern priors are found for all that follow."""
    rank = max(search.space.values.get("pattern_rank", [0]))
    if rank and not search.best and place:
        workspace.keep(name, builder.pattern(rank, search.space.first.seed))
    elif rank and search.best and not builder.known_pattern:
        builder.known_pattern = workspace.load(name, Pattern)


def fit(workspace: Workspace, rounds: int) -> Product:
    if resumed := Checkpoint.last(workspace.checkpoints):
        return _finish(workspace, resumed)
    search = searching.resume(workspace, "search", rounds)
    choice = _read(workspace).tuning.choice(search, searching.best_of(workspace, search))
    return _finish(workspace, Checkpoint(choice, seconds=search.seconds))


def _finish(workspace: Workspace, state: Checkpoint) -> Product:
    task, _, unfitted = _read(workspace)[:3]
    workspace.cache.clear()  # The search's copies of the entries make room for those of the fit.
    began = workspace.began - state.seconds
    model = complete(task, state, workspace.monitor, began, workspace.checkpoints)
    model = model if unfitted is None else validated(model, unfitted)
    return Product(model, {"factors.npz": model.save})


class _Job(NamedTuple):
    """The inputs, once they are read."""

    task: Task
    options: Options
    validation: Cells | None
    tuning: Tuning


def _read(workspace: Workspace) -> _Job:
    if _Job in workspace.cache:
        return workspace.cache[_Job]
    options, given, unfitted = workspace.options, workspace.inputs, None
    options.check_inputs(priors="priors" in given and not options.prior_job, warm_start="warm_start" in given)
    if not options.has_target and options.transform not in (None, "none"):
        options = with_shots_checked(options)
    task = surveyed(
        sort_cells(read_entries(workspace.source("entries"), options), options.duplicates), options
    )
    if "validation" in given:
        entries = read_entries(workspace.source("validation"), options, "validation")
        with blaming("validation"):
            unfitted = sort_cells(entries, options.duplicates)
    task = with_priors(task, workspace.source("priors"), options.prior_rank)
    task = warmed(task, workspace.source("warm_start"))
    check_factors(task.cells.shape, options.rank, 8 if np.iscomplexobj(task.cells.by_row.value) else 4)
    return workspace.cache.setdefault(_Job, _Job(task, options, unfitted, Tuning(task, options)))


PARTS: dict[str, Part] = {
    "solve": solve,
    "sample": partial(_search, "sample"),
    "search": partial(_search, "search"),
    "fit": fit,
}
