"""`base_job`: new entries are added to those of an earlier job, whose options and factors go on."""

from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from lrbpdn.data import Cells, Entries, ids
from lrbpdn.embeddings.sorting import on_axes, sort_cells
from lrbpdn.errors import InputError, OptionError
from lrbpdn.io import read_kept
from lrbpdn.io.events import RANKING
from lrbpdn.io.kept import is_kept
from lrbpdn.io.reader import read_entries
from lrbpdn.model.intervals import Calibration
from lrbpdn.model.model import Model
from lrbpdn.options import READING_OPTIONS, Options
from lrbpdn.options.request import SCALES, TARGETS
from lrbpdn.search.probe import edge
from lrbpdn.workflows.checkpoint import Choice
from lrbpdn.workflows.events import cells_of
from lrbpdn.workflows.workspace import Workspace

_FEWEST_ERRORS = 200
"""New entries that can calibrate intervals, where the base has none."""
_COLUMNS = ("row_column", "col_column", "value_column", "weight_column")


def inherited(options: Options, base: Model, inputs: Container[str]) -> Options:
    """The base's options, under those that were given. Of how it was read, the names of its columns go on."""
    own = Options.parse(base.result.options)
    if own.transform not in (None, "none") or own.reciprocity:
        detail = (
            "base_job is a seismic slice, whose cells were renumbered. Send all entries, with warm_start."
        )
        raise OptionError(detail, "conflicting_options", "base_job")
    objective = own.objective or "values"
    if options.objective not in (None, objective):
        detail = f"base_job has objective={objective}. Leave objective out, or send all entries as a new job."
        raise OptionError(detail, "conflicting_options", "objective")
    dropped = [*set(READING_OPTIONS) - set(_COLUMNS), "init", "prior_job", "time_limit"]
    dropped += TARGETS if any(getattr(options, name) is not None for name in TARGETS) else ()
    dropped += [name for name, _ in SCALES.values()] if options.penalty else ()
    if "priors" not in inputs:
        dropped += ["prior_rank"] if own.pattern_rank else ["prior_rank", "omega"]
    kept = own.updated(**dict.fromkeys(dropped), objective=objective).named()
    return Options.parse(kept | options.named())


def appended(workspace: Workspace, options: Options, base: Model) -> Cells:
    """A cell that is given again takes the new value, and events add up."""
    theirs = {name: base.result.options.get(name) for name in READING_OPTIONS}
    path, ranking = workspace.source("base_entries"), options.objective == "ranking"
    if isinstance(path, Path) and is_kept(path):
        old = read_kept(path, Entries)
    else:
        old = read_entries(path, options.updated(**theirs))
        old = cells_of(old, options.updated(**theirs)).entries()
    try:
        new = read_entries(workspace.source("entries"), options)
    except (InputError, OptionError) as error:  # Tonight's file may have another form, or the base's layout.
        plain = options.updated(**{name: getattr(workspace.options, name) for name in _COLUMNS})
        for other in (plain, Options.parse(theirs | options.named())):
            with suppress(InputError, OptionError):
                new = read_entries(workspace.source("entries"), other)
                break
        else:
            if RANKING in error.detail:
                fix = "base_job was fitted to values, so its new entries need them too."
                raise InputError(error.detail.replace(RANKING, fix), error.code, error.field) from None
            raise error
    cells = cells_of(new, options)
    axes = ids.united(old.row_ids, new.row_ids), ids.united(old.col_ids, new.col_ids)
    both = [on_axes(each, *axes) for each in (old, cells.entries())]
    row, col, value = (
        np.concatenate([getattr(each, name) for each in both]) for name in ("row", "col", "value")
    )
    weight = None
    if any(each.weight is not None for each in both):
        weight = np.concatenate(
            [np.ones(len(each.row)) if each.weight is None else each.weight for each in both]
        )
    positions = (
        all(np.array_equal(axis, np.arange(len(axis))) for axis in axes) and old.reading.ids == "positions"
    )
    reading = cells.reading.model_copy(update={"ids": "positions" if positions else "labels"})
    merged = sort_cells(Entries(row, col, value, weight, *axes, reading), "sum" if ranking else "last")
    return replace(merged, warnings=cells.warnings)


def going_on(choice: Choice, asked: Options, base: Model, cells: Cells) -> Choice:
    """The base's ridge grows with the entries, as a search's does, and its intervals still hold."""
    options, calibration = choice.options, base._extras.calibration
    if options.ridge is not None and asked.ridge is None:
        growth = edge(len(cells), cells.shape) / edge(base.result.entries, base.result.shape)
        options = options.updated(ridge=float(f"{options.ridge * growth:.6g}"))
    if calibration is None and not base._extras.ranking:
        i = ids.locate(base.row_ids, cells.row_ids)[cells.by_row.owners()]
        j = ids.locate(base.col_ids, cells.col_ids)[cells.by_row.index]
        if np.count_nonzero(new := ~base._extras.seen.has(i, j)) >= _FEWEST_ERRORS:
            errors = cells.by_row.value[new] - base._values(i[new], j[new], False)
            calibration = Calibration.of(errors, base._extras.seen.support(i[new], j[new]), -1)
    return replace(choice, options=options, calibration=calibration)
