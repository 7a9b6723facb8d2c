"""The best few of an axis, by score."""

from typing import NamedTuple

import numpy as np

from lrbpdn.data import Array
from lrbpdn.errors import InputError

DEFAULT_MIN_COUNT = 5


class Ranking(NamedTuple):
    """Ids and their scores, best first."""

    ids: Array
    scores: Array
    known: bool
    """Whether the model has data on what was asked about. If not, the ranking is the fallback's."""


def best(scores: Array, offered: Array, counts: Array, n: int, min_count: int | None) -> Array:
    """The positions of the top `n` among those `offered`. Equal scores go in the order of the ids.

    A score that rests on one or two entries is mostly noise, and noise wins a ranking. So by default a
    row or column needs five entries, or as many as still leave `n` to choose from.
    """
    for name, value, lowest in (("n", n, 1), ("min_count", min_count or 0, 0)):
        if not isinstance(value, int | np.integer) or value < lowest:
            raise InputError(f"{name} is {value!r}. Give a whole number from 1.", "invalid_query", name)
    for least in range(DEFAULT_MIN_COUNT, 0, -1) if min_count is None else [max(min_count, 1)]:
        places = np.flatnonzero(offered & (counts >= least))
        if len(places) >= n:
            break
    chosen = scores[places]
    if len(places) > n:
        above = chosen >= np.partition(chosen, -n)[-n]
        places, chosen = places[above], chosen[above]
    return places[np.argsort(-chosen, kind="stable")[:n]]


def cosines(vectors: Array, lengths: Array, position: int) -> Array:
    """Between one row of `vectors` and each of them; zero where either is zero."""
    products = (vectors @ vectors[position].conj()).real
    scale = lengths * lengths[position]
    result: Array = np.divide(products, scale, out=np.zeros_like(products), where=scale > 0).clip(-1, 1)
    return result
