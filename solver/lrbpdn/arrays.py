"""The array type of the annotations, and the few array operations that every layer needs."""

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
