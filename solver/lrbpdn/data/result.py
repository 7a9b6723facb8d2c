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
    """While searching: the candidate's error on the held-out entries, or under ranking its nDCG."""
    slices_done: int | None = None
    """For traces: how many frequency slices are filled in."""
    slices: int | None = None
    """For traces: how many there are."""
    frequency: float | None = None
    """For traces: the slice, in Hz, that `tau`, `misfit` and `rank` belong to."""


class _Lists(_Record):
    ndcg: float | None = None
    """Of each row's top 20 among the columns that it does not have. A higher value is more relevant."""
    recall: float | None = None
    """The share of a row's entries that are in its top 20, out of 20 at most."""
    popular_ndcg: float | None = None
    """Of the columns with the most entries."""
    popular_recall: float | None = None
    factors_ndcg: float | None = None
    """With `neighbours`: of `L @ R.T` alone, as a vector index would rank."""


class Score(_Lists):
    """The error on entries that were not fitted; under ranking, how well the lists find them."""

    rmse: float | None = None
    """Null under ranking."""
    snr_db: float | None = None
    """Null there too, and where the error or the data is zero."""
    entries: int
    unknown: int = 0
    """How many of them have a row or column that the model has nothing on."""


class Evaluation(Score):
    """A model's score on some entries, beside the baselines'."""

    mean_rmse: float | None = None
    """Of the model's mean value."""
    biases_rmse: float | None = None
    """Of its row and column means, added up."""
    against: "Evaluation | None" = None
    """The same for the other model, if one was given."""
    warnings: list[str] = Field(default_factory=list)


class HeldOut(_Lists):
    """The score on the entries that the search held out, beside baselines. Errors are null under ranking."""

    rmse: float | None = None
    mean_rmse: float | None = None
    """Of the mean of the fitted values."""
    biases_rmse: float | None = None
    """Of the mean with row and column offsets."""
    entries: int
    candidates: int
    """How many fits the search scored."""


class FeatureUse(_Record):
    """How a table of features was taken."""

    columns: dict[str, str]
    """For each: `number`, `category`, `list`, `date`, `text`, `vector` or `unused`."""
    matched: int
    """Ids that have both entries and features."""
    unmatched: int
    """Ids with entries that the table lacks."""
    added: int
    """Ids with features alone. They are part of the model."""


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
    """Their grid: its length for a line, or x and y. Empty for a stack."""
    receivers: list[int]
    samples: int
    """In each trace."""
    dt: float
    """Seconds between samples."""
    filled: int
    """The traces that were missing or ruined."""
    slices: list[Slice]
    grid: list[int] | None = None
    """Of a stack: its inlines and crosslines, or the traces of a section or a gather."""
    outside: int | None = None
    """The places of that grid that lie outside the survey, and are left dead."""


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
    """No matrix of any rank meets the target with a smaller tau. Null if not convex, and under ranking."""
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
    row_features: FeatureUse | None = None
    col_features: FeatureUse | None = None
    priors_left_out: int | None = None
    """Rows of the priors whose id has no entries."""
    shards: int | None = None
    """On a cluster: how many Dask workers held a part of the matrix."""
    columns: list[TableColumn] | None = None
    """For a table: each of its columns."""
    suspects: list[Suspect] | None = None
    """For a table: the given cells that look wrong, worst first."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The options that it ended with. Sent again, they give an equally good fit with no search."""
    warnings: list[str] = Field(default_factory=list)
