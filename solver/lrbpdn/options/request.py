"""The request: a job's options as they were given, checked against each other."""

import re
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
)

from lrbpdn.errors import OptionError, nearest
from lrbpdn.options.declared import AUTO, DECLARED, TYPES, Input

READING_OPTIONS = tuple(Input.__annotations__)
TARGETS = ("eta", "sigma", "ridge")
_FOR_RANKING = ("zero_weight", "value_power", "neighbours", "neighbour_weight")
_FOR_VALUES = (
    "sigma", "biases", "bias_ridge", "reweight", "pattern_rank", "smooth_rows", "smooth_cols", "smooth_order",
    "reciprocity", "pool",
)  # fmt: skip
NOT_ON_SHARDS = frozenset(("smooth_rows", "smooth_cols", "smooth_order", "neighbours", "neighbour_weight"))
"""What a search may try, and would tie one shard's rows to another's."""
SCALES = {one.scale_of[0]: (name, one.scale_of[1]) for name, one in DECLARED.items() if one.scale_of}
"""For each penalty that has one: the option for its scale, and the power of the data's units that it has."""


def _field(name: str) -> tuple[Any, Any]:
    option = DECLARED[name]
    default = "" if option.default is None else f" Default {str(option.default).lower().removesuffix('.0')}."
    return TYPES[name].__origin__, Field(None, description=option.help + default, examples=[option.example])


def _in_words(schema: Mapping[str, Any]) -> list[str]:
    """The values that one branch of a JSON schema allows."""
    if "enum" in schema or "const" in schema:
        return schema.get("enum") or [schema["const"]]
    if schema["type"] not in ("integer", "number"):
        text = f"text of up to {schema.get('maxLength')} characters"
        return {"boolean": ["true", "false"], "string": [text], "null": []}[schema["type"]]
    low = f"from {schema['minimum']:g}" if "minimum" in schema else f"above {schema['exclusiveMinimum']:g}"
    high = f" up to {schema['maximum']:,.7g}" if schema.get("maximum", 1e300) < 1e300 else ""
    return [f"{'an integer' if schema['type'] == 'integer' else 'a number'} {low}{high}"]


if TYPE_CHECKING:

    class _Fields(BaseModel):
        def __getattr__(self, name: str) -> Any: ...
else:
    _Fields = create_model("_Fields", **{name: _field(name) for name in DECLARED})


