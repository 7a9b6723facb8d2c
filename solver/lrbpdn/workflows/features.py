"""Tables of features: their ids join the matrix, and those with no entries get their factors from them."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from lrbpdn.data import Array, Cells, ids, random_for, squared
from lrbpdn.data.features import Features
from lrbpdn.data.result import FeatureUse
from lrbpdn.embeddings.sorting import on_axes, sort_cells
from lrbpdn.errors import InputError, OptionError
from lrbpdn.io import read_features
from lrbpdn.model.described import Described
from lrbpdn.model.model import Model
from lrbpdn.options import Options
from lrbpdn.problem.features import leading_directions, regression, sketch, without_noise
from lrbpdn.workflows.completion import Task
from lrbpdn.workflows.workspace import Workspace

ROLES = ("row_features", "col_features")
Tables = list[Features | None]


def read_tables(workspace: Workspace, options: Options) -> Tables:
    if options.transform not in (None, "none") or options.reciprocity:
        for role in workspace.inputs.keys() & ROLES:
            detail = f"{role} describes ids, and a seismic transform renumbers them. Leave it out."
            raise OptionError(detail, "conflicting_options", role)
    return [
        read_features(workspace.source(role), options, role) if role in workspace.inputs else None
        for role in ROLES
    ]


def with_their_ids(cells: Cells, tables: Tables) -> Cells:
    """With an empty row or column for each id that only a table has. A stated shape stays as it is."""
    own, warnings = (cells.row_ids, cells.col_ids), list(cells.warnings)
    axes = list(own)
    for side, table in enumerate(tables):
        if table is None:
            continue
        if not (found := ids.locate(own[side], table.ids) >= 0).any():
            its, theirs = table.ids[0].item(), own[side][0].item()
            detail = (
                f"No id of {ROLES[side]} is among those of the entries: it has {its!r:.80}, and they have "
                f"{theirs!r:.80}. Use the same ids in both, and put them in the table's first column."
            )
            raise InputError(detail, "invalid_features", ROLES[side])
        warnings += table.warnings
        if cells.reading.ids == "labels":
            axes[side] = ids.united(own[side], table.ids)
        elif not found.all():
            warnings.append(
                f"{np.sum(~found):,} ids of {ROLES[side]} lie outside the shape, and were left out."
            )
    if all(len(axis) == len(before) for axis, before in zip(axes, own, strict=True)):
        return replace(cells, warnings=tuple(warnings))
    entries = on_axes(cells.entries(), axes[0], axes[1])
    return replace(sort_cells(entries), warnings=tuple(warnings))


def with_directions(task: Task, tables: Tables, seed: int) -> Task:
    U, V = (
        _directions(task.cells, side, table, seed) if table and table.matrix.shape[1] else None
        for side, table in enumerate(tables)
    )
    return replace(task, features=(U, V))


def _directions(cells: Cells, side: int, table: Features, seed: int) -> Array:
    sparse, rng = cells.by_row, random_for("features", seed)
    F, places = _aligned(table, (cells.row_ids, cells.col_ids)[side])
    counts = np.bincount(sparse.index, minlength=cells.shape[1]) if side else sparse.counts
    if len(table.blocks) > 1 and counts[places >= 0].any():
        values = sparse.value.real - sparse.value.real.mean()
        where = sparse.index.view(np.int32), sparse.start.astype(np.int64)
        both = (np.ones_like(values), values / (np.abs(values).max() or 1))
        matrices = (scipy.sparse.csr_array((each, *where), cells.shape) for each in both)
        Y = np.hstack([sketch(A.T if side else A, rng) for A in matrices])
        F = without_noise(F, list(table.blocks.values()), Y, counts * (places >= 0), rng)
    return leading_directions(F, counts, rng)


def described(model: Model, tables: Tables, seed: int) -> Model:
    factors, counts, kept, uses = (
        [model.L, model.R],
        model._extras.seen.counts,
        list(model._extras.described),
        {},
    )
    for side, table in enumerate(tables):
        if table is None:
            continue
        (F, places), other = _aligned(table, model.axes[side]), factors[1 - side]
        listed, fitted = places >= 0, counts[side] > 0
        importance = np.sqrt(np.average(squared(other), 0, counts[1 - side]))
        parts, rng = list(table.blocks.values()), random_for("features", seed)
        intercept, B = regression(F, parts, factors[side], importance, counts[side] * listed, rng)
        factors[side][listed & ~fitted] = intercept + F[listed & ~fitted] @ B
        kept[side] = Described(
            listed, table.catalogue.take(places), table.encoder, intercept, B[: 0 if side else None]
        )
        matched, unmatched, added = (
            int(np.sum(x)) for x in (listed & fitted, ~listed & fitted, listed & ~fitted)
        )
        uses[ROLES[side]] = FeatureUse(columns=table.taken, matched=matched, unmatched=unmatched, added=added)
    extras = replace(model._extras, described=(kept[0], kept[1]))
    return replace(model, result=model.result.model_copy(update=uses), _extras=extras)


def _aligned(table: Features, axis: Array) -> tuple[Any, Array]:
    """The features of each id of an axis, or zeros; and its place in the table, or −1."""
    places = ids.locate(table.ids, axis)
    F = (table.matrix[places.clip(0)] * (places >= 0)[:, None]).tocsr()
    F.eliminate_zeros()
    return F, places
