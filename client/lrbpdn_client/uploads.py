"""The multipart form of a job, from files or from data in memory."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from lrbpdn.errors import InputError
from lrbpdn.io import holds_traces, is_file, is_segy_folder, opened, read_entries, read_priors, unpacked
from lrbpdn.model import Model
from lrbpdn.options import READING_OPTIONS, Options
from lrbpdn_client.fields import field_text

OnUpload = Callable[[int, int], None]
"""Called with the bytes sent so far, and the bytes in all."""

Named = tuple[str, IO[bytes]]

_COLUMN_OPTIONS = [name for name in READING_OPTIONS if name not in ("shape", "duplicates")]


@contextmanager
def form(
    entries: Any, priors: Any, validation: Any, options: Options, on_upload: OnUpload | None
) -> Iterator[dict[str, Any]]:
    """httpx's `files`, which hold the options too, since a form may have no file.

    A file goes as it is, and data in memory as npz.
    """
    if entries is None and not options.entries_url:
        raise InputError("There are no entries. Give them, or an entries_url.", "missing_file", "entries")
    given = {"entries": entries, "validation": validation}
    tables = {role: source for role, source in given.items() if source is not None}
    # The npz has the standard column names, so options that name others are used up here, on both tables.
    read_here = any(getattr(options, name) for name in _COLUMN_OPTIONS) and not all(
        map(_is_one_file, tables.values())
    )
    with ExitStack() as stack:
        files: dict[str, Named] = {}
        for role, source in tables.items():
            if is_segy_folder(source):
                files[role] = "shots.sgy", stack.enter_context(unpacked(source)).file
                continue
            as_it_is = _is_one_file(source) and not read_here
            files[role] = (
                _opened(source, stack) if as_it_is else _saved(_entry_arrays(source, options, role), stack)
            )
        if priors is not None:
            files["priors"] = (
                _opened(priors, stack) if is_file(priors) else _saved(_prior_arrays(priors), stack)
            )
        if "entries" in files and holds_traces(files["entries"][1]):
            files["traces"] = files.pop("entries")
        used_up = _COLUMN_OPTIONS if read_here and entries is not None else ()
        named = options.updated(**dict.fromkeys(used_up)).named()
        fields = {name: (None, field_text(value)) for name, value in named.items()}
        yield {"files": {**fields, **(_counted(files, on_upload) if on_upload else files)}}


def _is_one_file(source: Any) -> bool:
    """A folder of parquet parts is not, and is read here."""
    return is_file(source) and not (
        isinstance(source, str | os.PathLike) and Path(source).expanduser().is_dir()
    )


def _opened(source: Any, stack: ExitStack) -> Named:
    """Seekable, even from a pipe, so that a retry can send it again."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else "upload"
    return os.fsencode(name).decode(errors="replace"), stack.enter_context(opened(source))


def _saved(arrays: Mapping[str, Any], stack: ExitStack) -> Named:
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    np.savez(spool, allow_pickle=False, **arrays)
    spool.flush()
    return "arrays.npz", spool


def _entry_arrays(source: Any, options: Options, role: str) -> Mapping[str, Any]:
    if not is_file(source) and holds_traces(source):
        return {name: array for name, array in source.items() if array is not None}
    entries = read_entries(source, options, role)
    # The service cannot tell of what is left out here. Gaps in a matrix, which names no columns, are no news.
    for warning in entries.warnings if entries.reading.columns else ():
        warnings.warn(warning, stacklevel=5)
    arrays: dict[str, Any] = {"value": entries.value}
    if entries.weight is not None:
        arrays["weight"] = entries.weight
    if entries.reading.ids == "positions":
        return arrays | {"row": entries.row, "col": entries.col, "shape": np.array(entries.shape)}
    return arrays | {"row": entries.row_ids[entries.row], "col": entries.col_ids[entries.col]}


def _prior_arrays(source: Any) -> dict[str, Any]:
    if isinstance(source, Model):
        return {"L": source.L, "R": source.R, "row_ids": source.row_ids, "col_ids": source.col_ids}
    return {name: array for name, array in vars(read_priors(source)).items() if array is not None}


class _Counting:
    """A file that reports how far httpx has read it."""

    def __init__(self, file: IO[bytes], before: int, total: int, on_upload: OnUpload) -> None:
        self._file, self._before, self._total, self._on_upload = file, before, total, on_upload
        self.seek, self.tell = file.seek, file.tell

    def read(self, size: int) -> bytes:
        self._on_upload(self._before + self._file.tell(), self._total)
        return self._file.read(size)


def _counted(files: dict[str, Named], on_upload: OnUpload) -> dict[str, tuple[str, _Counting]]:
    sizes = [file.seek(0, os.SEEK_END) for _, file in files.values()]
    return {
        field: (name, _Counting(file, sum(sizes[:place]), sum(sizes), on_upload))
        for place, (field, (name, file)) in enumerate(files.items())
    }
