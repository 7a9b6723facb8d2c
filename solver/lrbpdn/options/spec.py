"""The settled specification: all that a problem is built from and solved by."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

from lrbpdn.options.declared import AUTO, DECLARED
from lrbpdn.options.request import SCALES, TARGETS, Options

_SWEEPS = {"alternating": 1000, "spg": 20_000}
"""Far more than a sound problem needs. A step of spg does much less than a sweep."""
_FOR_RANKING = {"max_rank": 512, "weighting": 1.0, "tolerance": 0.01}
"""Lists gain from more columns than values do, need the ridge to grow with the counts, and settle early."""


class Spec(BaseModel):
    """No value is `auto` or None. A field that has an option's name is that option, in the data's units."""

    model_config = ConfigDict(frozen=True)

    target: Literal["eta", "sigma", "ridge"] = "ridge"
    level: float = 0.0
    """The value of that target."""
    rank: int
    rank_given: bool = False
    """If not, `rank` is only where the growth of the factors stops."""
    penalty: str
    scale: float = 1.0
    """Of the penalty: δ, or the root of ν."""
    omega: float
    pattern_rank: int
    biases: bool
    bias_ridge: float
    weighting: float
    reweight: float
    smooth_rows: float
    smooth_cols: float
    smooth_order: int
    continuation: bool
    window_samples: int = 32
    window_traces: int = 20
    lags: int = 4
    objective: str = "values"
    zero_weight: float
    value_power: float
    neighbours: int
    neighbour_weight: float
    pool: int
    row_feature_weight: float
    col_feature_weight: float
    method: str
    init: str
    max_sweeps: int
    tolerance: float
    seed: int
    precision: str = "float32"

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, values: dict[str, Any]) -> dict[str, Any]:
        defaults = {name: one.default for name, one in DECLARED.items() if one.default is not None}
        values = defaults | (_FOR_RANKING if values.get("objective") == "ranking" else {}) | values
        return {"rank": values["max_rank"], "max_sweeps": _SWEEPS[values["method"]]} | values

    @classmethod
    def of(cls, options: Options, **settled: Any) -> Self:
        """What the request leaves open is as `settled` has it, or else at its default."""
        given = {name: value for name, value in options if value not in (None, AUTO)}
        given |= {"rank_given": "rank" in given, "scale": options.scale or 1.0}
        for target in given.keys() & TARGETS:
            given |= {"target": target, "level": given[target]}
        return cls.model_validate(given | settled)

    def updated(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def scaled(self, factors: Mapping[str, float]) -> Self:
        """For data of another size or amplitude. `factors` may have ones for `ridge`, `sigma` and `scale`."""
        level, scale = self.level * factors.get(self.target, 1), self.scale * factors.get("scale", 1)
        return self.updated(level=level, scale=scale)

    def as_options(self, names: Iterable[str]) -> dict[str, Any]:
        """The values that these options have here."""
        scale, power = SCALES.get(self.penalty, ("", 1))
        values = dict(self) | {self.target: self.level, scale: self.scale**power}
        return {name: values[name] for name in names}
