"""How each kind of column becomes features. The rows that have any have a mean square norm of 1.

Each `fitted` gives None for a column that tells no rows apart.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.data.attributes import Spelling, counted, is_list, is_missing
from lrbpdn.errors import InputError

_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)
"""The quantiles at which the soft bins peak: enough for a hump or a step."""
_BINS_SHARE = 1 / 3
"""Of a number's square norm. A trend is the commoner effect, so it gets the rest."""
_FARTHEST = 4.0
"""In typical deviations from the median, once asinh has drawn the tails in. An outlier stops there."""
_UNSPACED = "\u3040-\u30ff\u3400-\u9fff"
_WORD = re.compile(rf"[{_UNSPACED}]|[^\W{_UNSPACED}]+")
"""Chinese and Japanese have no spaces, so each character stands for a word."""


@dataclass(frozen=True)
class NumberCode:
    """A number or a date: a trend, linear near the median and logarithmic far from it, and soft bins."""

    spelling: Spelling
    median: float
    spread: float
    knots: Array
    mean: Array
    scale: Array

    @classmethod
    def fitted(cls, spelling: Spelling, numbers: Array, bins: bool) -> Self | None:
        given = numbers[~np.isnan(numbers)]
        if not len(given) or given.min() == given.max():
            return None
        median = float(np.quantile(given, 0.5, method="lower"))
        deviations = np.abs(given[given != median] - median)
        # A column that is nearly all one value, such as a tag's 0 and 1, is left sparse.
        sparse = 4 * len(deviations) < len(given)
        if sparse and len(deviations) < 2:
            return None
        knots = np.unique(np.quantile(given, _KNOTS, method="nearest"))
        knots = knots if bins and not sparse and len(knots) > 2 else knots[:0]
        code = cls(spelling, median, 2 * float(np.median(deviations)), knots, np.zeros(1), np.ones(1))
        terms = code.features(given)
        mean = terms.mean(axis=0) * (not sparse)
        squares = ((terms - mean) ** 2).mean(axis=0)
        scale = np.full(len(squares), np.sqrt(_BINS_SHARE / (squares[1:].sum() or 1)))
        scale[0] = np.sqrt((1 - _BINS_SHARE * bool(len(knots))) / squares[0])
        return replace(code, mean=mean, scale=scale)

    @property
    def width(self) -> int:
        return 1 + len(self.knots)

    def features(self, numbers: Array) -> Array:
        trend = np.clip(2 * np.arcsinh((numbers - self.median) / self.spread), -_FARTHEST, _FARTHEST)
        hats = [np.interp(numbers, self.knots, peak) for peak in np.eye(len(self.knots))]
        return np.nan_to_num((np.column_stack([trend, *hats]) - self.mean) * self.scale)

    def of_value(self, value: Any, name: str) -> Array:
        return self.features(np.array([self.spelling.number(value, name, "features")]))


@dataclass(frozen=True)
class TermCode:
    """A category, the items of a list or the words of a text: TF-IDF, in rows of norm 1."""

    spelling: Spelling
    by_words: bool
    terms: list[str]
    weights: Array

    @classmethod
    def fitted(
        cls, spelling: Spelling, by_words: bool, cells: Sequence[Any], places: Array
    ) -> tuple[Self, Any] | None:
        """With the features of the rows, whose cells are at `places`, so that each cell is split once."""
        split = cls(spelling, by_words, [], np.zeros(0))._terms
        lists = [*map(split, cells), []]
        terms = sorted(set(chain.from_iterable(lists)))
        counts = counted(lists, {term: at for at, term in enumerate(terms)})[places.astype(np.intp)]
        rows = np.bincount(counts.indices, minlength=len(terms))
        kept = np.flatnonzero((rows > 1) & (rows < len(places)))
        if not len(kept):
            return None
        weights = np.log1p(len(places) / rows[kept]).astype(np.float32)
        code = cls(spelling, by_words, [terms[at] for at in kept], weights)
        return code, code._weighed(counts[:, kept])

    @property
    def width(self) -> int:
        return len(self.terms)

    def of_value(self, value: Any, name: str) -> Any:
        if any(isinstance(item, Mapping) or is_list(item) for item in (value if is_list(value) else [value])):
            detail = (
                f"features gives {value!r:.80} for {name!r:.80}. That column takes text, or a list of it."
            )
            raise InputError(detail, "invalid_query", "features")
        return self._weighed(counted([self._terms(value)], self._places))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {term: at for at, term in enumerate(self.terms)}

    def _terms(self, cell: Any) -> list[str]:
        if isinstance(cell, str):
            items = self.spelling.items(_folded(cell))
        else:
            items = [_folded(item) for item in self.spelling.items(cell)]
        return _WORD.findall(" ".join(items)) if self.by_words else items

    def _weighed(self, counts: Any) -> Any:
        counts.data = (1 + np.log(counts.data)) * self.weights[counts.indices]
        counts.data /= np.repeat(np.sqrt(counts.power(2).sum(axis=1)), np.diff(counts.indptr))
        return counts


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


@dataclass(frozen=True)
class VectorCode:
    """A vector, centred and scaled as a whole so that its geometry stays. A sparse one is only scaled."""

    mean: Array
    scale: float

    @classmethod
    def fitted(cls, vectors: Any) -> Self | None:
        if isinstance(vectors, np.ndarray):
            given = ~np.isnan(vectors)
            mean = np.nansum(vectors, axis=0, dtype=np.float64) / np.maximum(given.sum(axis=0), 1)
            squares, count = np.nansum((vectors - mean) ** 2), np.count_nonzero(given.any(axis=1))
        else:
            mean, count = np.zeros(vectors.shape[1]), np.count_nonzero(np.diff(vectors.indptr))
            squares = np.sum(np.square(vectors.data, dtype=np.float64))
        return cls(mean, float(np.sqrt(count / squares))) if squares > 0 else None

    @property
    def width(self) -> int:
        return len(self.mean)

    def features(self, vectors: Any) -> Any:
        if isinstance(vectors, np.ndarray):
            return np.nan_to_num((vectors - self.mean) * self.scale, copy=False)
        return vectors * self.scale

    def of_value(self, value: Any, name: str) -> Any:
        try:
            vector = np.full(self.width, np.nan) if is_missing(value) else np.asarray(value, float)
        except (TypeError, ValueError, OverflowError):
            vector = np.zeros(0)
        with np.errstate(over="ignore"):
            if (
                vector.shape == (self.width,)
                and not np.isinf(((vector - self.mean) * self.scale).astype(np.float32)).any()
            ):
                return self.features(vector[None])
        detail = (
            f"features gives {value!r:.80} for {name!r:.80}. That column takes {self.width} finite numbers."
        )
        raise InputError(detail, "invalid_query", "features")


Code = NumberCode | TermCode | VectorCode
