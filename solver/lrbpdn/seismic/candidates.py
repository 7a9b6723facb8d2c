"""The options that are tried on a volume. The candidates of one round are independent of each other."""

from typing import Any

from lrbpdn.options import AUTO, Options
from lrbpdn.seismic.geometry import Geometry

SCALES = {"huber": "delta", "student_t": "nu"}
WIDEN = "widen"
"""In a candidate: the factor on δ, or on the root of ν."""

_SHAPING = ("smooth_rows", "smooth_cols", "smooth_order", "reweight", "continuation", "omega")
_SMOOTHNESS = ((10.0, 2), (3.0, 2), (16.0, 1), (2.0, 1))
"""Along midpoints: the length and the order. The slowest to fit come first."""


def open_names(options: Options) -> set[str]:
    """Those set to auto; and with no target, the ridge and those that were left unnamed."""
    scale = [SCALES[options.penalty]] if options.penalty in SCALES else []
    names = {name for name in (*_SHAPING, *scale, "weighting") if getattr(options, name) == AUTO}
    if not options.has_target:
        names |= {"ridge"} | {name for name in _SHAPING if getattr(options, name) is None}
    return names | {name for name in scale if names and getattr(options, name) is None}


def rounds_for(options: Options, geometry: Geometry) -> list[list[dict[str, Any]]]:
    names = open_names(options)
    first: list[dict[str, Any]]
    if len(geometry.sources) == 1:
        first = [
            {"smooth_rows": length, "smooth_order": order, "reweight": 0.5} for length, order in _SMOOTHNESS
        ]
        second = [{"reweight": 1.0}, {"reweight": 0.0}, {"smooth_cols": 1.0}, {"smooth_rows": 0.0}]
    else:  # Along paired axes, neighbouring rows are not all neighbours in space.
        first = [{"reweight": 0.5}, {"reweight": 0.0}]
        second = [{name: 1.0} for name in ("smooth_rows", "smooth_cols") if getattr(options, name) == AUTO]
    second += [{"weighting": 0.5}, {WIDEN: 3.0}, {WIDEN: 1 / 3}]
    allowed = names | ({WIDEN} if names & {"delta", "nu"} else set())

    def within(candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
        cut = [{name: each[name] for name in each if name in allowed} for each in candidates]
        return [each for place, each in enumerate(cut) if each not in cut[:place]]

    rounds = [within(first), [each for each in within(second) if each]]
    if options.continuation is True or ("continuation" in names and options.continuation is not False):
        rounds.append([each | {"continuation": True} for each in within([{"omega": 0.5}, {"omega": 0.2}])])
    return [each for each in rounds if each] if names else []
