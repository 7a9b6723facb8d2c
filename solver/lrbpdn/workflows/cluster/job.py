"""A job of entries on a cluster, in parts.

`solve` has the workers read the entries. With nothing to search they fit them at once. Otherwise it keeps a
sample, on which the rounds of `shardsearch` run as in any job, and `shardfit` has the entries read again.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from lrbpdn.data import Entries, random_for
from lrbpdn.errors import ClusterError, OptionError
from lrbpdn.limits import check_factors
from lrbpdn.options import Options
from lrbpdn.options.request import NOT_ON_SHARDS
from lrbpdn.search import sample
from lrbpdn.search.probe import edge
from lrbpdn.search.search import Search
from lrbpdn.workflows import searching, tuning_parts
from lrbpdn.workflows.checkpoint import Checkpoint, Choice
from lrbpdn.workflows.cluster.link import Link, Lost
from lrbpdn.workflows.cluster.parts import parts_of
from lrbpdn.workflows.cluster.sharding import complete_on_shards
from lrbpdn.workflows.cluster.shuffle import Spread
from lrbpdn.workflows.completion import Task
from lrbpdn.workflows.events import cells_of
from lrbpdn.workflows.priors import warmed
from lrbpdn.workflows.reading import read_validation
from lrbpdn.workflows.tuning import Tuning
from lrbpdn.workflows.validation import validated
from lrbpdn.workflows.workspace import Part, Product, Stages, Workspace

T = TypeVar("T")

_LARGE = 50_000_000
"""Entries from which `distributed=auto` takes the cluster. Fewer are solved in seconds on one machine."""
_TRIES = 3
"""With no checkpoint gained between them."""
_CHECKPOINT_SECONDS = 10.0
"""In the library, where a checkpoint is kept in memory."""


def wanted(workspace: Workspace) -> bool:
    """For a job that has a cluster to go to, or asks for one."""
    options = workspace.options
    if options.distributed is True:
        options.check_distributed(workspace.inputs)
        if workspace.cluster is None:
            detail = (
                "The workers know of no cluster. Set LRBPDN_DASK_SCHEDULER there, or leave distributed out."
            )
            raise OptionError(detail, "no_cluster", "distributed")
        return True
    if options.distributed is False or options.beyond_shards(workspace.inputs):
        return False
    return sum(part.rows for part in parts_of(workspace.located("entries"), 1) or ()) >= _LARGE


def solve(workspace: Workspace) -> Product | Stages:
    def work(spread: Spread, finish: Callable[[Choice], Product]) -> Product | Stages:
        task = warmed(Task(spread.outline), workspace.source("warm_start"))
        if Checkpoint.last(workspace.checkpoints) or not Tuning(task, spread.options, NOT_ON_SHARDS).names:
            return finish(Choice(spread.options, task.start))
        workspace.keep("sample", kept := _Sample.of(spread))
        if unsearched := (tuning := _tuning(workspace, kept)).unsearchable():
            return _fit(workspace, replace(unsearched, start=task.start), 0.0)
        return tuning_parts.begin(workspace, "shardsearch", tuning, tuning.time_limit, workspace.seconds)

    return _on_cluster(workspace, work, 0.0)


def _search(label: str, workspace: Workspace, number: int, place: int) -> Stages | None:
    return tuning_parts.step(workspace, label, number, place, _tuning(workspace), [["shardfit"]])


def fit(workspace: Workspace) -> Product:
    search, kept = workspace.load("shardsearch-done", Search), workspace.load("sample", _Sample)
    tuning, best = _tuning(workspace, kept), searching.best_of(workspace, search)
    choice = tuning.choice(search, best)
    if kept.entries.shape != kept.shape:
        options = choice.options
        if "ridge" in tuning.names and options.ridge:
            growth = edge(kept.size, kept.shape) / edge(len(kept.entries.row), kept.entries.shape)
            options = options.updated(ridge=float(f"{options.ridge * growth:.4g}"))
        if "rank" in tuning.names and best.rank == best.spec.rank:  # More entries bear more columns.
            options = options.updated(rank=search.space.next_value(best.spec, "rank", 1) or best.rank)
        note = f"The options and the held-out score come from a sample of {len(kept.entries.row):,} entries."
        choice = replace(
            choice,
            options=options.updated(sigma=workspace.options.sigma),
            start=None,
            warnings=(*choice.warnings, note),
        )
    workspace.cache.clear()
    return _fit(workspace, choice, search.seconds)


def _fit(workspace: Workspace, choice: Choice, seconds: float) -> Product:
    return _on_cluster(workspace, lambda _, finish: finish(choice), seconds)


@dataclass(frozen=True)
class _Sample:
    """Whole rows to search on, and the size of the matrix that they come from."""

    entries: Entries
    options: Options
    size: int
    shape: tuple[int, int]

    @classmethod
    def of(cls, spread: Spread) -> "_Sample":
        shape, options = spread.census.outline.shape, spread.options
        side = sample.side_of(shape, options.objective == "ranking")
        chosen = np.ones(shape[side], bool)
        if spread.size > 2 * sample.ENTRIES:
            chosen = sample.stretches(shape[side], spread.size, random_for("sample", options.seed or 0))
        entries = spread.fetch(side, chosen)
        if options.sigma is not None and not chosen.all():
            options = options.updated(sigma=options.sigma * (len(entries.row) / spread.size) ** 0.5)
        return cls(entries, options, spread.size, shape)


def _tuning(workspace: Workspace, kept: _Sample | None = None) -> Tuning:
    if Tuning not in workspace.cache:
        kept = kept or workspace.load("sample", _Sample)
        task = Task(cells_of(kept.entries, kept.options))
        workspace.cache[Tuning] = Tuning(task, kept.options, NOT_ON_SHARDS)
    return workspace.cache[Tuning]


@dataclass
class _InMemory:
    """The checkpoints of a job that has no storage."""

    data: bytes | None = None
    saved: float = field(default_factory=time.monotonic)

    def load(self) -> bytes | None:
        return self.data

    def due(self) -> bool:
        return time.monotonic() - self.saved >= _CHECKPOINT_SECONDS

    def save(self, data: bytes) -> None:
        self.data, self.saved = data, time.monotonic()


def _on_cluster(
    workspace: Workspace, work: Callable[[Spread, Callable[[Choice], Product]], T], seconds: float
) -> T:
    """Have the entries read, and do the work. After a loss, do both again from the last checkpoint.

    `seconds` of `time_limit` were spent before this part.
    """
    checkpoints = workspace.checkpoints = workspace.checkpoints or _InMemory()
    state, options = Checkpoint.last(checkpoints), workspace.options
    began, workers, tries = workspace.began - (state.seconds if state else seconds), 1, 0

    def finish(choice: Choice) -> Product:
        check_factors(spread.census.outline.shape, choice.options.rank)
        held = read_validation(workspace, spread.options)
        model = complete_on_shards(spread, state or Checkpoint(choice), workspace.monitor, began, checkpoints)
        model = model if held is None else validated(model, held)
        return Product(model, {"factors.npz": model.save})

    options.check_inputs(warm_start="warm_start" in workspace.inputs)
    while True:
        try:
            with Link.to(workspace.cluster, workers) as link:
                workers, spread = len(link.workers), Spread.read(link, workspace.located("entries"), options)
                return work(spread, finish)
        except Lost as error:
            before, state = state, Checkpoint.last(checkpoints)
            tries = 1 if state and state.sweeps > (before.sweeps if before else 0) else tries + 1
            if tries == _TRIES:
                fix = "Check that the scheduler and its workers run, and that they have enough memory"
                raise ClusterError(f"{error}, in {_TRIES} tries. {fix}.") from error


PARTS: dict[str, Part] = {
    "shardsearch": partial(_search, "shardsearch"),
    "shardsearchsample": partial(_search, "shardsearchsample"),
    "shardfit": fit,
}
