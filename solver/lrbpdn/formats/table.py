"""A table of entries whose header has been read, and the one way from there to Entries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from lrbpdn import limits
from lrbpdn.arrays import Array
from lrbpdn.entries import Entries
from lrbpdn.errors import InputError
from lrbpdn.formats import labels, values
from lrbpdn.formats.column import Column
from lrbpdn.options import Options
from lrbpdn.result import Reading


@dataclass(frozen=True)
class Table:
    format: str
    columns: dict[str, str]
    """The input's name for each role. Empty for a matrix, which has no columns to name."""
    load: Callable[[str], Column]
    """Reads the column of a role. Each is asked for once, the value first."""
    shape: tuple[int, int] | None = None
    """The shape that the input states."""
    notes: list[str] = field(default_factory=list)
    """`load` may add to these, and to the warnings."""
    warnings: list[str] = field(default_factory=list)


def check_lengths(shapes: Mapping[str, tuple[int, ...]]) -> None:
    """Columns, by name, must be vectors of one length. MATLAB's n × 1 and 1 × n count as vectors."""
    for name, shape in shapes.items():
        if not shape or len(shape) > 2 or (len(shape) == 2 and 1 not in shape):
            detail = f"{name!r:.80} has shape {shape}. Give a vector, with one item for each entry."
            raise InputError(detail, "uneven_arrays")
    lengths = {name: shape[0] if len(shape) == 1 else shape[0] * shape[1] for name, shape in shapes.items()}
    if len(set(lengths.values())) > 1:
        told = ", ".join(f"{name!r:.80} has {length}" for name, length in lengths.items())
        detail = f"The arrays differ in length: {told}. Give each one item for every entry."
        raise InputError(detail, "uneven_arrays")
    check_count(max(lengths.values()))


def check_count(entries: int) -> None:
    if entries <= 0:
        raise InputError("There are no entries. Give at least one row, column and value.", "no_entries")
    limits.check_entries(entries)


def checked_shape(table: Table, options: Options) -> tuple[int, int] | None:
    if table.shape and options.shape and table.shape != options.shape:
        detail = f"The option shape is {options.shape}, but the input has shape {table.shape}. Leave it out."
        raise InputError(detail, "invalid_shape")
    if shape := table.shape or options.shape:
        limits.check_factors(shape, min(options.rank, *shape) if isinstance(options.rank, int) else 1)
    return shape


def entries_of(table: Table, options: Options) -> Entries:
    """Columns are loaded and converted one at a time, so that only one is ever held in its wide form."""
    shape = checked_shape(table, options)
    value, keep = _values(table)
    dropped = 0 if keep is None else len(keep) - len(value)
    weight = values.weights(table.load("weight").only(keep)) if "weight" in table.columns else None
    if weight is not None and weight.dtype == np.float64:
        # Weights are later held in the type of the values.
        value = value.astype(np.result_type(value, weight), copy=False)

    def axis(side: int) -> labels.Axis:
        column = table.load(("row", "col")[side]).only(keep)
        return labels.positioned(column, shape, side) if shape else labels.labelled(column)

    rows, cols = axis(0), axis(1)
    warnings = [*table.warnings, *rows.warnings, *cols.warnings]
    if dropped:
        counted = "1 entry has" if dropped == 1 else f"{dropped:,} entries have"
        warnings.append(f"{counted} an empty or NaN value: left out, as not observed.")
    reading = Reading(
        format=table.format,
        columns=table.columns,
        ids="positions" if shape else "labels",
        dropped=dropped,
        notes=table.notes,
    )
    return Entries(
        rows.positions, cols.positions, value, weight, rows.ids, cols.ids, reading, tuple(warnings)
    )


def _values(table: Table) -> tuple[Array, Array | None]:
    """The values that are there, and which entries those are."""
    value, keep = _part(table.load("value"))
    if "imag" in table.columns:
        imag, _ = _part(table.load("imag"))
        value = value + 1j * imag
        keep = None if np.isfinite(value).all() else np.isfinite(value)
    if keep is None:
        return value, None
    if not keep.any():
        detail = f"There are no entries: all {len(keep):,} values are empty or NaN. Check the value column."
        raise InputError(detail, "no_entries")
    return value[keep], keep


def _part(column: Column) -> tuple[Array, Array | None]:
    check_count(len(column.data))
    value = values.numbers(column, "value")
    return value, values.observed(value, column)
