"""The limits on an input. Each is a setting, and is checked before the memory is taken."""

import os

from lrbpdn.errors import InputError


def check_factors(shape: tuple[int, int], rank: int, itemsize: int = 4) -> None:
    """Refuse a shape and rank whose factors would not fit."""
    limit = int(os.environ.get("LRBPDN_MAX_FACTOR_BYTES") or 4 << 30)
    needed = sum(shape) * max(rank, 8) * itemsize
    if needed > limit:
        detail = (
            f"Factors of {shape[0]:,} and {shape[1]:,} rows at rank {rank:,} would take {needed:,} bytes, "
            f"above {limit:,}. Lower the rank or the shape, or raise LRBPDN_MAX_FACTOR_BYTES."
        )
        raise InputError(detail, "limit_exceeded")
