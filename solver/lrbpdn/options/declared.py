"""Every option, once. Keywords, form fields, flags, the search and docs/options.md all follow from this."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypedDict

from pydantic import Field

from lrbpdn.options.option import Option, Tries

Auto = Literal["auto"]
AUTO: Auto = "auto"

NonNegative = Annotated[float, Field(ge=0, le=1e300)]
Positive = Annotated[float, Field(gt=0, le=1e300)]
Count = Annotated[int, Field(ge=1, lt=2**31)]
Length = Annotated[float, Field(ge=0, le=1000)]
Text = Annotated[str, Field(min_length=1, max_length=256)]

Duration = Annotated[str, Field(pattern=r"^[0-9]{1,9}(\.[0-9]{1,9})?(s|min|h|d|w)$")]

_ENTRIES, _TABLE, _TRACES, _NO_TABLE = ("entries",), ("table",), ("traces",), ("entries", "traces")
_LENGTHS = (0.0, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
_SHARES = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
_POWERS = (0.0, 0.15, 0.3, 0.5, 0.75, 1.0)


# fmt: off
class Target(TypedDict, total=False):
    """The target and the rank"""

    eta: Annotated[NonNegative | Auto | None, Option(
        "The misfit to reach, relative to the data. 0 fits as closely as the budget allows. With no eta, "
        "sigma or ridge it is auto: chosen on held-out entries, with every option left unnamed.", 0.2)]
    sigma: Annotated[NonNegative | None, Option(
        "Instead of eta: the bound on sqrt(Σwρ(residual)), in the data's units.", 150.0)]
    ridge: Annotated[NonNegative | None, Option(
        "Instead of eta: minimise ½Σwρ(residual) + ridge · τ. Not with spg.", 12.0)]
    # With the two columns of the biases, each rank that is tried fills a kernel's width.
    rank: Annotated[Count | Auto | None, Option(
        "The most factor columns, biases apart. auto adds them as needed.", 20,
        tries=Tries(7, (2, 6, 14, 30, 62, 126, 254), start=30, in_norm=False))]
    max_rank: Annotated[Count | Auto | None, Option(
        "Where rank=auto stops adding. Under ranking, 512 or for a small matrix 1,024.", 128, default=256)]


class Extensions(TypedDict, total=False):
    """Extensions"""

    penalty: Annotated[Literal["l2", "huber", "student_t"] | None, Option(
        "How residuals count. All but l2 resist outliers.", "l2", default="l2")]
    delta: Annotated[Positive | Auto | None, Option(
        "Where huber turns linear, in the data's units. Left out, it follows the noise.", 1.0,
        scale_of=("huber", 1))]
    nu: Annotated[Positive | Auto | None, Option(
        "The scale of student_t, in the data's units squared. Left out, it follows the noise.", 1.0,
        scale_of=("student_t", 2))]
    omega: Annotated[Annotated[float, Field(gt=0, le=1)] | Auto | None, Option(
        "The weight on the prior subspaces: smaller trusts them more, down to 0.002, and 1 ignores them.",
        0.5, default=0.5, tries=Tries(
            4, (1.0, 0.7, 0.5, 0.35, 0.25, 0.15, 0.07, 0.03),
            needs=("priors", "pattern_rank", "continuation")), only=_NO_TABLE)]
    prior_rank: Annotated[Count | None, Option("Keep this many leading prior directions.", 10,
        only=_NO_TABLE)]
    pattern_rank: Annotated[Annotated[int, Field(ge=0, le=1000)] | Auto | None, Option(
        "Add prior directions taken from which cells were sampled.", 40,
        default=0, tries=Tries(3, (0, 10, 40, 80), where="uneven"), only=_NO_TABLE)]
    biases: Annotated[bool | Auto | None, Option(
        "Fit a mean, and row and column offsets.", True,
        default=False, tries=Tries(9, (False, True), start=True, where="real", in_norm=False))]
    bias_ridge: Annotated[Annotated[float, Field(ge=0.01, le=1e6)] | Auto | None, Option(
        "Draw each offset to the mean as strongly as this many entries would.", 3.0, default=3.0,
        tries=Tries(8, (0.5, 1.5, 3.0, 6.0, 15.0, 50.0, 200.0), needs=("biases",), in_norm=False))]
    weighting: Annotated[Annotated[float, Field(ge=0, le=2)] | Auto | None, Option(
        "In the norm, weigh rows and columns by their count of entries, to this power. Under ranking it is 1 "
        "unless given.", 0.5,
        default=0.0, tries=Tries(6, _POWERS, start=0.5, where="uneven"), only=_NO_TABLE)]
    reweight: Annotated[Annotated[float, Field(ge=0, le=4)] | Auto | None, Option(
        "In the norm, weigh the solution's t-th direction by t to this power.", 0.3,
        default=0.0, tries=Tries(5, _POWERS))]
    smooth_rows: Annotated[Length | Auto | None, Option(
        "Smooth from row to row, over this many cells.", 3.0,
        default=0.0, tries=Tries(1, _LENGTHS, where="ordered rows"))]
    smooth_cols: Annotated[Length | Auto | None, Option(
        "Smooth from column to column, over this many cells.", 3.0,
        default=0.0, tries=Tries(1, _LENGTHS, where="ordered columns"))]
    smooth_order: Annotated[Annotated[int, Field(ge=1, le=2)] | Auto | None, Option(
        "1 penalises slope, and 2 curvature too.", 1,
        default=1, tries=Tries(2, (1, 2), needs=("smooth_rows", "smooth_cols")))]


class Lists(TypedDict, total=False):
    """Lists and features"""

    objective: Annotated[Literal["values", "ranking"] | None, Option(
        "values predicts them. ranking orders each row's columns, with unobserved cells as weak zeros. It is "
        "the default where there is no target, and no value column or only one value.", "ranking",
        only=_ENTRIES)]
    zero_weight: Annotated[Annotated[float, Field(gt=0, le=1e6)] | Auto | None, Option(
        "Under ranking: all cells together, taken as zeros, weigh this many times as much as the entries.",
        50.0, default=50.0, only=_ENTRIES,
        tries=Tries(2, (1.5, 3.0, 6.0, 12.0, 25.0, 50.0, 100.0, 200.0, 400.0, 800.0), in_norm=False))]
    value_power: Annotated[Annotated[float, Field(ge=0, le=4)] | Auto | None, Option(
        "Under ranking: an entry weighs as its value to this power.", 1.0, default=0.5, only=_ENTRIES,
        tries=Tries(3, (0.0, 0.25, 0.5, 1.0, 2.0, 3.0), where="varied", in_norm=False))]
    neighbours: Annotated[Annotated[int, Field(ge=0, le=1000)] | Auto | None, Option(
        "How many neighbours of each column, or in a table of each row, add to a score. 0 is off.", 100,
        default=0, tries=Tries(11, (0, 100), in_norm=False), only=("entries", "table"))]
    neighbour_weight: Annotated[Annotated[float, Field(gt=0, le=1000)] | Auto | None, Option(
        "Under ranking: how much the neighbours add.", 1.0, default=0.5, only=_ENTRIES,
        tries=Tries(11, (0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0), needs=("neighbours",), in_norm=False))]
    pool: Annotated[Annotated[int, Field(ge=0, lt=2**31)] | Auto | None, Option(
        "Under values: a list of ten is drawn from this many columns that the row is likeliest to choose, "
        "and a longer one in proportion. 0 is off.", 20, default=0, only=_ENTRIES)]
    row_feature_weight: Annotated[Annotated[float, Field(ge=0, le=1000)] | Auto | None, Option(
        "How much of a row's factor its features explain, against what is its own. 0 keeps them out of the "
        "fit.", 0.3, default=0.1, tries=Tries(4, _SHARES, where="row features"), only=_ENTRIES)]
    col_feature_weight: Annotated[Annotated[float, Field(ge=0, le=1000)] | Auto | None, Option(
        "The same for a column's.", 0.3,
        default=0.1, tries=Tries(4, _SHARES, where="column features"), only=_ENTRIES)]


class Tables(TypedDict, total=False):
    """Tables"""

    missing: Annotated[Sequence[float | Text] | float | Text | None, Option(
        "Codes that stand for no value.", "-999", takes="a code, or several with commas between them",
        only=_TABLE)]
    sheet: Annotated[Text | None, Option(
        "The sheet of a workbook to fill in. By default the first with a table.", "Sheet1", only=_TABLE)]
    encoding: Annotated[Text | None, Option(
        "The code page of a text file that is not Unicode.", "cp1251", only=_TABLE)]
    period: Annotated[Annotated[int, Field(ge=0, lt=2**31)] | Duration | Auto | None, Option(
        "After how many steps, or how long a time, the readings tend to repeat. 0 is never.", "1d",
        takes="an integer from 0, a duration such as 12h, 1d or 1w, or auto", only=_TABLE)]
    add_times: Annotated[bool | None, Option(
        "Add the time stamps that are absent from a regular series.", True, default=False, only=_TABLE)]
    coverage: Annotated[Annotated[float, Field(gt=0, lt=1)] | None, Option(
        "The share of filled cells whose bounds should hold the truth.", 0.9,
        default=0.9, takes="a number between 0 and 1", only=_TABLE)]


class Seismic(TypedDict, total=False):
    """Seismic data"""

    transform: Annotated[Literal["none", "midpoint_offset", "paired_axes", "hankel"] | None, Option(
        "Renumber sources (rows) and receivers (columns) so that the matrix has low rank. hankel is for the "
        "traces of a stacked cube, a section or a gather.", "none",
        only=_NO_TABLE)]
    reciprocity: Annotated[bool | None, Option(
        "A trace also stands for the one with source and receiver swapped. They need one grid.", False,
        only=_NO_TABLE)]
    drop_bad_shots: Annotated[bool | None, Option(
        "Find the shots that noise has ruined, and fill them in like missing ones. The default is true "
        "under student_t: for traces, and for a slice with no eta, sigma or ridge.", True, only=_NO_TABLE)]
    fmin: Annotated[NonNegative | None, Option("For traces: the lowest frequency to fill in, in Hz.", 5.0,
        only=_NO_TABLE)]
    fmax: Annotated[Positive | None, Option("For traces: the highest frequency to fill in, in Hz.", 60.0,
        only=_NO_TABLE)]
    continuation: Annotated[bool | Auto | None, Option(
        "For traces: each frequency slice is the prior for the next. omega or prior_rank turns it on.", True,
        default=False, tries=Tries(10, (False, True), where="traces", in_norm=False), only=_NO_TABLE)]
    balance: Annotated[bool | Auto | None, Option(
        "Even out the traces' amplitudes before the fit, and restore them after. auto, the default with no "
        "target, does so where a few loud traces would take the whole fit.", True, only=_TRACES)]
    denoise: Annotated[bool | None, Option(
        "Give the fit in place of the recorded traces too, and keep what it took out.", True,
        default=False, only=_TRACES)]
    window_samples: Annotated[Annotated[int, Field(ge=4, le=4096, multiple_of=2)] | Auto | None, Option(
        "Under hankel: the length of a window in time. Left out, it starts at four periods.", 32,
        takes="an even integer from 4 up to 4,096, or auto", only=_TRACES,
        tries=Tries(2, (8, 16, 32, 64, 128, 256, 512, 1024), where="stack", in_norm=False))]
    window_traces: Annotated[Annotated[int, Field(ge=4, le=256)] | Auto | None, Option(
        "Under hankel: its width along each axis. It starts at 32 on one axis and 20 on two.", 20,
        only=_TRACES, tries=Tries(3, (8, 12, 20, 32, 48, 80), where="stack", in_norm=False))]
    lags: Annotated[Annotated[int, Field(ge=2, le=64)] | Auto | None, Option(
        "Under hankel: the matrix's columns for each axis. They start at 8 on one axis and 4 on two.", 4,
        only=_TRACES, tries=Tries(1, (2, 3, 4, 6, 8, 12, 16), where="stack", in_norm=False))]
    inline_byte: Annotated[Annotated[int, Field(ge=1, le=239)] | None, Option(
        "In stacked SEG-Y: the trace header's byte where the inline number starts. Left out, it is found.",
        189, only=_TRACES)]
    crossline_byte: Annotated[Annotated[int, Field(ge=1, le=239)] | None, Option(
        "The same for the crossline number.", 193, only=_TRACES)]
    extend: Annotated[bool | None, Option(
        "Also fill in what lies outside a stack's ragged outline.", True, default=False, only=_TRACES)]


class Solver(TypedDict, total=False):
    """The solver"""

    method: Annotated[Literal["alternating", "spg"] | None, Option(
        "The inner solver. spg is the paper's.", "alternating", default="alternating")]
    init: Annotated[Literal["random", "svd"] | None, Option(
        "The starting factors: small and random, or a partial SVD.", "random", default="random")]
    max_sweeps: Annotated[Count | None, Option(
        "The most updates of both factors in the final fit. By default 1,000, and 20,000 for spg.", 500)]
    time_limit: Annotated[Positive | None, Option(
        "Stop after this many seconds of work, on all workers and attempts together, with the best so far.",
        60.0)]
    tolerance: Annotated[Annotated[float, Field(ge=1e-9, le=0.5)] | None, Option(
        "The relative accuracy of the misfit and of τ. Ten times as wide under ranking.", 0.001,
        default=0.001)]
    seed: Annotated[Annotated[int, Field(ge=0, lt=2**53)] | None, Option(
        "The same seed gives the same factors.", 0, default=0)]
    precision: Annotated[Literal["float32", "float64", "auto"] | None, Option(
        "auto, the default, takes float64 for a misfit below 0.001, a tolerance below 1e-5, or values that "
        "differ little beside their mean.", "auto")]
    name: Annotated[Text | None, Option("A label for people.", "nightly ratings")]


class Input(TypedDict, total=False):
    """Reading the file"""

    layout: Annotated[Literal["entries", "grid"] | None, Option(
        "entries has one entry a line; grid is a spreadsheet with labels.", "entries")]
    row_column: Annotated[Text | None, Option("The file's column that holds row ids.", "userId")]
    col_column: Annotated[Text | None, Option("The file's column that holds column ids.", "movieId")]
    value_column: Annotated[Text | None, Option("The file's column that holds the values.", "rating")]
    weight_column: Annotated[Text | None, Option("The file's column that holds entry weights.", "weight",
        only=_NO_TABLE)]
    time_column: Annotated[Text | None, Option(
        "The column of times. Of entries, the latest are then held out; a table is filled in along it.",
        "timestamp", only=("entries", "table"))]
    shape: Annotated[tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]] | None, Option(
        "With a shape, ids are 0-based positions.", "6040,3706", takes="rows and columns, as in 6040,3706",
        only=_NO_TABLE)]
    duplicates: Annotated[Literal["mean", "last", "sum", "error"] | None, Option(
        "What to do with a cell that is given twice. By default mean, and under ranking sum.", "mean",
        only=_NO_TABLE)]


class Service(TypedDict, total=False):
    """In a service"""

    prior_job: Annotated[Text | None, Option(
        "Take the priors from this job's factors, matched by id.", "", takes="a job id or a model name",
        only=_NO_TABLE)]
    warm_start: Annotated[Text | None, Option(
        "Start from this job's factors, matched by id.", "", takes="a job id or a model name",
        only=_NO_TABLE)]
    base_job: Annotated[Text | None, Option(
        "Add the upload to this job's entries, keep its options, and start from its factors.", "",
        takes="a job id or a model name", only=_ENTRIES)]
    entries_url: Annotated[Annotated[str, Field(min_length=1, max_length=2048)] | None, Option(
        "In place of the file: a file or a folder of parquet parts, under a prefix that the operator allows.",
        "s3://bucket/ratings/", takes="a URL", only=_ENTRIES)]
    distributed: Annotated[bool | Auto | None, Option(
        "Share the matrix among the workers of the operator's Dask cluster. auto, the default, does so for "
        "parquet with 50 million entries or more.", True, only=_ENTRIES)]
    webhook: Annotated[Annotated[str, Field(min_length=1, max_length=2048)] | None, Option(
        "Post the job here when it ends. The operator has to allow the host.",
        "https://example.com/hook", takes="an http or https URL")]
# fmt: on


class Keywords(Target, Extensions, Lists, Tables, Seismic, Solver, Input, total=False):
    """The options as keyword arguments. Those of `Service` differ from caller to caller."""


GROUPS = (Target, Extensions, Lists, Tables, Seismic, Solver, Service, Input)
TYPES: dict[str, Any] = {name: hint for group in GROUPS for name, hint in group.__annotations__.items()}
DECLARED: dict[str, Option] = {name: hint.__metadata__[0] for name, hint in TYPES.items()}
