"""The options of a job. HTTP fields, Python keywords and command-line flags all come from this model."""

import difflib
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from lrbpdn.errors import OptionError

Auto = Literal["auto"]
AUTO: Auto = "auto"

NonNegative = Annotated[float, Field(ge=0, le=1e300)]
Positive = Annotated[float, Field(gt=0, le=1e300)]
Count = Annotated[int, Field(ge=1, lt=2**31)]
Length = Annotated[float, Field(ge=0, le=1000)]
Text = Annotated[str, Field(min_length=1, max_length=256)]

READING_OPTIONS = (
    "layout",
    "row_column",
    "col_column",
    "value_column",
    "weight_column",
    "shape",
    "duplicates",
)
TARGETS = ("eta", "sigma", "ridge")


def _option(accepts: str, description: str, example: object) -> Any:
    return Field(None, description=description, examples=[example], json_schema_extra={"x-accepts": accepts})


class Options(BaseModel):
    """Every option is None until it is named."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    eta: NonNegative | Auto | None = _option(
        "a number from 0, or auto",
        "The misfit to reach, relative to the data. 0 fits as closely as the budget allows. "
        "With no eta, sigma or ridge it is auto: chosen on held-out entries, with every option left unnamed.",
        0.2,
    )
    sigma: NonNegative | None = _option(
        "a number from 0", "Instead of eta: the misfit in the data's units.", 150.0
    )
    ridge: NonNegative | None = _option(
        "a number from 0", "Instead of eta: minimise half the squared misfit plus ridge times tau.", 12.0
    )
    rank: Count | Auto | None = _option(
        "an integer from 1, or auto", "The most factor columns, biases apart. auto adds them as needed.", 20
    )
    max_rank: Count | Auto | None = _option(
        "an integer from 1, or auto", "Where rank=auto stops adding.", 128
    )
    penalty: Literal["l2", "huber", "student_t"] | None = _option(
        "l2, huber or student_t",
        "How residuals count. huber and student_t resist outliers. Default l2.",
        "l2",
    )
    delta: Positive | Auto | None = _option(
        "a number above 0, or auto", "Where the huber penalty turns linear, in the data's units.", 1.0
    )
    nu: Positive | Auto | None = _option(
        "a number above 0, or auto", "The scale of student_t, in the data's units squared.", 1.0
    )
    omega: Annotated[float, Field(gt=0, le=1)] | Auto | None = _option(
        "a number above 0 and up to 1, or auto",
        "The weight on the prior subspaces: smaller trusts them more, and 1 ignores them. "
        "Default 0.5 beside a numeric eta.",
        0.5,
    )
    prior_job: Text | None = _option(
        "a job id", "Take the priors from this job's factors, matched by id.", ""
    )
    prior_rank: Count | None = _option("an integer from 1", "Keep this many leading prior directions.", 10)
    pattern_rank: Annotated[int, Field(ge=0, le=1000)] | Auto | None = _option(
        "an integer from 0 to 1000, or auto", "Add prior directions taken from which cells were sampled.", 40
    )
    warm_start: Text | None = _option("a job id", "Start from this job's factors, matched by id.", "")
    biases: bool | Auto | None = _option(
        "true, false or auto", "Fit a mean, and row and column offsets.", True
    )
    bias_ridge: Annotated[float, Field(ge=0.01, le=1e6)] | Auto | None = _option(
        "a number from 0.01 to 1e6, or auto",
        "Draw each offset to the mean as strongly as this many entries would. Default 3.",
        3.0,
    )
    weighting: Annotated[float, Field(ge=0, le=1)] | Auto | None = _option(
        "a number from 0 to 1, or auto",
        "Charge rows and columns by their count of entries, to this power.",
        0.5,
    )
    reweight: Annotated[float, Field(ge=0, le=4)] | Auto | None = _option(
        "a number from 0 to 4, or auto", "Charge the solution's t-th direction by t to this power.", 0.3
    )
    smooth_rows: Length | Auto | None = _option(
        "a length from 0 to 1000, or auto", "Smooth from row to row, over this many cells.", 3.0
    )
    smooth_cols: Length | Auto | None = _option(
        "a length from 0 to 1000, or auto", "Smooth from column to column, over this many cells.", 3.0
    )
    smooth_order: Annotated[int, Field(ge=1, le=2)] | Auto | None = _option(
        "1, 2 or auto", "1 charges for slope, 2 also for curvature. Default 1.", 1
    )
    transform: Literal["none", "midpoint_offset", "paired_axes"] | None = _option(
        "none, midpoint_offset or paired_axes",
        "Seismic: renumber sources (rows) and receivers (columns) so that the matrix has low rank.",
        "none",
    )
    reciprocity: bool | None = _option("true or false", "Seismic: source and receiver may be swapped.", False)
    drop_bad_shots: bool | None = _option(
        "true or false",
        "Seismic: find the shots that noise has ruined, and fill them in like missing ones. "
        "The default is true under student_t: for traces, and for a slice with no eta, sigma or ridge.",
        True,
    )
    fmin: NonNegative | None = _option(
        "a frequency in Hz", "For traces: the lowest frequency to fill in.", 5.0
    )
    fmax: Positive | None = _option(
        "a frequency in Hz", "For traces: the highest frequency to fill in.", 60.0
    )
    continuation: bool | Auto | None = _option(
        "true, false or auto", "For traces: each frequency slice is the prior for the next.", True
    )
    method: Literal["alternating", "spg"] | None = _option(
        "alternating or spg", "The inner solver. spg is the paper's. Default alternating.", "alternating"
    )
    init: Literal["random", "svd"] | None = _option(
        "random or svd", "The starting factors: small and random (the default), or a partial SVD.", "random"
    )
    max_sweeps: Count | None = _option(
        "an integer from 1", "The most updates of both factors in one fit.", 500
    )
    time_limit: Positive | None = _option(
        "seconds, above 0", "Stop after this long, with the best so far.", 60.0
    )
    tolerance: Annotated[float, Field(ge=1e-9, le=0.5)] | None = _option(
        "a number from 1e-9 to 0.5", "The relative accuracy of the misfit and of tau. Default 0.001.", 0.001
    )
    seed: Annotated[int, Field(ge=0, lt=2**53)] | None = _option(
        "an integer from 0", "The same seed gives the same factors. Default 0.", 0
    )
    precision: Literal["float32", "float64", "auto"] | None = _option(
        "float32, float64 or auto", "auto, the default, takes float32 unless the target needs more.", "auto"
    )
    layout: Literal["entries", "grid"] | None = _option(
        "entries or grid", "entries has one entry a line; grid is a spreadsheet with labels.", "entries"
    )
    row_column: Text | None = _option("a column name", "The file's column that holds row ids.", "userId")
    col_column: Text | None = _option("a column name", "The file's column that holds column ids.", "movieId")
    value_column: Text | None = _option("a column name", "The file's column that holds the values.", "rating")
    weight_column: Text | None = _option(
        "a column name", "The file's column that holds entry weights.", "weight"
    )
    shape: tuple[Annotated[int, Field(ge=1)], Annotated[int, Field(ge=1)]] | None = _option(
        "rows and columns, as in 6040,3706", "With a shape, ids are 0-based positions.", "6040,3706"
    )
    duplicates: Literal["mean", "last", "sum", "error"] | None = _option(
        "mean, last, sum or error", "What to do with a cell that is given twice. Default mean.", "mean"
    )
    name: Text | None = _option("text of up to 256 characters", "A label for people.", "nightly ratings")

    @field_validator("shape", mode="before")
    @classmethod
    def _split_shape(cls, value: object) -> object:
        return re.split(r"\s*[,x×]\s*|\s+", value.strip("()[] ")) if isinstance(value, str) else value

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_booleans(cls, value: object, info: ValidationInfo) -> object:
        """pydantic would take True for the number 1."""
        if isinstance(value, bool) and not cls.accepts(str(info.field_name)).startswith("true"):
            raise ValueError
        return value

    @classmethod
    def accepts(cls, name: str) -> str:
        """The values of an option, in words."""
        extra = cls.model_fields[name].json_schema_extra
        assert isinstance(extra, dict)
        return str(extra["x-accepts"])

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Check options given as Python values or as text. Raises OptionError."""
        for name in values.keys() - cls.model_fields.keys():
            nearest = difflib.get_close_matches(name.lower(), cls.model_fields, n=1, cutoff=0.5)
            fix = (
                f"Did you mean {nearest[0]!r}?"
                if nearest
                else f"The options are {', '.join(cls.model_fields)}."
            )
            raise OptionError(f"There is no option {name[:80]!r}. {fix}", "unknown_option", name[:80])
        try:
            options = cls.model_validate({name: _unboxed(value) for name, value in values.items()})
        except ValidationError as error:
            name = str(error.errors()[0]["loc"][0])
            detail = f"{name} is {values[name]!r:.80}. It takes {cls.accepts(name)}."
            raise OptionError(detail, field=name) from None
        if clash := options._contradiction():
            raise OptionError(clash[1], "conflicting_options", clash[0])
        return options

    def named(self) -> dict[str, Any]:
        """The options that were given, as JSON values."""
        return self.model_dump(mode="json", exclude_none=True)

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    @property
    def has_target(self) -> bool:
        """Whether a number was given for eta, sigma or ridge, which turns the unnamed extensions off."""
        return any(getattr(self, name) not in (None, AUTO) for name in TARGETS)

    def check_inputs(self, *, traces: bool = False, priors: bool = False, warm_start: bool = False) -> None:
        """Refuse options that do not go with the files that were given. Raises OptionError."""
        any_priors = priors or self.prior_job or (traces and self.continuation is not False)
        may_add_priors = self.pattern_rank or (self.pattern_rank is None and not self.has_target)
        for name, wrong, detail in (
            ("prior_job", priors, "prior_job and the priors file each give the priors. Give one of them."),
            ("prior_rank", not any_priors, "prior_rank has no priors to cut. Give priors or prior_job."),
            (
                "omega",
                not (any_priors or may_add_priors or self.omega in (1, AUTO)),
                "omega has no priors to weigh. Give priors, prior_job or pattern_rank, or leave omega out.",
            ),
            (
                "drop_bad_shots",
                self.drop_bad_shots and not traces and self.transform in (None, "none"),
                "drop_bad_shots is for seismic data. Give a transform, or leave it out.",
            ),
            ("init", warm_start, "init and warm_start each choose the starting factors. Give one of them."),
            *(
                (name, not traces, f"{name} is for traces, and these are entries. Leave it out.")
                for name in ("fmin", "fmax", "continuation")
            ),
        ):
            if wrong and getattr(self, name) is not None:
                raise OptionError(detail, "conflicting_options", name)

    def _contradiction(self) -> tuple[str, str] | None:
        targets = [name for name in TARGETS if getattr(self, name) is not None]
        if len(targets) > 1:
            return targets[1], f"{' and '.join(targets)} each set the error level. Give one of them."
        if self.ridge is not None and self.method == "spg":
            return "ridge", "method=spg works on a target misfit. Give eta or sigma, or leave method out."
        for scale, penalty in (("delta", "huber"), ("nu", "student_t")):
            if getattr(self, scale) is not None and self.penalty != penalty:
                return scale, f"{scale} belongs to penalty={penalty}. Set that penalty, or leave {scale} out."
        if self.bias_ridge is not None and not (self.biases or (self.biases is None and not self.has_target)):
            return "bias_ridge", "bias_ridge belongs to biases. Set biases=true, or leave bias_ridge out."
        if self.smooth_order == 2 and self.has_target and self.smooth_rows is self.smooth_cols is None:
            return "smooth_order", "smooth_order has nothing to smooth. Give smooth_rows or smooth_cols."
        if isinstance(self.rank, int) and isinstance(self.max_rank, int) and self.rank > self.max_rank:
            return "rank", f"rank={self.rank} is above max_rank={self.max_rank}. Give one of them."
        if self.fmin is not None and self.fmax is not None and self.fmin >= self.fmax:
            return "fmin", f"fmin={self.fmin:g} is not below fmax={self.fmax:g}. Swap them or widen the band."
        if self.init is not None and self.warm_start is not None:
            return "init", "init and warm_start each choose the starting factors. Give one of them."
        return None


def _unboxed(value: Any) -> Any:
    """NumPy scalars and arrays as Python values."""
    return value.tolist() if hasattr(value, "tolist") else value
