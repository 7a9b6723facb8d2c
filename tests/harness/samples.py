"""Small inputs, and the options that make a job quick or endless."""

import io

import numpy as np

QUICK = {"eta": 0.05, "rank": 4}
ENDLESS = {"eta": 0, "rank": 2, "tolerance": 1e-9, "max_sweeps": 2**31 - 1, "time_limit": 600}
"""On a `sample` of rank 3 or more, it runs until it is canceled."""


def sample(shape=(60, 40), rank=3, share=0.5, seed=0, noise=0.0):
    """`row`, `col` and `value`: a share of the cells of a random low-rank matrix."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(shape[0], rank)) @ rng.normal(size=(rank, shape[1]))
    row, col = np.nonzero(rng.random(shape) < share)
    return {"row": row, "col": col, "value": matrix[row, col] + noise * rng.normal(size=len(row))}


def npz(arrays):
    out = io.BytesIO()
    np.savez(out, **arrays)
    return out.getvalue()
