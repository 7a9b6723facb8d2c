"""From a column to finite values or weights, in the narrowest type that holds them exactly."""

import numpy as np

from lrbpdn.data import Array, blocks
from lrbpdn.io.column import Column
from lrbpdn.io.wide import FILL


def numbers(column: Column, role: str, notes: list[str] | None = None) -> Array:
    """Floating point, with NaN where there is none. `role` is value, weight, or cell for a grid."""
    if column.words is not None:
        from lrbpdn.io.text_numbers import parsed

        data = parsed(column, role, False, [] if notes is None else notes, [])
    elif column.data.dtype.kind in "biufc":
        data = column.data
    else:
        code = "invalid_weight" if role == "weight" else "invalid_value"
        problem = f"A {role} is a number, not {column.data.dtype.name}. Convert the column, or name another."
        raise column.fault(np.arange(len(column.data)) == 0, problem + f" {FILL}" * (role == "cell"), code)
    return narrowest(data if column.missing is None else np.where(column.missing, np.nan, data))


def narrowest(data: Array) -> Array:
    """Single precision if it rounds nothing, so that the same numbers are one array in any type."""
    single, double = (np.complex64, np.complex128) if data.dtype.kind == "c" else (np.float32, np.float64)
    if np.can_cast(data.dtype, single):
        return np.ascontiguousarray(data, single)
    result = np.empty(len(data), single)
    with np.errstate(over="ignore", invalid="ignore"):
        for block in blocks(len(data)):
            result[block] = part = data[block]
            same = result[block] == part
            if not (same.all() or np.isnan(part[~same]).all()):
                return np.ascontiguousarray(data, double)
    return result


def observed(value: Array, column: Column) -> Array | None:
    """True where there is a value; None if that is everywhere."""
    finite = np.isfinite(value)
    if finite.all():
        return None
    if (infinite := np.isinf(value)).any():
        problem = "A value must be finite. Remove the entry, or make it NaN to mark it as not observed."
        raise column.fault(infinite, problem, "invalid_value")
    return finite


def look_dated(value: Array) -> bool:
    """Whole numbers that all fall between 1989 and 2039: as 20240131, or in a unit of time since 1970."""
    if value.dtype.kind == "c" or not (np.abs(value[:1000]) >= 1.9e7).any():
        return False
    given = value[~np.isnan(value)]
    low, high = float(given.min()), float(given.max())
    dated = any(low >= 6e8 * unit and high <= 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))
    dated |= low >= 19890101 and high <= 20391231 and bool((given % 10_000 <= 1231).all())
    return dated and bool((given == np.floor(given)).all())


def weights(column: Column) -> Array:
    weight = numbers(column, "weight")
    wrong = np.ones(len(weight), bool) if weight.dtype.kind == "c" else ~(np.isfinite(weight) & (weight >= 0))
    if wrong.any():
        problem = "A weight is a finite real number from 0. Correct it, or remove the entry."
        raise column.fault(wrong, problem, "invalid_weight")
    return weight
