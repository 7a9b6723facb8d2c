"""The multipart form of a job, from files or from data in memory."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from lrbpdn.errors import InputError
from lrbpdn.io import holds_traces, is_file, opened, read_features
from lrbpdn.options import READING_OPTIONS, Options
from lrbpdn_client import spooling
from lrbpdn_client.fields import field_text

OnUpload = Callable[[int, int], None]
"""Called with the bytes sent so far, and the bytes in all."""

Named = tuple[str, IO[bytes]]

_COLUMN_OPTIONS = [name for name in READING_OPTIONS if name not in ("shape", "duplicates")]


@contextmanager
def form(
    entries: Any, priors: Any, validation: Any, options: Options, on_upload: OnUpload | None, **tables: Any
) -> Iterator[dict[str, Any]]:
    """httpx's `files`, which hold the options too, since a form may have no file.

    `tables` are `table` and the features. A file goes as it is, and all else is written to one first.
    """
    if entries is None and tables.get("table") is None and not options.entries_url:
        detail = "There are no entries. Give them, an entries_url, or a table."
        raise InputError(detail, "missing_file", "entries")
    given = {"traces" if _are_traces(entries) else "entries": entries, "validation": validation}
    given = {role: one for role, one in (given | {"priors": priors} | tables).items() if one is not None}
    # The npz has a layout of its own, so the options that say how to read are applied here, to both tables.
    listed = [role for role in ("entries", "validation") if role in given]
    read_here = any(getattr(options, name) for name in _COLUMN_OPTIONS) and not all(
        _is_one_file(given[role]) for role in listed
    )
    with ExitStack() as stack:
        files: dict[str, Named] = {}
        for role, source in given.items():
            if _is_one_file(source) and not (read_here and role in listed):
                files[role] = _opened(source, stack)
            else:
                spool = stack.enter_context(tempfile.TemporaryFile())
                files[role] = _write(spool, source, options, role), spool
                spool.flush()
        if "entries" in files and holds_traces(files["entries"][1]):  # A pipe shows this only now.
            files["traces"] = files.pop("entries")
        if read_here and "entries" in files:
            names = {f"{role}_column": name for role, name in spooling.column_names(options).items()}
            options = options.updated(layout=None, **names)
        fields = {name: (None, field_text(value)) for name, value in options.named().items()}
        yield {"files": {**fields, **(_counted(files, on_upload) if on_upload else files)}}


def _are_traces(source: Any) -> bool:
    """By content, or for SU, which has no signature, by name too."""
    is_su = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".su"
    return is_su or (_can_be_read_twice(source) and holds_traces(source))


def _can_be_read_twice(source: Any) -> bool:
    return not hasattr(source, "read") or not is_file(source) or getattr(source, "seekable", bool)()


def _write(file: IO[bytes], source: Any, options: Options, role: str) -> str:
    source = Path(source) if _is_folder(source) else source
    if role == "priors":
        return spooling.write_priors(file, source)
    if role == "traces" and isinstance(source, Path):
        return spooling.write_shots(file, source)
    if role in ("entries", "validation", "traces"):
        return spooling.write_entries(file, source, options, role)
    if role != "table":
        read_features(source, options, role)  # It has the words for what is wrong with them.
    return spooling.write_table(file, source, role)


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).expanduser().is_dir()


def _is_one_file(source: Any) -> bool:
    return is_file(source) and not _is_folder(source)


def _opened(source: Any, stack: ExitStack) -> Named:
    """Seekable, even from a pipe, so that a retry can send it again."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else "upload"
    return os.fsencode(name).decode(errors="replace"), stack.enter_context(opened(source))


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
