"""The limits on an input. Each is a setting, and is checked before the memory is taken."""

import os
from dataclasses import dataclass

from lrbpdn.errors import Error, InputError


@dataclass(frozen=True)
class Limit:
    """A bound, and the setting that moves it."""

    setting: str
    default: int

    @property
    def value(self) -> int:
        text = os.environ.get(self.setting, "").strip()
        if text and not (text.isdecimal() and int(text) > 0):
            detail = f"{self.setting} is {text!r:.80}. Set it to a whole number, such as {self.default}."
            raise Error(detail, "invalid_setting")
        return int(text or self.default)

    def check(self, amount: int, what: str, fix: str) -> None:
        """Refuse an amount above the limit. `what` states the amount, and `fix` how to lower it."""
        if amount > self.value:
            detail = f"{what}, above the limit of {self.value:,}. {fix}, or raise {self.setting}."
            raise InputError(detail, "limit_exceeded")


UNPACKED_BYTES = Limit("LRBPDN_MAX_UNPACKED_BYTES", 8 << 30)
UNPACK_RATIO = Limit("LRBPDN_MAX_UNPACK_RATIO", 200)
ENTRIES = Limit("LRBPDN_MAX_ENTRIES", 500_000_000)
ID_LENGTH = Limit("LRBPDN_MAX_ID_LENGTH", 1024)
ID_BYTES = Limit("LRBPDN_MAX_ID_BYTES", 2 << 30)
FACTOR_BYTES = Limit("LRBPDN_MAX_FACTOR_BYTES", 4 << 30)

_ANY_RATIO_UP_TO = 256 << 20
"""Small files of repeated values pack very well, and do no harm."""


def check_unpacked(size: int, what: str = "The file", *, packed: int | None = None) -> None:
    """The ratio to the packed size stops gzip, which states no size, long before the limit."""
    UNPACKED_BYTES.check(size, f"{what} would unpack to {size:,} bytes", "Send less data")
    if packed is not None and size > _ANY_RATIO_UP_TO:
        ratio = size // max(packed, 1)
        told = f"{what} would unpack to {size:,} bytes, {ratio:,} times its size"
        UNPACK_RATIO.check(ratio, told, "Send it unpacked")


def check_entries(count: int) -> None:
    ENTRIES.check(count, f"There are {count:,} entries", "Send fewer")


def check_text_ids(count: int, longest: int) -> None:
    """NumPy gives every id of an axis 4 bytes for each character of the longest."""
    size = 4 * count * longest
    what = f"{count:,} text ids of up to {longest:,} characters would take {size:,} bytes"
    ID_BYTES.check(size, what, "Shorten the longest ids")


def check_factors(shape: tuple[int, int], rank: object = None, itemsize: int = 4) -> None:
    """Refuse a shape and rank whose factors would not fit. `rank` is the option, so it may be auto."""
    rank = min(rank, *shape) if isinstance(rank, int) else 1
    size = sum(shape) * max(rank, 8) * itemsize
    what = f"The factors for shape {shape[0]:,} × {shape[1]:,} at rank {rank:,} would take {size:,} bytes"
    FACTOR_BYTES.check(size, what, "Lower the rank or the shape")
    if max(shape) >= 2**32:
        detail = f"The shape {shape[0]:,} × {shape[1]:,} has a side of 2³² or more. Leave out the shape."
        raise InputError(detail, "limit_exceeded")
