"""What the options mean for traces, and which of them mean nothing."""

import math

from lrbpdn.errors import OptionError
from lrbpdn.options import READING_OPTIONS, Options

FOR_ENTRIES = {
    **dict.fromkeys(("biases", "bias_ridge"), "a frequency slice has no mean to fit"),
    "pattern_rank": "which shots were fired says nothing of the wavefield",
    "prior_job": "with continuation, each slice is the prior for the next",
    "warm_start": "a volume has no single pair of factors to start from",
    **dict.fromkeys(READING_OPTIONS, "it says how to read a table"),
}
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
