"""The exceptions that lrbpdn raises on purpose, and the suggestion that they make for a misspelt name."""

import difflib
from collections.abc import Iterable
from itertools import islice

_NEAR = 0.75
"""One slip in four letters. Below it, names that share only a few letters are offered."""


def nearest(name: str, names: Iterable[str]) -> str | None:
    """The name that was probably meant, or None if none is near. Case, `-` and `_` do not count."""

    def key(text: str) -> str:
        return text[:300].casefold().replace("-", "").replace("_", "")

    known = {key(other): other for other in islice(names, 1000)}
    close = difflib.get_close_matches(key(name), known, n=1, cutoff=_NEAR)
    return known[close[0]] if close else None


class Error(Exception):
    """A fault with a stable `code`, and a `detail` that names the cause and the fix."""

    default_code = "error"

    def __init__(self, detail: str, code: str | None = None, field: str | None = None) -> None:
        super().__init__(detail, code, field)
        self.detail = detail
        self.code = code or self.default_code
        self.field = field
        """The option or file at fault, where there is one."""

    def __str__(self) -> str:
        return self.detail


class OptionError(Error, ValueError):
    """An option is unknown, out of range, or contradicts another."""

    default_code = "invalid_option"


class InputError(Error, ValueError):
    """A file, an array or a query cannot be used as it is."""

    default_code = "invalid_input"


class ClusterError(Error):
    """A Dask cluster does not answer, or keeps losing workers."""

    default_code = "cluster_unavailable"
