"""The boundary where a dependency's exception becomes an InputError, and the words that errors share."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from lrbpdn.errors import Error, InputError

_NOT_THE_FILES_FAULT = (
    errno.EIO,
    errno.ENOSPC,
    errno.EMFILE,
    errno.ESTALE,
    errno.ETIMEDOUT,
    errno.ECONNRESET,
)


def damaged(kind: str, cause: object) -> InputError:
    cause = " ".join(str(cause).split()).rstrip(".")
    printable = "".join(letter if letter.isprintable() else "?" for letter in cause[:200])
    return InputError(
        f"The {kind} file is cut off or damaged: {printable}. Save or upload it again.", "damaged_file"
    )


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Around a call into a parser. On damaged bytes, parsers raise exceptions of nearly every class."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _NOT_THE_FILES_FAULT:
            raise
        raise damaged(kind, str(error) or type(error).__name__) from None


@contextmanager
def blaming(role: str) -> Iterator[None]:
    """Say which of a job's inputs is at fault."""
    try:
        yield
    except InputError as error:
        detail = error.detail if role in ("entries", "traces") else f"In the {role}: {error.detail}"
        raise InputError(detail, error.code, error.field or role) from None
    except MemoryError:
        detail = f"There is not enough memory to read the {role}. Send less data, or give the process more."
        raise InputError(detail, "limit_exceeded", role) from None


def listed(names: Iterable[object], limit: int = 12) -> str:
    first = [f"{name!r:.60}" for name in islice(names, limit + 1)]
    return ", ".join(first[:limit]) + ", …" * (len(first) > limit) if first else "none"
