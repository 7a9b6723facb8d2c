"""From what each shard has of the factors and of the model, to the whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lrbpdn.data import Array, Entries
from lrbpdn.model.factors_file import Extras
from lrbpdn.model.fold_in import FoldIn
from lrbpdn.model.model import Model
from lrbpdn.model.seen import Seen
from lrbpdn.problem.estimate import Estimate
from lrbpdn.workflows.cluster.parts import joined_warnings
from lrbpdn.workflows.warnings import on_the_counts


def _pair(pairs: Sequence[Sequence[Array]], side: int) -> list[Array]:
    return [np.concatenate([pair[at] for pair in pairs]) if at == side else pairs[0][at] for at in (0, 1)]


def joined_estimate(parts: Sequence[Estimate], side: int) -> Estimate:
    L, R = _pair([(one.L, one.R) for one in parts], side)
    return Estimate(
        L, R, parts[0].offsets and _pair([one.offsets or [] for one in parts], side), parts[0].ridge
    )


def joined_model(parts: Sequence[tuple[Model, tuple[str, ...]]], outline: Entries, side: int) -> Model:
    """Each part comes with the warnings on its own cells."""
    models, axes = [model for model, _ in parts], (outline.row_ids, outline.col_ids)
    L, R = _pair([(one.L, one.R) for one in models], side)
    extras, results = _extras([one._extras for one in models], side), [one.result for one in models]
    warnings = [
        *joined_warnings([*outline.warnings, *(warning for _, own in parts for warning in own)]),
        *([] if extras.ranking else on_the_counts(axes, extras.seen.counts, (None, None))),
        *(warning for one in results for warning in one.warnings),
    ]
    reading = outline.reading.model_copy(
        update={"merged": sum(one.input.merged for one in results if one.input)}
    )
    changes = {"input": reading, "warnings": list(dict.fromkeys(warnings)), "shards": len(parts)}
    return Model(L, R, *axes, results[0].model_copy(update=changes), _extras=extras)


def _extras(parts: Sequence[Extras], side: int) -> Extras:
    first = replace(parts[0], seen=_seen([one.seen for one in parts], side))
    if not side:
        return first

    def joined(part: str, field: str) -> Array:
        """What has a row for each column."""
        return np.concatenate([getattr(getattr(one, part), field) for one in parts])

    pool = first.pool and replace(first.pool, vectors=joined("pool", "vectors"))
    if isinstance(first.fold_in, FoldIn):
        return replace(
            first, pool=pool, fold_in=replace(first.fold_in, loadings=joined("fold_in", "loadings"))
        )
    return replace(first, fold_in=replace(first.fold_in, roots=joined("fold_in", "roots")))


def _seen(parts: Sequence[Seen], side: int) -> Seen:
    limits = np.array([min(one.limits[0] for one in parts), max(one.limits[1] for one in parts)])
    counts = [one.counts[0] for one in parts]
    start = np.append(0, np.cumsum(np.sum(counts, axis=0) if side else np.concatenate(counts)))
    if not side:
        return Seen(
            start.astype(np.uint64), np.concatenate([one.cols for one in parts]), parts[0].col_counts, limits
        )
    col_counts = np.concatenate([one.col_counts for one in parts])
    cols = np.empty(start[-1], np.uint16 if len(col_counts) <= 1 << 16 else np.uint32)
    free, before = start[:-1].copy(), 0
    for one, count in zip(parts, counts, strict=True):
        places = np.repeat(free - one.start[:-1].astype(np.int64), count) + np.arange(len(one.cols))
        cols[places] = one.cols.astype(cols.dtype) + before
        free, before = free + count, before + len(one.col_counts)
    return Seen(start.astype(np.uint64), cols, col_counts, limits)
