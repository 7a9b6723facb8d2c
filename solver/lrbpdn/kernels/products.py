"""The largest entries in each row of a product of two sparse matrices."""

import numpy as np

from lrbpdn.data import Array
from lrbpdn.kernels.lanes import take_next
from lrbpdn.kernels.passes import kernel


@kernel
def strongest(
    counter: Array, chunks: Array, start: Array, index: Array, value: Array,
    other_start: Array, other_index: Array, scale: Array,
    sums: Array, touched: Array, best: Array, strengths: Array,
) -> None:  # fmt: skip
    """`sums` and `touched` are this thread's room. Each row of `strengths` is kept in falling order."""
    last = best.shape[1] - 1
    while True:
        chunk = take_next(counter)
        if chunk >= chunks.size - 1:
            return
        for i in range(np.int64(chunks[chunk]), np.int64(chunks[chunk + 1])):
            found = 0
            for e in range(start[i], start[i + 1]):
                through, weight = np.int64(index[e]), value[e]
                for f in range(other_start[through], other_start[through + 1]):
                    j = other_index[f]
                    touched[found] = j
                    found += sums[j] == 0
                    sums[j] += weight
            for number in range(found):
                j = touched[number]
                strength, place, sums[j] = sums[j] * scale[j], last, 0
                if j != i and strength > strengths[i, last]:
                    while place > 0 and strengths[i, place - 1] < strength:
                        best[i, place], strengths[i, place] = best[i, place - 1], strengths[i, place - 1]
                        place -= 1
                    best[i, place], strengths[i, place] = j, strength
