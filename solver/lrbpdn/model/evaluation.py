"""A model's score on entries that it was not fitted to."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lrbpdn.data import Array, Entries, Evaluation, SparseRows, ids, root_mean_square
from lrbpdn.errors import InputError, OptionError
from lrbpdn.io.reader import read_entries
from lrbpdn.model.list_scores import list_scores, relevance
from lrbpdn.options import READING_OPTIONS, Options

if TYPE_CHECKING:
    from lrbpdn.model.model import Model

_MOST_SCORES = 1e9
"""Rows times columns that lists are judged on. Beyond it, evenly spaced rows stand for all."""


def evaluate(model: "Model", source: Any, against: "Model | None", given: Mapping[str, Any]) -> Evaluation:
    """The entries are read as the model's own were, unless `given` says otherwise."""
    asked = Options.parse(given).named()
    if wrong := asked.keys() - READING_OPTIONS:
        name = wrong.pop()
        raise OptionError(f"{name} is for a fit, and nothing is fitted here. Leave it out.", field=name)
    own = {name: model.result.options.get(name) for name in READING_OPTIONS if name != "time_column"}
    objective = "ranking" if model._extras.ranking else "values"
    entries = _read(source, Options.parse(own | asked | {"objective": objective}))
    return _judged(model, entries).model_copy(update={"against": against and _judged(against, entries)})


def _judged(model: "Model", entries: Entries) -> Evaluation:
    found = score(model, entries, with_lists=True)
    i, j = ids.locate(model.row_ids, entries.row_ids), ids.locate(model.col_ids, entries.col_ids)
    seen = np.count_nonzero(model._extras.seen.has(i[entries.row], j[entries.col]))
    if seen > found.entries / 2:
        found.warnings.append(f"The model was fitted to {seen:,} of these cells. Score it on newer entries.")
    return found


def _read(source: Any, options: Options) -> Entries:
    """As freely as a validation file, though to the caller these are the entries."""
    try:
        return read_entries(source, options, "validation")
    except InputError as error:
        detail = error.detail.removeprefix("In the validation: ").replace(
            "read the validation.", "read them."
        )
        raise InputError(
            detail, error.code, "entries" if error.field == "validation" else error.field
        ) from None


def score(model: "Model", entries: Entries, with_lists: bool) -> Evaluation:
    rows, cols = entries.row_ids[entries.row], entries.col_ids[entries.col]
    unknown, warnings = int(np.count_nonzero(~model.known(rows, cols))), list(entries.warnings)
    shape, count = model.result.shape, len(rows)
    if entries.reading.ids == "positions" and entries.shape == shape[::-1] != shape:
        warnings.append(f"Its shape is {entries.shape}, and the matrix has {shape}. Is it transposed?")
    elif unknown > count / 2:
        warnings.append(f"{unknown:,} of {count:,} entries have an id that was not fitted. Check the ids.")
    fields: dict[str, Any] = {} if model._extras.ranking else _errors(model, entries, rows, cols)
    if with_lists and not (
        model._extras.survey or np.iscomplexobj(model.L) or np.iscomplexobj(entries.value)
    ):
        fields |= _lists(model, entries)
    return Evaluation(**fields, entries=count, unknown=unknown, warnings=warnings)


def _errors(model: "Model", entries: Entries, rows: Array, cols: Array) -> dict[str, float | None]:
    roots = 1.0 if entries.weight is None else np.sqrt(entries.weight / entries.weight.mean())
    (i, j), nobody = model._cells(rows, cols), np.full(len(rows), -1)
    of_row, of_col, mean = (
        model._values(*at, False) for at in ((i, nobody), (nobody, j), (nobody[:1], nobody[:1]))
    )
    guesses = {"rmse": model._values(i, j, False), "mean_rmse": mean, "biases_rmse": of_row + of_col - mean}
    errors = {name: root_mean_square(roots * (entries.value - guess)) for name, guess in guesses.items()}
    size = root_mean_square(roots * entries.value)
    return {**errors, "snr_db": 20 * math.log10(size / errors["rmse"]) if errors["rmse"] and size else None}


def _lists(model: "Model", entries: Entries) -> dict[str, float]:
    """A list leaves out what its row has, so those entries do not count. An unknown column is a miss."""
    i, j = ids.locate(model.row_ids, entries.row_ids), ids.locate(model.col_ids, entries.col_ids)
    step = int(len(i) * len(model.R) // _MOST_SCORES) + 1
    wanted = ~model._extras.seen.has(i[entries.row], j[entries.col]) & (entries.row % step == 0)
    wanted &= entries.value > 0 if model._extras.ranking else True
    if not wanted.any():
        return {}
    j = np.where(j < 0, len(model.R) + np.arange(len(j)), j)
    keys, cell = np.unique(
        entries.row[wanted].astype(np.int64) << 32 | j[entries.col[wanted]], return_inverse=True
    )
    values = np.bincount(cell, entries.value[wanted]) / (1 if model._extras.ranking else np.bincount(cell))
    used, start = np.unique(keys >> 32, return_index=True)
    truth = SparseRows(np.append(start, len(keys)), keys & 0xFFFFFFFF, relevance(values))
    X, own, _ = model._queries.rows(entries.row_ids[used])
    return list_scores(model._queries.listers[1], X, own, truth)
