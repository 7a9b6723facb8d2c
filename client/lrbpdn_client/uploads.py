"""The multipart form of a job, from files or from data in memory."""

import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from lrbpdn import formats
from lrbpdn.options import READING_OPTIONS, Options
from lrbpdn_client.fields import field_text

OnUpload = Callable[[int, int], None]
"""Called with the bytes sent so far, and the bytes in all."""

_COLUMN_OPTIONS = [name for name in READING_OPTIONS if name not in ("shape", "duplicates")]


@contextmanager
def form(
    entries: Any, priors: Any, validation: Any, options: Options, on_upload: OnUpload | None
) -> Iterator[dict[str, Any]]:
    """httpx's `data` and `files`. A file goes as it is, and data in memory as npz."""
    sources = {"entries": entries, "validation": validation, "priors": priors}
    sources = {field: source for field, source in sources.items() if source is not None or field == "entries"}
    # The npz has the standard column names, so options that name others must be used up here, on both tables.
    read_here = any(getattr(options, name) for name in _COLUMN_OPTIONS) and not all(
        _is_file(source) for field, source in sources.items() if field != "priors"
    )
    with ExitStack() as stack:
        files: dict[str, tuple[str, IO[bytes]]] = {}
        for field, source in sources.items():
            if _is_file(source) and (field == "priors" or not read_here):
                traces = field == "entries" and _is_path(source) and formats.holds_traces(source)
                files["traces" if traces else field] = _opened(source, stack)
            else:
                arrays = _prior_arrays(source) if field == "priors" else _entry_arrays(source, options)
                spool = stack.enter_context(tempfile.TemporaryFile())
                np.savez(spool, allow_pickle=False, **arrays)
                files[field] = f"{field}.npz", spool
        named = (options.but(**dict.fromkeys(_COLUMN_OPTIONS)) if read_here else options).named()
        data = {name: field_text(value) for name, value in named.items()}
        yield {"data": data, "files": _counted(files, on_upload) if on_upload else files}


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_file(source: Any) -> bool:
    return _is_path(source) or isinstance(source, io.BufferedIOBase | io.RawIOBase)


def _opened(source: Any, stack: ExitStack) -> tuple[str, IO[bytes]]:
    """A name, and a file that a retry can read again from its start."""
    name = os.fsencode(Path(source).name).decode(errors="replace") if _is_path(source) else "upload"
    file: IO[bytes] = stack.enter_context(Path(source).open("rb")) if _is_path(source) else source  # noqa: SIM115
    if file.seekable():
        return name, file
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(file, spool)
    spool.flush()
    return name, spool


def _entry_arrays(source: Any, options: Options) -> dict[str, Any]:
    entries = formats.read_entries(source, options)
    for warning in entries.warnings:
        warnings.warn(warning, stacklevel=5)
    arrays: dict[str, Any] = {"value": entries.value}
    if entries.weight is not None:
        arrays["weight"] = entries.weight
    if entries.reading.ids == "positions":
        return arrays | {"row": entries.row, "col": entries.col, "shape": np.array(entries.shape)}
    return arrays | {"row": entries.row_ids[entries.row], "col": entries.col_ids[entries.col]}


def _prior_arrays(source: Any) -> dict[str, Any]:
    from_model = hasattr(source, "L")
    if from_model:
        return {"L": source.L, "R": source.R, "row_ids": source.row_ids, "col_ids": source.col_ids}
    return {name: array for name, array in vars(formats.read_priors(source)).items() if array is not None}


class _Counting:
    """A file that reports how far httpx has read it."""

    def __init__(self, file: IO[bytes], before: int, total: int, on_upload: OnUpload) -> None:
        self._file, self._before, self._total, self._on_upload = file, before, total, on_upload
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int) -> bytes:
        self._on_upload(self._before + self._file.tell(), self._total)
        return self._file.read(size)


def _counted(
    files: dict[str, tuple[str, IO[bytes]]], on_upload: OnUpload
) -> dict[str, tuple[str, _Counting]]:
    sizes = [file.seek(0, os.SEEK_END) for _, file in files.values()]
    return {
        field: (name, _Counting(file, sum(sizes[:place]), sum(sizes), on_upload))
        for place, (field, (name, file)) in enumerate(files.items())
    }
