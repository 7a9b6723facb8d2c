"""A job of entries, in parts.

`solve` reads the entries. With nothing to search it fits them at once. Otherwise the rounds of `search`
follow, for a very large input after those of `searchsample`, and then `fit`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import IO

from lrbpdn.io.kept import write_kept
from lrbpdn.search.search import Search
from lrbpdn.workflows import appending, features, searching, tuning_parts
from lrbpdn.workflows.checkpoint import Checkpoint, Choice
from lrbpdn.workflows.cluster import job as cluster
from lrbpdn.workflows.completion import complete
from lrbpdn.workflows.reading import Inputs
from lrbpdn.workflows.tuning import Tuning
from lrbpdn.workflows.validation import validated
from lrbpdn.workflows.workspace import Part, Product, Stages, Workspace


def solve(workspace: Workspace) -> Product | Stages:
    if (workspace.cluster is not None or workspace.options.distributed is True) and cluster.wanted(workspace):
        return cluster.solve(workspace)
    inputs = _inputs(workspace)
    if resumed := Checkpoint.last(workspace.checkpoints):
        return _finish(workspace, resumed)
    if not _tuning(workspace).names:
        choice = Choice(inputs.options, inputs.task.start)
        if inputs.base:
            choice = appending.going_on(choice, workspace.options, inputs.base, inputs.task.cells)
        return _finish(workspace, Checkpoint(choice))
    if unsearched := _tuning(workspace).unsearchable():
        return _finish(workspace, Checkpoint(unsearched))
    tuning = _tuning(workspace)
    return tuning_parts.begin(workspace, "search", tuning, tuning.time_limit, workspace.seconds)


def _search(label: str, workspace: Workspace, number: int, place: int) -> Stages | None:
    return tuning_parts.step(workspace, label, number, place, _tuning(workspace), [["fit"]])


def fit(workspace: Workspace) -> Product:
    if resumed := Checkpoint.last(workspace.checkpoints):
        return _finish(workspace, resumed)
    search = workspace.load("search-done", Search)
    choice = _tuning(workspace).choice(search, searching.best_of(workspace, search))
    return _finish(workspace, Checkpoint(choice, seconds=search.seconds))


def _finish(workspace: Workspace, state: Checkpoint) -> Product:
    inputs = _inputs(workspace)
    workspace.cache.clear()  # The search's copies of the entries make room for those of the fit.
    began = workspace.began - state.seconds
    model = complete(inputs.task, state, workspace.monitor, began, workspace.checkpoints)
    if any(inputs.tables):
        model = features.described(model, inputs.tables, inputs.options.seed or 0)
    if inputs.validation is not None:
        model = validated(model, inputs.validation)
    files: dict[str, Callable[[IO[bytes]], object]] = {"factors.npz": model.save}
    if (merged := inputs.merged) is not None:
        files["entries.npz"] = lambda file: write_kept(replace(merged, warnings=()).entries(), file)
    return Product(model, files)


def _inputs(workspace: Workspace) -> Inputs:
    if Inputs not in workspace.cache:
        workspace.cache[Inputs] = Inputs.read(workspace)
    return workspace.cache[Inputs]


def _tuning(workspace: Workspace) -> Tuning:
    """Never held by a caller of `_finish`, which has to be able to free it."""
    if Tuning not in workspace.cache:
        workspace.cache[Tuning] = Tuning(_inputs(workspace).task, _inputs(workspace).options)
    return workspace.cache[Tuning]


PARTS: dict[str, Part] = {
    "solve": solve,
    "searchsample": partial(_search, "searchsample"),
    "search": partial(_search, "search"),
    "fit": fit,
    **cluster.PARTS,
}
