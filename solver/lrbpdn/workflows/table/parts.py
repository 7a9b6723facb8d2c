"""A job of a table, in parts: `read`, the search of each form (`plain`, then `folded`), and `fill`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from lrbpdn.data import Array, random_for
from lrbpdn.io.tables import Sheet, read_table
from lrbpdn.model.filled_table import FilledTable
from lrbpdn.model.model import Model
from lrbpdn.search.search import Search
from lrbpdn.workflows import searching, tuning_parts
from lrbpdn.workflows.checkpoint import Checkpoint, Choice
from lrbpdn.workflows.completion import complete
from lrbpdn.workflows.table import filling
from lrbpdn.workflows.table.layout import Layout
from lrbpdn.workflows.tuning import Tuning
from lrbpdn.workflows.workspace import Part, Product, Stages, Workspace

_SEARCH_SHARE = 0.25
"""Of `time_limit`, for each form. The rest is for the fits that the blend needs, and the last ones."""
_FORMS = ("plain", "folded")
_NOT_SEARCHED = frozenset({"pattern_rank", "omega", "weighting", "pool"})
"""Which cells of a table are empty says little of their values."""
_FOLD_TOLERANCE = 0.03
"""A closer fit has the same errors on held-out cells."""


@dataclass(frozen=True)
class _Job:
    """The table once it is read, and the matrices that are solved for it."""

    sheet: Sheet
    layout: Layout
    periods: list[int | str]
    tunings: list[Tuning]


def read(workspace: Workspace, form: int = 0) -> Product | Stages:
    """Begin the search of the next form that has one, or else fill the table in."""
    limit = workspace.options.time_limit and _SEARCH_SHARE * workspace.options.time_limit
    for label, tuning in list(zip(_FORMS, _job(workspace).tunings, strict=False))[form:]:
        if tuning.names and not tuning.unsearchable():
            return tuning_parts.begin(workspace, label, tuning, limit, workspace.seconds)
    return _fill(workspace)


def _search(label: str, workspace: Workspace, number: int, place: int) -> Stages | None:
    form = _FORMS.index(label.removesuffix("sample"))
    return tuning_parts.step(
        workspace, label, number, place, _job(workspace).tunings[form], [[f"read-{form + 1}"]]
    )


def _fill(workspace: Workspace) -> Product:
    job, monitor, choices, fits, spent = _job(workspace), workspace.monitor, {}, 0, 0.0
    for label, period, tuning in zip(_FORMS, job.periods, job.tunings, strict=False):
        choices[period] = (tuning.names and tuning.unsearchable()) or Choice(tuning.options)
        if f"{label}-done" in workspace.kept:
            search = workspace.load(f"{label}-done", Search)
            best, fits, spent = (
                searching.best_of(workspace, search),
                fits + search.fits,
                spent + search.seconds,
            )
            choices[period] = Choice(tuning.settled(best.spec, best.misfit), best.fits[0].estimate)
    job.tunings.clear()

    def factored(period: int | str, hidden: Array | None) -> Model:
        """The search's factors have seen the hidden cells, so a fit without those starts afresh."""
        choice = choices[period]
        if hidden is not None:
            choice = Choice(choice.options.updated(tolerance=choice.options.tolerance or _FOLD_TOLERANCE))
        return complete(job.layout.task(period, hidden), Checkpoint(choice), monitor, workspace.began - spent)

    options = workspace.options
    filler = filling.Filler(job.layout, job.periods, factored, filling.neighbours_for(job.layout, options))
    whole = filling.fill(filler, job.sheet.measurements, options, fits)
    result = whole.result.model_copy(update={"seconds": monitor.elapsed})
    filled = FilledTable.of(job.sheet, replace(whole, result=result))
    workspace.cache.clear()
    files: dict[str, Callable[[IO[bytes]], object]] = {
        f"table{filled.suffix}": filled.save,
        "kept.parquet": filled.keep,
        "cells.csv": filled.save_cells,
        "preview.json": lambda file: file.write(filled.preview().model_dump_json().encode()),
    }
    return Product(filled, files)


def _job(workspace: Workspace) -> _Job:
    if _Job not in workspace.cache:
        options = workspace.options
        options.check_kind("table")
        sheet = read_table(workspace.source("table"), options)
        layout = Layout.of(sheet.measurements)
        periods: list[int | str] = [0, *filter(None, [layout.period_for(options)])]
        held, solver = (
            layout.held_out(random_for("holdout", options.seed or 0)),
            options.updated(neighbours=None),
        )
        tunings = [Tuning(layout.task(period, held=held), solver, _NOT_SEARCHED) for period in periods]
        workspace.cache[_Job] = _Job(sheet, layout, periods, tunings)
    return workspace.cache[_Job]


PARTS: dict[str, Part] = {"read": read} | {
    label: partial(_search, label) for form in _FORMS for label in (form, f"{form}sample")
}
