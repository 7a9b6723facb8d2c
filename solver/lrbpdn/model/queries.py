"""From what a query names, by id, to lists of positions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from lrbpdn.data import Array, SparseRows, ids
from lrbpdn.errors import InputError
from lrbpdn.model.described import Described
from lrbpdn.model.factors_file import Extras
from lrbpdn.model.fold_in import EventsFoldIn
from lrbpdn.model.lists import Lister
from lrbpdn.model.ranking import best, cosines

if TYPE_CHECKING:
    from lrbpdn.data.catalogue import Catalogue

NewEntries = Any
"""(cols, values), or a mapping with those two keys. Under ranking, the cols alone will do."""


@dataclass(frozen=True, eq=False)
class Queries:
    """A model's two sides, with what lists need of them, each made when it is first asked for."""

    factors: tuple[Array, Array]
    ids: tuple[Array, Array]
    rank: int
    extras: Extras

    @cached_property
    def average(self) -> list[Array]:
        """The mean row of L and of R, over those with entries: the biases of the completed matrix."""
        pairs = zip(self.factors, self.extras.seen.counts, strict=True)
        return [X[counts > 0].mean(axis=0, dtype=np.result_type(X, np.float64)) for X, counts in pairs]

    @cached_property
    def known(self) -> list[Array]:
        pairs = zip(self.extras.seen.counts, self.extras.described, strict=True)
        return [(counts > 0) | (described.listed if described else False) for counts, described in pairs]

    @cached_property
    def listers(self) -> list[Lister]:
        extras, counts = self.extras, self.extras.seen.counts
        new = [self.known[side] & (counts[side] == 0) if extras.described[side] else None for side in (0, 1)]
        rows = Lister(self.factors[0], counts[0], new=new[0])
        return [
            rows,
            Lister(self.factors[1], counts[1], extras.ranking, extras.neighbours, extras.pool, new[1]),
        ]

    @cached_property
    def _lengths(self) -> list[Array]:
        return [np.linalg.norm(X[:, : self.rank], axis=1) for X in self.factors]

    def catalogue(self, side: int, field: str) -> "Catalogue":
        if not (described := self.extras.described[side]):
            name = ("row_features", "col_features")[side]
            detail = f"{field} needs the columns of a table, and this model has none. Fit it with {name}."
            raise InputError(detail, "invalid_query", field)
        return described.catalogue

    def titles(self, side: int, places: Array, reasons: list[Array] | None = None) -> dict[int | str, str]:
        """By id: of the ids at these places and of the `reasons`, where they have one."""
        if not (described := self.extras.described[side]) or not (name := described.catalogue.title):
            return {}
        if reasons:
            places = np.append(places, ids.locate(self.ids[side], np.unique(np.concatenate(reasons))))
        pairs = zip(self.ids[side][places].tolist(), described.catalogue.shown(places, [name]), strict=True)
        return {id: cells[name] for id, cells in pairs if cells[name] is not None}

    def rows(self, wanted: Any) -> tuple[Array, SparseRows, Array]:
        """Their factors, their entries, and whether each is known. A row that the model lacks is the average
        row. So is one with no entries under ranking, where it has no biases to make a list from.
        """
        places = ids.locate(self.ids[0], wanted)
        X, known = self.factors[0][places], (places >= 0) & self.known[0][places]
        if (absent := ~known if self.extras.ranking else places < 0).any():
            X[absent] = self.average[0]
        return X, self.extras.seen.pattern.rows(places), known

    def new_row(
        self, entries: NewEntries | None, features: Mapping[str, Any] | None
    ) -> tuple[Array, SparseRows, list[Any]]:
        """Its factor, its entries, and those of its columns that the model does not have."""
        x = self.average[0]
        if features is not None:
            self.catalogue(0, "features")
            x = cast(Described, self.extras.described[0]).row(features)
        cols, values = self._checked(entries) if entries is not None else ([], np.zeros(0))
        places = ids.locate(self.ids[1], cols)
        unknown = [np.asarray(cols[at], object).item() for at in np.flatnonzero(places < 0)]
        used = (places >= 0) & (values > 0 if self.extras.ranking else True)
        places, values = places[used], values[used]
        if self.extras.ranking:
            places, repeats = np.unique(places, return_inverse=True)
            values = np.bincount(repeats, values)
        if len(places):
            centre = None if features is None else x - self.average[0]
            x = self.extras.fold_in.row(self.factors[1], places, values, self.average[0], centre)
        return x, SparseRows(np.array([0, len(places)]), places, np.zeros(0)), unknown

    def _checked(self, entries: NewEntries) -> tuple[Any, Array]:
        def invalid(detail: str) -> InputError:
            return InputError(f"entries {detail}", "invalid_query", "entries")

        try:
            if isinstance(entries, Mapping):
                entries = entries["cols"], entries.get("values")
            elif self.extras.ranking and not any(np.ndim(part) for part in list(entries)[:1]):
                entries = entries, None
            cols, values = entries
            cols = ids.listed(cols)
            values = (
                np.ones(len(cols))
                if values is None and self.extras.ranking
                else np.array(values, float, ndmin=1)
            )
        except (KeyError, TypeError, ValueError):
            raise invalid("takes cols and values: ids, and numbers.") from None
        if entries[1] is None and not self.extras.ranking:
            raise invalid("has no values, and this model predicts them. Give one for each of cols.")
        if values.shape != (len(cols),):
            raise invalid(f"has {len(cols):,} cols and {values.size:,} values. Give one value for each.")
        usable = np.abs(values) < np.sqrt(np.finfo(self.factors[1].dtype).max)
        if not (usable := usable & ((values >= 0) | (not self.extras.ranking))).all():
            raise invalid(
                f"has the value {values[~usable][0]:g}. Give finite values, like those of the data."
            )
        return cols, values

    def lists(
        self, X: Array, own: SparseRows, n: int, exclude_seen: bool, exclude: Any, candidates: Any,
        min_count: int | None, where: Mapping[str, Any] | None,
    ) -> tuple[Array, Array]:  # fmt: skip
        lister, offered = (
            self.listers[1],
            None if where is None else self.catalogue(1, "where").matching(where),
        )
        if candidates is not None or len(ids.listed(exclude)):
            named = np.full(len(lister.R) + 1, candidates is None)  # An unknown id lands on the spare place.
            named[ids.locate(self.ids[1], () if candidates is None else candidates)] = True
            named[ids.locate(self.ids[1], exclude)] = False
            offered = named[:-1] if offered is None else offered & named[:-1]
        lister = lister if candidates is None else replace(lister, pool=None)
        return lister.lists(X, own, n, offered, exclude_seen, min_count)

    def nearest(
        self, side: int, wanted: Any, n: int, min_count: int | None, where: Mapping[str, Any] | None
    ) -> tuple[Array, Array, bool]:
        offered = True if where is None else self.catalogue(side, "where").matching(where)
        place = int(ids.locate(self.ids[side], [wanted])[0])
        if place < 0 or not self.known[side][place]:
            return np.zeros(0, int), np.zeros(0), False
        scores = np.where(
            offered, cosines(self.factors[side][:, : self.rank], self._lengths[side], place), -np.inf
        )
        scores[place] = -np.inf
        top = replace(self.listers[side], ranking=False).choose(scores[None], n, min_count)[0]
        return top[top >= 0], scores[top[top >= 0]], True

    def because(self, x: Array, own: Array, top: Array, count: int) -> list[Array]:
        """Under ranking, a score is a sum over the row's entries, and these are its largest terms. Otherwise
        they are the columns that are most like the item among those that the row likes.
        """
        R, fold_in, own = self.factors[1][:, : self.rank], self.extras.fold_in, np.unique(own)
        liking = R[own] @ x[: self.rank]
        if isinstance(fold_in, EventsFoldIn):
            weight = fold_in.roots[own] ** 2
            support = R[top] @ fold_in.solved(R, own, weight, R[own].T * weight)
            if near := self.extras.neighbours:
                links = ((near.index[own] == item) * near.strength[own] for item in top)
                support += np.reshape([(1 - liking) * link.sum(axis=1) for link in links], support.shape)
        else:
            support = (R[top] @ R[own].T) * np.maximum(liking, 0)
        support = np.where((support > 0) & (own != top[:, None]), support, -np.inf)
        return [self.ids[1][own[each[each >= 0]]] for each in best(support, count)]
