"""Which objective some entries have, and their cells under it."""

import numpy as np

from lrbpdn.data import Cells, Entries
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.errors import InputError
from lrbpdn.options import Options


def are_events(entries: Entries) -> bool:
    """Whether the input has no values. A matrix names no columns at all."""
    return "row" in entries.reading.columns and "value" not in entries.reading.columns


def with_objective(entries: Entries, options: Options) -> Options:
    """Entries that all have one value, above zero, say only which cells were chosen."""
    if options.may_rank and not options.objective and len(entries.value) > 1:
        first = entries.value[0]
        same = not np.iscomplexobj(first) and first > 0 and (entries.value == first).all()
        options = options.updated(objective="ranking") if same else options
    if are_events(entries):
        options = options.updated(objective="ranking")
    options.check_objective()
    return options


def cells_of(entries: Entries, options: Options) -> Cells:
    """Under ranking, repeated events add up, and a cell whose value is 0 has had none."""
    if options.objective != "ranking":
        return sort_cells(entries, options.duplicates)
    if np.iscomplexobj(entries.value) or entries.value.min() < 0 or not entries.value.any():
        detail = (
            "Under ranking a value is a count or a strength, from 0 up, and these are not, or all are 0. "
            "Leave out the entries that stand for dislike, or set objective=values."
        )
        raise InputError(detail, "invalid_value")
    cells = sort_cells(entries, options.duplicates or "events")
    return cells if cells.by_row.value.all() else cells.subset(cells.by_row.value > 0)
