"""The data term of `objective=ranking`, in which every cell is a weak zero and every entry a one:

    2φ = Σ_entries w pᵢqⱼ (1 − x)²  +  a Σ_cells pᵢqⱼ x².

p and q discount busy rows and popular columns. In the factors √p L and √q R this is the usual term, with the
values √(pᵢqⱼ), plus a‖L Rᴴ‖². That needs only the k × k matrices LᴴL and RᴴR, so it costs nothing per cell.
"""

from dataclasses import replace

import numpy as np

from lrbpdn.data import Array, total
from lrbpdn.kernels import active as kernels
from lrbpdn.problem.sampling import Sampling

DISCOUNT = 0.25
"""p and q are a count over the mean count, to minus this power. It suits sparse and dense sets alike."""
_BUSIEST = 2000
"""A row with more entries than this links all columns with all. It adds much work, and little else."""


def root_discount(counts: Array, mean: float) -> Array:
    """√p, or √q."""
    return ((np.maximum(counts, 1) / mean) ** (-DISCOUNT / 2)).astype(np.float32)


def as_events(given: Sampling, power: float) -> Sampling:
    """The sampling in the scaled factors. An entry's w is its weight times its value to `power`."""
    roots = [root_discount(given.counts[at], given.mean_count(at)).astype(given.dtype) for at in (0, 1)]
    weights = [side.value**power * (1 if side.weight is None else side.weight) for side in given.sides]
    reduction = given.shares[0].reduction
    mean = reduction(total(weights[0])) / given.size
    equal = -reduction(-weights[0].min(), "max") == reduction(weights[0].max(), "max")
    by_row, by_col = (
        side.holding(
            np.repeat(roots[at], side.counts) * roots[1 - at][side.index], None if equal else w / mean
        )
        for at, (side, w) in enumerate(zip(given.sides, weights, strict=True))
    )
    scales = roots[0][:, None], roots[1][:, None]
    return replace(given, by_row=by_row, by_col=by_col, unit=1.0, weight_unit=1.0, scales=scales)


def nearest_columns(sampling: Sampling, count: int) -> tuple[Array, Array]:
    """Each column's neighbours, and their strengths in Dⱼ^−½ Aᵀ Dᵢ⁻¹ A Dⱼ^−¼, for the 0/1 matrix A."""
    by_row, by_col = sampling.sides
    through = by_row.counts[by_col.index]
    steps = by_col.holding((1 / through).astype(np.float32)).subset(through <= _BUSIEST)
    counts = np.maximum(by_col.counts, 1).astype(np.float32)
    best, strengths = kernels.strongest(steps, by_row, counts**-0.25, count)
    return best, strengths / np.sqrt(counts)[:, None]
