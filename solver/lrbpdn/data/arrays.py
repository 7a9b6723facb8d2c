"""The array type of the annotations, and the few array operations that every layer needs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def adjoint(A: Array) -> Array:
    """Aᴴ, without a copy when A is real."""
    return A.conj().T if np.iscomplexobj(A) else A.T


def squared(values: Array) -> Array:
    """|values|², as real numbers."""
    result: Array = values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2
    return result


def inner(A: Array, B: Array) -> float:
    """Re⟨A, B⟩."""
    return float(np.vdot(A, B).real)


def total(values: Array, weight: Array | None = None) -> float:
    """Σ weight · values, added up in double precision."""
    return float(np.sum(values if weight is None else weight * values, dtype=np.float64))


def blocks(length: int, size: int = 1 << 16) -> Iterator[slice]:
    """Slices short enough that what is made from one stays in the cache."""
    return (slice(start, start + size) for start in range(0, length, size))


def root_mean_square(values: Array) -> float:
    """Safe from overflow and underflow, and with no copy of the whole array."""
    parts = values.view(values.real.dtype)
    peak = max(float(parts.max()), -float(parts.min()))
    if peak == 0:
        return 0.0
    wide = np.result_type(values, np.float64)
    shares = (np.divide(values[block], peak, dtype=wide) for block in blocks(len(values), 1 << 17))
    return peak * float(np.sqrt(sum(total(squared(share)) for share in shares) / len(values)))


def random_for(purpose: str, seed: int) -> np.random.Generator:
    """Each purpose has a stream of its own, so that what one draws changes no other."""
    purposes = ("pattern", "scale", "start", "certificate", "holdout", "sample", "folds", "features")
    return np.random.default_rng([seed, purposes.index(purpose) + 1])


def in_steps(times: Array) -> tuple[Array, float]:
    """Times in units of their usual step, from the first; and that step."""
    gaps = np.diff(np.unique(times))
    step = float(np.median(gaps)) if gaps.size else 1.0
    return (times - times.min()) / step, step
