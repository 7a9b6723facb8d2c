"""How well lists find the entries that were kept from them."""

from dataclasses import replace

import numpy as np

from lrbpdn.data import Array, SparseRows
from lrbpdn.model.lists import Lister

LENGTH = 20


def relevance(values: Array) -> Array:
    """A value's rank among all of them, from 0 to 1, so that neither their scale nor their skew matters."""
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[place]


def ndcg_and_recall(top: Array, truth: SparseRows) -> tuple[Array, Array]:
    """For each row. `top` has positions, or −1. `truth` has its entries, sorted, with their relevance."""
    keys, wanted = truth.keys(), (np.arange(len(top))[:, None] << 32) + top
    place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    found, discount = (keys[place] == wanted) & (top >= 0), 1 / np.log2(np.arange(top.shape[1]) + 2)
    owners = truth.owners()
    rank = np.arange(len(keys)) - truth.start[owners].astype(np.int64)
    ideal = truth.value[np.lexsort((-truth.value, owners))] / np.log2(rank + 2) * (rank < top.shape[1])
    gained = (found * truth.value[place]) @ discount
    return gained / np.bincount(owners, ideal), found.sum(axis=1) / np.minimum(truth.counts, top.shape[1])


def list_scores(lister: Lister, X: Array, own: SparseRows, truth: SparseRows) -> dict[str, float]:
    """The fields of a score that are about lists."""

    def of(lister: Lister, X: Array) -> list[float]:
        return [float(each.mean()) for each in ndcg_and_recall(lister.lists(X, own, LENGTH)[0], truth)]

    popular = Lister(lister.counts[:, None].astype(np.float32), lister.counts, ranking=True)
    found = [*of(lister, X), *of(popular, np.ones((len(X), 1)))]
    found += of(replace(lister, neighbours=None), X)[:1] if lister.neighbours else []
    return dict(
        zip(("ndcg", "recall", "popular_ndcg", "popular_recall", "factors_ndcg"), found, strict=False)
    )
