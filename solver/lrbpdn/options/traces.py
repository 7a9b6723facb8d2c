"""What the options mean for traces, and which of them mean nothing."""

import math

from lrbpdn.errors import OptionError
from lrbpdn.options import AUTO, READING_OPTIONS, Options

FOR_ENTRIES = {
    **dict.fromkeys(("biases", "bias_ridge"), "a frequency slice has no mean to fit"),
    "pattern_rank": "which shots were fired says nothing of the wavefield",
    "prior_job": "with continuation, each slice is the prior for the next",
    "warm_start": "a volume has no single pair of factors to start from",
    **dict.fromkeys(READING_OPTIONS, "it says how to read a table"),
}
WINDOWS = ("lags", "window_samples", "window_traces")
_FOR_STACKS = (*WINDOWS, "inline_byte", "crossline_byte", "extend")
_FOR_ANY = (
    "eta", "sigma", "ridge", "fmin", "fmax", "balance", "denoise", "max_sweeps", "time_limit", "seed", "name",
    "webhook",
)  # fmt: skip
_AS_IT_IS = {"transform": "hankel", "penalty": "l2", "method": "alternating", "precision": "float32"}
_ON_TWO_AXES = {"lags": 8, "window_traces": 48}
"""The most. A window's memory goes as the fourth power of the first, and the third of the second."""
_SLACK = 0.01
"""A frequency this share of a bin outside the band still counts, so that rounded limits do."""


def check_options(options: Options) -> None:
    options.check_kind("traces")
    for name, reason in FOR_ENTRIES.items():
        if getattr(options, name):
            detail = f"{name} is for entries, and these are traces: {reason}. Leave it out."
            raise OptionError(detail, "conflicting_options", name)
    for name in ("omega", "prior_rank"):
        if options.continuation is False and getattr(options, name) is not None:
            detail = f"{name} belongs to continuation, which is off. Turn it on, or leave {name} out."
            raise OptionError(detail, "conflicting_options", name)


def check_stack(options: Options, axes: int) -> None:
    """For a stacked cube, a section or a gather."""
    for name, value in options:
        if name not in (*_FOR_STACKS, *_FOR_ANY) and value and value not in (AUTO, _AS_IT_IS.get(name)):
            detail = (
                f"{name}={value} is for shots, and this is a stack or a single gather. Leave {name} out: "
                "under transform=hankel, the error level, lags and the windows are all there is to set."
            )
            raise OptionError(detail, "conflicting_options", name)
    for name, most in _ON_TWO_AXES.items():
        if axes == 2 and isinstance(value := getattr(options, name), int) and value > most:
            raise OptionError(f"{name}={value} is too many on two axes. Give at most {most}.", field=name)


def check_shots(options: Options) -> None:
    for name in _FOR_STACKS:
        if getattr(options, name):
            detail = f"{name} is for a stack or a single gather, and these are shots. Leave it out"
            raise OptionError(
                f"{detail}, or set transform=hankel if it is a cube.", "conflicting_options", name
            )


def refuse_file(role: str) -> OptionError:
    """For priors, validation or warm_start beside traces."""
    return OptionError(
        f"{role} is for entries, and these are traces. Leave it out.", "conflicting_options", role
    )


def check_band(options: Options, samples: int, dt: float) -> range:
    """The Fourier bins from `fmin` to `fmax`, or to the ends of the spectrum."""
    nyquist, duration = 0.5 / dt, samples * dt
    for name in ("fmax", "fmin"):
        if (value := getattr(options, name) or 0) > nyquist + _SLACK / duration:
            detail = (
                f"{name}={value:g} is above the Nyquist frequency, which is {nyquist:.6g} Hz at "
                f"dt={dt:.6g} s. Lower {name}, and check that dt is in seconds."
            )
            raise OptionError(detail, "band_above_nyquist", name)
    first = math.ceil((options.fmin or 0) * duration - _SLACK)
    last = min(math.floor((options.fmax or nyquist) * duration + _SLACK), samples // 2)
    if first > last:
        detail = (
            f"The band from fmin to fmax holds no frequency: traces of {duration:.6g} s have one every "
            f"{1 / duration:.4g} Hz. Widen the band."
        )
        raise OptionError(detail, field="fmin")
    return range(first, last + 1)


def transform_for(options: Options, line: bool) -> str:
    suited = "midpoint_offset" if line else "paired_axes"
    if options.transform not in (None, "none", suited):
        detail = (
            f"transform={options.transform} does not suit {'a line' if line else 'a 5D volume'}. "
            f"Leave it out, or give {suited}."
        )
        raise OptionError(detail, "conflicting_options", "transform")
    return options.transform or suited
