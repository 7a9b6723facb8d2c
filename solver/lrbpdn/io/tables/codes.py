"""Codes that stand for no value: those that `missing` names, and those that it may have forgotten."""

import re
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.table import Measurements
from lrbpdn.io.faults import listed
from lrbpdn.io.text.dialect import is_number
from lrbpdn.options import Options

_USUAL = re.compile(
    r"-?(9{2,}(\.9+)?|9{2,}[78]|8{3,}|7{3,}|3276[78]|65535|214748364[78]|[19](\.9\d*)?e\+\d\d)"
)
_FEWEST_OTHERS = 4
"""With fewer distinct values than this beside it, no value can be said to stand apart."""


@dataclass(frozen=True)
class Codes:
    """The option `missing`."""

    words: frozenset[str]
    numbers: tuple[float, ...]

    @classmethod
    def of(cls, options: Options) -> "Codes":
        given = options.missing
        items = given.split(",") if isinstance(given, str) else [given] if np.isscalar(given) else given or []
        words = {str(item).strip().replace("−", "-") for item in items}
        numbers = [word for word in words if is_number(word) and word.count(".") + word.count(",") < 2]
        words |= {word.removesuffix(".0") for word in numbers}
        return cls(frozenset(words), tuple(float(word.replace(",", ".")) for word in numbers))

    def blanked(self, numbers: Array, single: bool = False) -> Array:
        """`single` is for a column of float32, which holds -99.9 only roughly."""
        with np.errstate(over="ignore"):
            codes = np.array(self.numbers, np.float32 if single else float)
        return np.where(np.isin(numbers, codes), np.nan, numbers) if self.numbers else numbers


def unnamed_codes(measurements: Measurements) -> list[str]:
    """A warning for each value that looks like a code."""
    found: dict[float, dict[str, int]] = {}
    for name, kind, column in zip(measurements.names, measurements.kinds, measurements.values.T, strict=True):
        if kind in ("number", "whole"):
            values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
            for code, count in _at_the_ends(values, counts):
                found.setdefault(code, {})[name] = count
    return [
        f"{code:.10g} looks like a code for no value: it stands far from the other values of "
        f"{listed(columns, 5)}, in {sum(columns.values()):,} of their cells. It was kept as a value. "
        f"If it is a code, set missing={code:.10g}."
        for code, columns in sorted(found.items())[:5]
    ]


def _at_the_ends(values: Array, counts: Array) -> list[tuple[float, int]]:
    """Of sorted distinct values: the lowest and the highest, where they stand apart as codes do."""
    usual = [
        at for at in (0, 1, -2, -1) if len(values) > 3 and _is_usual(values[at]) and abs(values[at]) > 900
    ]
    found = []
    for end in (0, -1):
        others = np.delete(values, [end, *usual])
        if len(others) < (2 if _is_usual(values[end]) else _FEWEST_OTHERS):
            continue
        value, count = float(values[end]), int(counts[end])
        gap, span = np.abs(others - value).min(), others[-1] - others[0]
        round_and_repeated = value.is_integer() and count >= 3
        only_negative = value < 0 <= others[0] and (gap > span / 4 or (gap > 1 and value == -1))
        if (gap > span or only_negative) and (_is_usual(value) or round_and_repeated):
            found.append((value, count))
    return found


def _is_usual(value: float) -> bool:
    return bool(_USUAL.fullmatch(f"{value:.10g}" if abs(value) < 1e10 else f"{value:.5g}"))
