"""The inputs of a job of entries, read and brought to one set of rows and columns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lrbpdn.data import Cells, ids
from lrbpdn.data.arrays import in_steps
from lrbpdn.errors import InputError
from lrbpdn.io.faults import blaming
from lrbpdn.io.reader import read_entries
from lrbpdn.limits import check_factors
from lrbpdn.model.model import Model
from lrbpdn.options import Options
from lrbpdn.workflows import appending, features
from lrbpdn.workflows.completion import Task
from lrbpdn.workflows.events import are_events, cells_of, with_objective
from lrbpdn.workflows.priors import warmed, with_priors
from lrbpdn.workflows.shots import surveyed, with_shots_checked
from lrbpdn.workflows.workspace import Workspace


@dataclass(frozen=True)
class Inputs:
    """All that a job of entries was given."""

    task: Task
    options: Options
    """With the defaults that follow from the entries, and those of a base."""
    validation: Cells | None
    tables: features.Tables
    base: Model | None
    merged: Cells | None
    """With a base: all entries, for the next job to add to."""

    @classmethod
    def read(cls, workspace: Workspace) -> Self:
        options, given, base, merged = workspace.options, workspace.inputs, workspace.source("base"), None
        options = appending.inherited(options, base, given) if base else options
        priors = "priors" in given and not options.prior_job
        options.check_inputs(priors=priors, warm_start="warm_start" in given, features=given)
        if not options.has_target and options.transform not in (None, "none"):
            options = with_shots_checked(options)
        if base:
            cells = merged = appending.appended(workspace, options, base)
        else:
            # They are handed on, so that sorting frees them.
            read = [read_entries(workspace.source("entries"), options)]
            options = with_objective(read[0], options)
            cells = cells_of(read.pop(), options)
        if any(tables := features.read_tables(workspace, options)):
            task = features.with_directions(
                Task(_dated(features.with_their_ids(cells, tables))), tables, options.seed or 0
            )
        else:
            task = surveyed(_dated(cells), options)
        validation = read_validation(workspace, options)
        task = with_priors(task, workspace.source("priors"), options.prior_rank)
        task = warmed(task, workspace.source("warm_start") if "warm_start" in given else base)
        check_factors(task.cells.shape, options.rank, 8 if np.iscomplexobj(task.cells.by_row.value) else 4)
        return cls(task, options, validation, tables, base, merged)


def _dated(cells: Cells) -> Cells:
    times = (ids.as_times(axis) for axis in (cells.row_ids, cells.col_ids))
    first, second = (None if each is None else in_steps(each)[0] for each in times)
    return replace(cells, places=(first, second))


def read_validation(workspace: Workspace, options: Options) -> Cells | None:
    if (source := workspace.source("validation")) is None:
        return None
    reading = options.updated(objective=options.objective or "values", time_column=None)
    entries = read_entries(source, reading, "validation")
    with blaming("validation"):
        if are_events(entries) and options.objective != "ranking":
            raise InputError(
                "It has no values, and this job predicts them. Add their column.", "missing_column"
            )
        return cells_of(entries, options)
