"""The last step for a table: each form's guesses, their blend, and how far to trust it."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array, Result, random_for
from lrbpdn.data.table import Filling, Measurements
from lrbpdn.io.faults import listed
from lrbpdn.model.model import Model
from lrbpdn.options import AUTO, Options
from lrbpdn.options.declared import DECLARED
from lrbpdn.workflows.table import series
from lrbpdn.workflows.table.blend import Blend, Guesses
from lrbpdn.workflows.table.layout import SHARE, WIDEST, Layout
from lrbpdn.workflows.table.rows import NEIGHBOURS, RowModel
from lrbpdn.workflows.table.trust import errors_of, suspects_of

_FOLD_CELLS, _MOST_FOLDS = 150_000, 8
"""Cells that the fits for the blend may take together, and the most such fits, for a small table."""
_SLIGHT = 0.03
"""A form with less of the weight than this is not worth its time when the options are sent again."""
_FOLD_SIZE, _LEAST_SHARE = 1500, 0.02
"""Cells in a fold, where the table can spare them. Errors grow with each that is gone, so few are taken."""
_EXACT = 1e-3
"""Below this misfit, some columns are sums of others. The fit then crawls, and more sweeps change no cell."""
_FEWEST = 3

Factored = Callable[[int | str, Array | None], Model]
"""Fits the matrix that is folded by a period, without the scores that are hidden."""


@dataclass(frozen=True)
class Filler:
    """The forms that a table is filled by."""

    layout: Layout
    periods: list[int | str]
    """One for each matrix that is factored; 0 is the scores as they lie."""
    factored: Factored | None
    neighbours: int

    def guesses(self, hidden: Array | None) -> tuple[Guesses, list[Model]]:
        """For the hidden cells, or else for the empty ones."""
        layout, places = self.layout, self.layout.places
        scores = layout.scores if hidden is None else np.where(hidden, np.float32("nan"), layout.scores)
        wanted, found = np.isnan(scores) if hidden is None else hidden, {}
        models = [self.factored(period, hidden) for period in self.periods] if self.factored else []
        column = np.nonzero(wanted)[1]
        for period, model in zip(self.periods, models, strict=True):
            cells = (at[wanted] for at in layout.cells_at(period))
            found[f"period {period}"] = model.predict(*cells) / layout.gain[column]
        deviation, classes = np.ones(len(column), np.float32), np.zeros(len(column), np.int8)
        if self.neighbours:
            more, deviation = RowModel.of(scores, self.neighbours).guesses(scores, wanted)
            found |= more
        if places is not None:
            classes, deviation = series.gap_classes(np.isnan(scores), places)[wanted], np.ones_like(deviation)
            found |= {"interpolated": series.interpolated(scores, places)[wanted]} if self.neighbours else {}
        return Guesses(np.column_stack(list(found.values())), column, classes, deviation), models

    def blend(self, seed: int) -> tuple[Blend | None, list[Array], list[Array]]:
        """As did best on some folds of held-out cells; with those folds, and its value at their cells."""
        scores, rng = self.layout.scores, random_for("folds", seed)
        share = min(max(_FOLD_SIZE / scores.size, _LEAST_SHARE), SHARE)
        drawn = (
            self.layout.held_out(rng, share) for _ in range(min(_FOLD_CELLS // scores.size + 1, _MOST_FOLDS))
        )
        if not (folds := [fold for fold in drawn if fold.any()]):
            return None, [], []
        held, truth = (
            [self.guesses(fold)[0] for fold in folds],
            np.concatenate([scores[fold] for fold in folds]),
        )
        blend = Blend.of(Guesses.joined(held), truth, scores.shape[1], series.CLASSES)
        return blend, folds, [blend.value(each) for each in held]


def neighbours_for(layout: Layout, options: Options) -> int:
    if options.neighbours not in (None, AUTO):
        return options.neighbours
    wanted = options.neighbours == AUTO or not options.has_target
    return NEIGHBOURS if wanted and layout.scores.shape[1] <= min(WIDEST, len(layout.scores)) else 0


def fill(filler: Filler, table: Measurements, options: Options, candidates: int) -> Filling:
    layout, back, empty = filler.layout, filler.layout.standardiser, np.isnan(filler.layout.scores)
    (blend, folds, guessed), (cells, models) = filler.blend(options.seed or 0), filler.guesses(None)
    scores, width = layout.scores.copy(), np.full(empty.shape, np.nan, np.float32)
    if blend:
        width[empty] = blend.half_width(cells, options.coverage or DECLARED["coverage"].default)
    scores[empty] = blend.value(cells) if blend else cells.values.mean(axis=1)
    given, numeric = ~np.isnan(layout.values), np.isin(back.kinds, ("number", "whole"))
    values = np.where(given, layout.values, back.values(scores))
    bounds = (np.where(~given & numeric, back.values(scores + side * width), np.nan) for side in (-1, 1))
    values, lower, upper = (x.T if layout.across else x[np.argsort(layout.order)] for x in (values, *bounds))
    columns, held_out = errors_of(layout, table, folds, guessed, candidates)
    folds_help = (
        not blend or len(models) < 2 or blend.weights[cells.gap_class, 1].sum() > _SLIGHT * len(cells.column)
    )
    chosen = {"period": filler.periods[-1] if folds_help else 0, "neighbours": filler.neighbours}
    result = models[0].result
    changes = {
        "shape": table.values.shape,
        "entries": int(np.count_nonzero(given)),
        "held_out": held_out,
        "columns": columns,
        "suspects": suspects_of(layout, table, models[0], filler.neighbours > 0),
        "options": result.options | chosen,
        "warnings": _warnings(result, table, options, bool(folds)),
    }
    return Filling(values, lower, upper, result.model_copy(update=changes))


def _warnings(result: Result, table: Measurements, options: Options, held_out: bool) -> list[str]:
    """In a table's terms. The solver's own speak of entries and scores, which the user never gave."""
    silent = "no entries|disconnected|held out|to choose options on"
    if options.max_sweeps is None and result.misfit < _EXACT:
        silent += "|stopped at max_sweeps"
    warnings = [warning for warning in result.warnings if not re.search(silent, warning)]
    counts = np.count_nonzero(~np.isnan(table.values), axis=0)
    if not held_out:
        warnings.append("There are too few values to hold any out, so there are no errors or bounds.")
    elif (few := np.flatnonzero(counts < min(_FEWEST, len(table.values)))).size:
        warnings.append(
            f"There are fewer than {_FEWEST} values in {listed(table.names[at] for at in few)}, so what was "
            "filled in there is a guess, and its bounds are too narrow. Give more values."
        )
    return warnings
