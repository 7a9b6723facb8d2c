"""What a solve tells: a report at each τ iteration, and the result at the end."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

StopReason = Literal["target_reached", "zero_solution", "rank_too_low", "budget_exhausted"]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Report(_Record):
    """One step of a solve."""

    sequence: int
    """Counts the reports from 1."""
    phase: str
    """`compiling` a kernel for its first use, `searching` for options, or `solving`."""
    iteration: int
    """Counts the steps within the phase."""
    tau: float
    """The weighted nuclear norm so far."""
    misfit: float
    """The error on the fitted entries, relative to the data."""
    target: float | None
    """The misfit to reach, where there is one."""
    rank: int
    elapsed: float
    """Seconds since the solve began."""
    held_out: float | None = None
    """While searching: the candidate's error on the held-out entries."""
    slices_done: int | None = None
    """For traces: how many frequency slices are filled in."""
    slices: int | None = None
    """For traces: how many there are."""
    frequency: float | None = None
    """For traces: the slice, in Hz, that `tau`, `misfit` and `rank` belong to."""


class Score(_Record):
    """The error on entries that were not fitted."""

    rmse: float
    snr_db: float | None
    """Null where the error or the data is zero."""
    entries: int
    unknown: int = 0
    """How many of them have a row or column with no fitted entry."""


class HeldOut(_Record):
    """The error on the entries that the search held out, beside two baselines."""

    rmse: float
    mean_rmse: float
    """Of the mean of the fitted values."""
    biases_rmse: float
    """Of the mean with row and column offsets."""
    entries: int
    candidates: int
    """How many fits the search scored."""


class Reading(_Record):
    """How the input was read."""

    format: str
    columns: dict[str, str] = Field(default_factory=dict)
    """The input's name for each of `row`, `col`, `value` and `weight`."""
    ids: Literal["positions", "labels"] = "labels"
    dropped: int = 0
    """Entries left out because they have no value."""
    merged: int = 0
    """Entries that repeated a cell."""
    notes: list[str] = Field(default_factory=list)
    """What was inferred, such as the encoding or the separator."""


class Slice(_Record):
    """The completion at one frequency."""

    frequency: float
    """In Hz."""
    rank: int
    misfit: float


class Traces(_Record):
    """A seismic volume, and how each of its frequencies was filled in."""

    sources: list[int]
    """Their grid: its length for a line, or x and y."""
    receivers: list[int]
    samples: int
    """In each trace."""
    dt: float
    """Seconds between samples."""
    filled: int
    """The traces that were missing or ruined."""
    slices: list[Slice]


class TableColumn(_Record):
    """What a column of a table was taken to be, and how well it was filled in."""

    name: str
    kind: Literal["number", "whole", "yes_no", "category", "time", "label", "text", "empty"]
    """The first four are filled in."""
    filled: int = 0
    rmse: float | None = None
    """On held-out cells, in the column's units. For yes/no and categories, the share that was wrong."""
    baseline_rmse: float | None = None
    """The same for linear interpolation in a series, and otherwise for the mean or the commonest value."""


class Suspect(_Record):
    """A given cell that is far from what the rest of the table suggests."""

    row: int | str
    column: str
    value: float
    expected: float


class Result(_Record):
    """How a solve ended.

    For traces, `tau`, `lower_bound`, `iterations` and `sweeps` are sums over the frequency slices, `rank` is
    their highest, `shape` is that of each, and `entries` counts the traces that were fitted.
    """

    converged: bool
    stop_reason: StopReason
    misfit: float
    """sqrt(Σwρ(residual) / Σwρ(data))."""
    tau: float
    """The weighted nuclear norm, biases apart."""
    lower_bound: float | None
    """No matrix of any rank meets the target with a smaller tau. Null where the problem is not convex."""
    ridge: float | None = None
    """The multiplier at the solution: the `ridge` that gives the same point of the Pareto curve."""
    rank: int
    """The columns of the factors, biases apart."""
    shape: tuple[int, int]
    entries: int
    """Cells, after duplicates are merged."""
    iterations: int
    sweeps: int
    seconds: float
    singular_values: list[float] = Field(default_factory=list)
    """Of the weighted matrix, biases apart."""
    validation: Score | None = None
    held_out: HeldOut | None = None
    input: Reading | None = None
    bad_shots: list[int] | None = None
    """Seismic: the sources that noise had ruined, where they were looked for."""
    traces: Traces | None = None
    columns: list[TableColumn] | None = None
    """For a table: each of its columns."""
    suspects: list[Suspect] | None = None
    """For a table: the given cells that look wrong, worst first."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The options that it ended with. Sent again, they give an equally good fit with no search."""
    warnings: list[str] = Field(default_factory=list)
