"""The JSON that the API takes and gives."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

from lrbpdn.data import Evaluation, Report, Result
from lrbpdn_jobs.record import Kind, Status

MAX_IDS = 100_000
"""In one list of a query."""
MAX_TOP = 10_000
MAX_LISTED = 1_000_000
"""Rows times `n`, in one reply."""

_ID = core_schema.union_schema(
    [core_schema.int_schema(strict=True), core_schema.str_schema(strict=True)],
    custom_error_type="id",
    custom_error_message="An id is an integer or text",
)
Id = Annotated[int | str, GetPydanticSchema(lambda *_: _ID)]
Ids = Annotated[list[Id], Field(max_length=MAX_IDS, fail_fast=True)]
Top = Annotated[int, Field(ge=1, le=MAX_TOP, description="How many to give, at most.")]
MinCount = Annotated[int, Field(ge=0, lt=2**31)]
Where = Annotated[
    dict[str, Any] | None,
    Field(
        description="Offer only those whose features meet every condition. For each column of the table: "
        "a value, a list for any of them, or `min` and `max`.",
        examples=[{"genres": "Western", "year": {"min": 1950, "max": 1980}}],
    ),
]
Show = Annotated[
    Annotated[list[str], Field(max_length=1000, fail_fast=True)] | None,
    Field(description="Columns of the table of features, to give with each item."),
]
Shown = Annotated[
    list[dict[str, Any]] | None, Field(description="With `show`: those columns, for each item.")
]
Titles = Annotated[
    dict[str, str] | None,
    Field(description="By id, for all that the reply names, if the table of features has titles."),
]


class _Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class _Request(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, extra="forbid", allow_inf_nan=False)


class Problem(_Reply):
    """An error, by RFC 9457."""

    type: str
    title: str
    status: int
    code: str
    """Stable, for programs."""
    detail: str
    """The cause and the fix, for people."""
    field: str | None = None
    """The option, file or parameter at fault."""


class Upload(_Reply):
    filename: str | None
    bytes: int


class Job(_Reply):
    id: str
    name: str | None
    status: Status
    position: int | None
    """While it is queued: how many jobs are ahead of it."""
    kind: Kind
    """The form field that held the data."""
    filename: str | None
    """The name that the data was uploaded under."""
    uploads: dict[str, Upload]
    """Every file, by form field."""
    attempt: int
    """0 until a worker takes the job; above 1 if it was resumed after a fault or a restart."""
    options: dict[str, Any]
    """As given, with job ids for model names. `result.options` has those that the job ended with."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    progress: Report | None
    """The latest report."""
    result: Result | None
    error: Problem | None
    links: dict[str, str]


class JobPage(_Reply):
    jobs: list[Job]
    next: str | None
    """The `cursor` of the next page, or null after the last."""


class Reports(_Reply):
    reports: list[Report]


class PredictQuery(_Request):
    model_config = ConfigDict(json_schema_extra={"examples": [{"rows": [1, 1], "cols": [10, 20]}]})

    rows: Ids
    cols: Ids
    """One for each of `rows`."""
    clip: bool = False
    """Keep values within the range of the data."""
    coverage: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Add bounds that hold this share of unseen entries."""


class _Answer(_Reply):
    job: str
    """The id of the job that answered."""


class Prediction(_Answer):
    values: list[float]
    known: list[bool]
    """False where the row or the column had no entries, and the value is the fallback."""
    imag: list[float] | None = None
    """For complex data."""
    lower: list[float] | None = None
    upper: list[float] | None = None


class NewRow(_Request):
    cols: Ids
    values: Annotated[list[float], Field(max_length=MAX_IDS, fail_fast=True)] | None = None
    """One for each of `cols`. Under ranking each is 1 unless given."""


class RecommendQuery(_Request):
    model_config = ConfigDict(json_schema_extra={"examples": [{"row": 1, "n": 10}]})

    row: Id | None = None
    rows: Ids | None = None
    """Instead of `row`: many, whose lists are the reply's `results`."""
    entries: NewRow | None = None
    """Instead of `row`: the entries of a row that was not in the fit."""
    features: dict[str, Any] | None = None
    """Instead of `row`, alone or beside `entries`: a new row's cells in the columns of `row_features`."""
    n: Top = 10
    exclude_seen: bool = True
    exclude: Ids = Field(default_factory=list)
    candidates: Ids | None = None
    """Choose among these columns only."""
    min_count: MinCount | None = None
    """The fewest entries that a column needs to be offered. By default up to 5, and 1 under ranking."""
    where: Where = None
    show: Show = None
    explain: Annotated[int, Field(ge=0, le=100)] = 0
    """How many of the row's own columns to name as the reasons for each item."""


class _List(_Reply):
    cols: list[int | str]
    scores: list[float]
    known: bool
    """False if the model has nothing on the row, and this is the ranking for an average one."""
    because: list[list[int | str]] | None = None
    """With `explain`: for each item, the row's own columns that support it most."""
    features: Shown = None


class RowList(_List):
    row: int | str
    """As it was given."""


class Recommendation(_List, _Answer):
    """One shape for `row` and for `rows`, so that a typed client need not tell two apart."""

    titles: Titles = None
    unknown: list[int | str] | None = None
    """With `entries`: those of its columns that the model does not have, and so could not use."""
    results: list[RowList] | None = None
    """With `rows`: a list for each. `cols` and `scores` are then empty, and `known` is of all the rows."""


class SimilarQuery(_Request):
    model_config = ConfigDict(json_schema_extra={"examples": [{"col": 10, "n": 10}]})

    row: Id | None = None
    col: Id | None = None
    n: Top = 10
    min_count: MinCount | None = None
    """The fewest entries that a neighbour needs."""
    where: Where = None
    show: Show = None


class Neighbours(_Answer):
    ids: list[int | str]
    rows: list[int | str] | None = None
    """The same as `ids`, if a row was asked about."""
    cols: list[int | str] | None = None
    """The same as `ids`, if a column was asked about."""
    scores: list[float]
    """The cosine between their factors."""
    known: bool
    features: Shown = None
    titles: Titles = None


class ModelScores(Evaluation, _Answer):
    """A model's score on the uploaded entries, beside the baselines'."""

    against: "ModelScores | None" = None
    """The same for the other model, if one was named."""


class Pointer(_Request):
    job: Annotated[str, Field(max_length=256)]
    """The id of a job that has succeeded, or another name."""


class NamedModel(_Reply):
    name: str
    job: str


class NamedModels(_Reply):
    models: list[NamedModel]


class Move(_Reply):
    job: str
    at: datetime | None
    """When the name was pointed to it. Null if that was before names had a history."""


class History(_Reply):
    history: list[Move]


class Health(_Reply):
    status: str


class Readiness(Health):
    workers: int


QUERY_FIELDS = sorted(
    {
        name
        for body in (PredictQuery, RecommendQuery, NewRow, SimilarQuery, Pointer)
        for name in body.model_fields
    }
)
