"""The best few of an axis, by score."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from lrbpdn.data import Array, ids
from lrbpdn.errors import InputError

_GROUP = 16
"""Scores are first compared this many at a time, which vectorises, and only the groups' best are sorted."""


class _Three(NamedTuple):
    ids: Array
    scores: Array
    known: bool
    """Whether the model has data on what was asked about. If not, the ranking is the fallback's."""


class Ranking(_Three):
    """Ids and their scores, best first. It unpacks into `ids`, `scores` and `known`."""

    because: list[Array] | None = None
    """With `explain`: for each item, the row's own columns that support it most."""
    features: list[dict[str, Any]] | None = None
    """With `show`: those columns of each item."""
    unknown: Sequence[int | str] = ()
    """The columns in `entries` that the model does not have."""
    titles: Mapping[int | str, str] = MappingProxyType({})
    """By id, for the items, their reasons and what `similar` was asked about, if their table has titles."""

    def carrying(self, **more: Any) -> Self:
        vars(self).update(more)
        return self

    def _as_json(self, name: str, axis: Array | None) -> dict[str, Any]:
        """As the service and the command give it. With no `axis`, the ids came as JSON."""

        def listed(chosen: Array) -> Any:
            return chosen.tolist() if axis is None else ids.to_json(axis, chosen)

        fields = {
            name: listed(self.ids),
            "scores": self.scores.tolist(),
            "known": self.known,
            "because": self.because and [listed(reasons) for reasons in self.because],
            "features": self.features,
            "titles": {str(id): title for id, title in self.titles.items()} or None,
        }
        return {key: value for key, value in fields.items() if value is not None}


class Rankings(NamedTuple):
    """A list for each of some rows."""

    ids: list[Array]
    scores: list[Array]
    known: Array


def best(scores: Array, n: int) -> Array:
    """In each row, the positions of the top `n` that are above −∞, and then −1. Ties go in order."""
    count, width = scores.shape
    floor, groups = np.full((count, 1), np.finfo(scores.dtype).min), width // _GROUP
    if width > n:
        peaks = (
            scores
            if groups < 2 * n
            else scores[:, : groups * _GROUP].reshape(count, _GROUP, groups).max(axis=1)
        )
        floor = np.maximum(floor, np.partition(peaks, -n, axis=1)[:, -n, None])
    row, col = np.divmod(np.flatnonzero(scores >= floor), width)
    order, first = np.lexsort((-scores[row, col], row)), np.searchsorted(row, np.arange(count))
    place, top = np.arange(len(row)) - first[row], np.full((count, min(n, width)), -1)
    top[row[place < n], place[place < n]] = col[order[place < n]]
    return top


def check_counts(**given: Any) -> None:
    for name, value in given.items():
        if value is not None and not (isinstance(value, int | np.integer) and value >= (name == "n")):
            raise InputError(f"{name} is {value!r}. Give a whole number from 1.", "invalid_query", name)


def format_of(file: object, format: str | None) -> str:
    """For a file of lists: the one that is named, or else that of a path's suffix, or else parquet."""
    suffix = Path(file).suffix[1:].lower() if isinstance(file, str | os.PathLike) else ""
    if (format := format or suffix or "parquet") not in ("parquet", "csv"):
        detail = f"Lists cannot be saved as {format!r:.40}. Use parquet or csv, as the suffix or as format."
        raise InputError(detail, "invalid_query", "format")
    return format


def cosines(vectors: Array, lengths: Array, position: int) -> Array:
    """Between one row of `vectors` and each of them; zero where either is zero."""
    products = (vectors @ vectors[position].conj()).real
    scale = lengths * lengths[position]
    result: Array = np.divide(products, scale, out=np.zeros_like(products), where=scale > 0).clip(-1, 1)
    return result
