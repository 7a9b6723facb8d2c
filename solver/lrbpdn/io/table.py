"""A table of entries whose header has been read, and the one way from there to Entries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lrbpdn import limits
from lrbpdn.data import Array, Entries, Reading
from lrbpdn.errors import InputError
from lrbpdn.io import events, labels, values, wide
from lrbpdn.io.column import Column, looked_up
from lrbpdn.io.times import times
from lrbpdn.options import Options


@dataclass(frozen=True)
class Table:
    """An input's columns by their role, each read when it is asked for."""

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
    labels: dict[str, Column] = field(default_factory=dict)
    """For a grid: the ids of its rows and columns, in which `load` gives places."""
    dropped: int = 0
    """Cells with no value that `load` leaves out."""
    guessed: frozenset[str] = frozenset()
    """The roles that were given by position alone, whose columns must look the part."""

    @property
    def is_events(self) -> bool:
        """Whether it lists cells and no values."""
        return "row" in self.columns and "value" not in self.columns


def no_entries() -> InputError:
    return InputError("There are no entries. Give at least one row, column and value.", "no_entries")


def holds_traces_instead(what: str) -> InputError:
    detail = f"The file is {what}: it holds seismic traces, not entries. Send it as traces."
    return InputError(detail, "unsupported_format")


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
        raise no_entries()
    limits.check_entries(entries)


def checked_shape(stated: tuple[int, int] | None, options: Options) -> tuple[int, int] | None:
    if stated and options.shape and stated != options.shape:
        detail = f"The option shape is {options.shape}, but the input has shape {stated}. Leave it out."
        raise InputError(detail, "invalid_shape")
    if shape := stated or options.shape:
        limits.check_factors(shape, options.rank)
    return shape


def entries_of(table: Table, options: Options) -> Entries:
    """Columns are loaded and converted one at a time, so that only one is ever held in its wide form."""
    shape = checked_shape(table.shape, options)
    value, keep = (None, None) if table.is_events else _values(table)
    dropped = table.dropped + (0 if keep is None else int(np.count_nonzero(~keep)))
    weight = values.weights(table.load("weight").only(keep)) if "weight" in table.columns else None
    time = times(table.load("time").only(keep), table.warnings) if "time" in table.columns else None
    rows, cols = (_axis(table, side, keep, shape) for side in (0, 1))
    warnings = [*table.warnings, *rows.warnings, *cols.warnings]
    if table.labels:
        warnings += wide.dated_grid(rows.ids, cols.ids)
    elif {"row", "value"} <= table.guessed and value is not None:
        warnings += wide.one_entry_a_row(rows.ids, len(value))
    if value is None:
        value = np.ones(len(rows.positions), np.float32)
        table.notes.append("There are no values: each entry is an event, and counts 1.")
    elif "value" in table.columns and options.objective != "ranking":
        warnings += events.mostly_zero(value)
    if weight is not None and weight.dtype == np.float64:
        # Weights are later held in the type of the values.
        value = value.astype(np.result_type(value, weight), copy=False)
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
        rows.positions, cols.positions, value, weight, rows.ids, cols.ids, reading, tuple(warnings), time
    )


def _axis(table: Table, side: int, keep: Array | None, shape: tuple[int, int] | None) -> labels.Axis:
    role = ("row", "col")[side]
    entries = table.load(role).only(keep)
    column = table.labels.get(role, entries)
    guessed = role in table.guessed
    try:
        axis = labels.positioned(column, shape, side) if shape else labels.labelled(column, guessed)
        if column is entries:
            return axis
        labels.check_distinct(column, axis)
    except InputError as error:
        # Measurements that were taken for ids have fractions, gaps or repeats.
        if error.code == "invalid_id" and (guessed or table.labels):
            raise InputError(f"{error.detail} {wide.FILL}", error.code) from None
        raise
    return replace(axis, positions=looked_up(axis.positions, entries.data))


def _values(table: Table) -> tuple[Array, Array | None]:
    """The values that are there, and which entries those are."""
    value, keep = _part(table, "value")
    if "imag" in table.columns:
        value = value + 1j * _part(table, "imag")[0]
        keep = None if np.isfinite(value).all() else np.isfinite(value)
    if keep is None:
        return value, None
    if not keep.any():
        detail = f"There are no entries: all {len(keep):,} values are empty or NaN. Check the value column."
        raise InputError(detail + f" {events.RANKING}" * ("value" in table.guessed), "no_entries")
    return values.narrowest(value[keep]), keep


def _part(table: Table, role: str) -> tuple[Array, Array | None]:
    column = table.load(role)
    check_count(len(column.data))
    value = values.numbers(column, "value", table.notes)
    if role in table.guessed and values.look_dated(value):
        problem = (
            f"These look like timestamps. Name the values with value_column, which may be {column.name}. "
            + events.RANKING
        )
        raise column.fault(np.arange(len(value)) == np.argmin(np.isnan(value)), problem, "ambiguous_input")
    return value, values.observed(value, column)
