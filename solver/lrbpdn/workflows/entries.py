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
    inputs = _read(workspace)[0]
    if resumed := Checkpoint.last(workspace.checkpoints):
        return _finish(workspace, resumed)
    if not _read(workspace)[1].names:
        choice = Choice(inputs.options, inputs.task.start)
        if inputs.base:
            choice = appending.going_on(choice, workspace.options, inputs.base, inputs.task.cells)
        return _finish(workspace, Checkpoint(choice))
    if unsearched := _read(workspace)[1].unsearchable():
        return _finish(workspace, Checkpoint(unsearched))
    tuning = _read(workspace)[1]
    return tuning_parts.begin(workspace, "search", tuning, tuning.time_limit, workspace.seconds)


def _search(label: str, workspace: Workspace, number: int, place: int) -> Stages | None:
    return tuning_parts.step(workspace, label, number, place, _read(workspace)[1], [["fit"]])


def fit(workspace: Workspace) -> Product:
    if resumed := Checkpoint.last(workspace.checkpoints):
        return _finish(workspace, resumed)
    search = workspace.load("search-done", Search)
    choice = _read(workspace)[1].choice(search, searching.best_of(workspace, search))
    return _finish(workspace, Checkpoint(choice, seconds=search.seconds))


def _finish(workspace: Workspace, state: Checkpoint) -> Product:
    inputs = _read(workspace)[0]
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


def _read(workspace: Workspace) -> tuple[Inputs, Tuning]:
    if Inputs not in workspace.cache:
        inputs = Inputs.read(workspace)
        workspace.cache[Inputs] = inputs, Tuning(inputs.task, inputs.options)
    return workspace.cache[Inputs]


PARTS: dict[str, Part] = {
    "solve": solve,
    "searchsample": partial(_search, "searchsample"),
    "search": partial(_search, "search"),
    "fit": fit,
    **cluster.PARTS,
}