class Options(_Fields):
    """A request. Every option is None until it is named, and may be `auto`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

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
        if words := DECLARED[name].takes:
            return words
        branches = TypeAdapter(TYPES[name].__origin__).json_schema()["anyOf"]
        *first, last = (words for branch in branches for words in _in_words(branch))
        return f"{', '.join(first)}{',' * (' ' in first[0])} or {last}" if first else last

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        """Check options given as Python values or as text. Raises OptionError."""
        for name in values.keys() - cls.model_fields.keys():
            near = nearest(name, cls.model_fields)
            fix = f"Did you mean {near!r}?" if near else f"The options are {', '.join(cls.model_fields)}."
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

    def repeatable(self) -> dict[str, Any]:
        """To send again for the same fit: without a label, or where the data came from and was solved."""
        return self.updated(
            **dict.fromkeys(("name", "warm_start", "base_job", "entries_url", "distributed", "webhook"))
        ).named()

    def updated(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    @property
    def has_target(self) -> bool:
        """Whether a number was given for eta, sigma or ridge, which turns the unnamed extensions off."""
        return any(getattr(self, name) not in (None, AUTO) for name in TARGETS)

    @property
    def scale(self) -> float | None:
        """The scale of the penalty in the data's units, if it was given."""
        name, power = SCALES.get(self.penalty, (None, 1))
        given = name and getattr(self, name)
        return given ** (1 / power) if isinstance(given, float) else None

    @property
    def open(self) -> set[str]:
        """What is to be searched: whatever is auto; and with no target, the ridge and all that is unnamed."""
        others = _FOR_VALUES if self.objective == "ranking" else _FOR_RANKING
        tried = [name for name, one in DECLARED.items() if one.tries and one.tries.where != "stack"]
        names = [name for name in (*tried, "pool") if name not in others]
        names += SCALES.get(self.penalty, ())[:1]
        if self.has_target:
            return {name for name in names if getattr(self, name) == AUTO} - {"rank"}
        return {"ridge"} | {name for name in names if getattr(self, name) in (None, AUTO)}

    @property
    def may_rank(self) -> bool:
        """Whether entries may come with no values."""
        return self.objective == "ranking" or (self.objective is None and not self.has_target)

    def check_kind(self, kind: str) -> None:
        """Refuse options that this kind of job does not take. Raises OptionError."""
        words = {"entries": "entries", "traces": "traces", "table": "a table"}
        for name, value in self:
            if value is not None and kind not in (only := DECLARED[name].only):
                detail = f"{name} is for {' and '.join(map(words.__getitem__, only))}, not {words[kind]}."
                raise OptionError(f"{detail} Leave it out.", "conflicting_options", name)

    def check_objective(self) -> None:
        """Once the entries have settled it. Raises OptionError."""
        usual = {"eta": AUTO, "penalty": "l2", "method": "alternating", "init": "random", "transform": "none"}
        if self.objective == "ranking":
            wrong = [
                name
                for name in (*_FOR_VALUES, *usual)
                if getattr(self, name) not in (None, usual.get(name, 0))
            ]
            fix = "Leave it out, or give values and objective=values"
        else:
            wrong, fix = [name for name in _FOR_RANKING if getattr(self, name)], "Set objective=ranking"
        if wrong:
            detail = f"{wrong[0]} has no meaning under objective={self.objective or 'values'}. {fix}."
            raise OptionError(detail, "conflicting_options", wrong[0])

    def beyond_shards(self, inputs: Container[str]) -> list[str]:
        """The options and the files, by role, that a cluster does not take."""
        terms = sorted(NOT_ON_SHARDS - {"smooth_order", "neighbour_weight"})  # These two only shape a term.
        named = (*terms, "transform", "reciprocity", "prior_job", "base_job")
        files = [role for role in ("priors", "row_features", "col_features") if role in inputs]
        return [name for name in named if getattr(self, name) not in (None, 0, "none")] + files

    def check_distributed(self, inputs: Container[str]) -> None:
        """Raises OptionError."""
        if self.distributed is True and (wrong := self.beyond_shards(inputs)):
            detail = f"{wrong[0]} does not work on a cluster. Leave it out, or solve on one machine."
            raise OptionError(detail, "conflicting_options", wrong[0])

    def check_inputs(
        self,
        *,
        traces: bool = False,
        priors: bool = False,
        warm_start: bool = False,
        features: Container[str] = (),
    ) -> None:
        """Refuse options that do not go with the files that were given. Raises OptionError."""
        self.check_kind("entries")
        if self.objective or self.has_target:
            self.check_objective()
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
            (
                "transform",
                self.transform == "hankel",
                "transform=hankel is for traces. Send SEG-Y, SU, or an npz with `traces` and `dt`.",
            ),
            ("init", warm_start, "init and warm_start each choose the starting factors. Give one of them."),
            *(
                (
                    f"{side}_feature_weight",
                    f"{side}_features" not in features,
                    f"There are no {side}_features to weigh. Give them, or leave {side}_feature_weight out.",
                )
                for side in ("row", "col")
            ),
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
        for penalty, (scale, _) in SCALES.items():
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
        if self.neighbour_weight is not None and self.neighbours == 0:
            return "neighbour_weight", "neighbours=0 leaves nothing to weigh. Leave neighbour_weight out."
        if self.init is not None and self.warm_start is not None:
            return "init", "init and warm_start each choose the starting factors. Give one of them."
        return None


def _unboxed(value: Any) -> Any:
    """NumPy scalars and arrays as Python values."""
    return value.tolist() if hasattr(value, "tolist") else value
