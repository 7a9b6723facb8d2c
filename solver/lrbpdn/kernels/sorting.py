"""A stable counting sort, in parts that threads can run side by side."""

import numpy as np

from lrbpdn.data import Array
from lrbpdn.kernels.passes import kernel


@kernel
def count(key: Array, counts: Array) -> None:
    for k in key:
        counts[k] += np.uint64(1)


@kernel
def scatter(
    key: Array, index: Array, value: Array, weight: Array,
    cursor: Array, new_index: Array, new_value: Array, new_weight: Array,
) -> None:  # fmt: skip
    """Move each entry to the next free place of its key."""
    for e in range(np.uint64(key.size)):
        place = cursor[key[e]]
        cursor[key[e]] = place + np.uint64(1)
        new_index[place], new_value[place] = index[e], value[e]
        if weight.size:
            new_weight[place] = weight[e]
