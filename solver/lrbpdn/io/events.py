"""Event logs: telling by a column's first cells whether it could hold the values that seem to be absent."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io.values import look_dated

Peek = Callable[[int], list[str]]
"""The first cells of the column at a place, as text."""

PEEKED = 300
"""Cells enough to show what a column holds."""
RANKING = "For events that have no values, such as clicks, set objective=ranking."

_EMPTY = ("", "na", "n/a", "#n/a", "<na>", "null", "none", r"\n")
_TRUTHS = {"true": 1, "false": 0, "nan": np.nan, "inf": np.inf, "-inf": -np.inf}
_MOSTLY_ZERO, _FEWEST = 0.8, 20
"""No scale of ratings has such a share of zeros, though a handful of entries may."""


def first_cells(array: Any) -> list[str]:
    """Of a NumPy or an Arrow array."""
    if isinstance(array, np.ndarray):
        return [
            item.decode("latin-1") if isinstance(item, bytes) else str(item) for item in array.flat[:PEEKED]
        ]
    import pyarrow as pa

    numeric = pa.types.is_integer(array.type) or pa.types.is_floating(array.type)
    try:
        return [cell or "nan" * numeric for cell in array[:PEEKED].cast(pa.large_string()).to_pylist()]
    except pa.ArrowException:
        return ["(no text)"]


def numbers_in(cells: list[str]) -> list[complex]:
    """Those cells that are numbers, whatever their marks."""
    found: list[complex] = []
    for cell in cells:
        if cell.lower() in _TRUTHS:
            found.append(_TRUTHS[cell.lower()])
        elif re.fullmatch(r"[-+−(.,]*[0-9][-+0-9.,' ej)]*", cell, re.IGNORECASE):
            try:
                found.append(complex(re.sub("[,' −]", "", cell)))
            except ValueError:
                continue
    return found


def may_be_values(cells: list[str]) -> bool:
    """Whether half of the cells that are filled are numbers, and not timestamps."""
    numbers = np.array(numbers_in(cells), complex).real
    words = _filled(cells) - len(numbers)
    # Beside words, NaN is how pandas marks an empty cell.
    count = np.count_nonzero(~np.isnan(numbers)) if words else len(numbers)
    return bool(count >= max(words, 1)) and not look_dated(numbers)


def holds_no_values(cells: list[str]) -> bool:
    """Whether the column where values would stand has only timestamps, dates or words."""
    numbers = np.array(numbers_in(cells), complex).real
    return look_dated(numbers) if len(numbers) else _filled(cells) > 0


def _filled(cells: list[str]) -> int:
    return sum(cell.lower() not in _EMPTY for cell in cells)


def mostly_zero(value: Array) -> list[str]:
    """A warning for a log of what was shown, with a 1 at the few clicks."""
    share = 1 - np.count_nonzero(value) / len(value)
    if share < _MOSTLY_ZERO or len(value) < _FEWEST:
        return []
    return [
        f"{share:.0%} of the values are 0, and are fitted like any other. "
        "If 0 means that nothing happened, objective=ranking gives better lists."
    ]
