"""A penalty's weight, written once in NumPy, as vector code inside a kernel.

The formula is called with a stand-in that records each ufunc. The record is the type of a kernel's argument,
so numba compiles and caches a kernel for each formula, and one that was edited never meets a stale kernel.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import NativeValue, intrinsic, models, register_model, unbox
from numpy.lib.mixins import NDArrayOperatorsMixin

from lrbpdn.kernels.batches import call, suffix
from lrbpdn.kernels.lanes import Typed

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"}
_FUNCTIONS = {"sqrt": "sqrt", "exp": "exp", "log": "log", "power": "pow"}
_CHOICES = {"maximum": ">", "minimum": "<"}


class _FormulaType(types.Opaque):
    """`steps` is "u", a number, or (ufunc, *operands)."""

    def __init__(self, steps: Any) -> None:
        self.steps = steps
        super().__init__(name=f"Formula{steps!r}")


register_model(_FormulaType)(models.OpaqueModel)
unbox(_FormulaType)(lambda _, value, __: NativeValue(value))


class Formula(NDArrayOperatorsMixin):
    """What has been done to u so far."""

    def __init__(self, steps: Any) -> None:
        self.steps, self._numba_type_ = steps, _FormulaType(steps)

    def __array_ufunc__(self, ufunc: np.ufunc, _: str, *operands: Any, **__: Any) -> "Formula":
        if ufunc.__name__ not in (known := [*_ARITHMETIC, *_FUNCTIONS, *_CHOICES]):
            raise TypeError(f"A penalty's weight cannot use {ufunc.__name__}. It may use {', '.join(known)}.")
        return Formula((ufunc.__name__, *(x.steps if isinstance(x, Formula) else float(x) for x in operands)))


@cache
def recorded(formula: Callable[[Any], Any] | None) -> Any:
    return formula(Formula("u")) if formula else Formula(1.0)


def _emit(builder: Any, steps: Any, u: Any) -> Any:
    if not isinstance(steps, tuple):
        return u if steps == "u" else ir.Constant(u.type, [steps] * u.type.count)
    name, operands = steps[0], [_emit(builder, each, u) for each in steps[1:]]
    if name in _CHOICES:
        return builder.select(builder.fcmp_ordered(_CHOICES[name], *operands), *operands)
    if name in _FUNCTIONS:
        return call(builder, f"llvm.{_FUNCTIONS[name]}.{suffix(u.type)}", u.type, *operands)
    return getattr(builder, _ARITHMETIC[name])(*operands)


@intrinsic
def evaluate(_: Any, formula: Any, u: Any) -> Typed:
    """formula(u), for a real batch."""
    return u(formula, u), lambda _, builder, __, given: _emit(builder, formula.steps, given[1])
