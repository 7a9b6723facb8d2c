"""The parts of an input that Dask workers read for themselves, and what they find in them."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from lrbpdn.data import Array, Entries, ids
from lrbpdn.errors import InputError
from lrbpdn.io.faults import blaming, parsing
from lrbpdn.io.files import is_part
from lrbpdn.io.reader import read_entries, read_row_groups
from lrbpdn.options import Options
from lrbpdn.workflows.workspace import Located

_PART_ROWS = 4_000_000
"""Row groups are read together up to this. Each part has its ids sorted, and is copied whole once."""


@dataclass(frozen=True)
class FilePart:
    """Some row groups of a parquet file, or the whole of another file."""

    file: Located
    groups: list[int] | None = None
    rows: int = 0
    """0 where the file does not say."""


def parts_of(source: Any, workers: int) -> list[FilePart] | None:
    """In the order of their entries. None for a source that is not a file or a folder."""
    if not isinstance(source, Located | str | os.PathLike):
        return None
    with blaming("entries"), parsing("parquet"):
        files = _files(source)
        footers = [_footer(file) for file in files]
    if footers == [None]:
        return [FilePart(files[0])]
    if not all(footer and footer.schema.equals(footers[0].schema) for footer in footers):
        detail = "The folder's parquet files differ in their columns. Give one table."
        raise InputError(detail, "uneven_arrays", "entries")
    most, parts = min(_PART_ROWS, sum(footer.num_rows for footer in footers) / workers), list[FilePart]()
    for file, footer in zip(files, footers, strict=True):
        for group in range(footer.num_row_groups):
            rows = footer.row_group(group).num_rows
            if group and parts[-1].rows + rows <= most:
                parts[-1] = FilePart(file, [*(parts[-1].groups or ()), group], parts[-1].rows + rows)
            else:
                parts.append(FilePart(file, [group], rows))
    return [part for part in parts if part.rows]


def _files(source: Any) -> list[Located]:
    from pyarrow import fs  # It takes longer to import than many solves take.

    if isinstance(source, Located):
        system, top = source.filesystem, source.path
    elif "://" in str(source):
        system, top = fs.FileSystem.from_uri(source)
    else:
        system, top = fs.LocalFileSystem(), str(Path(source).absolute())
    found = [system.get_file_info(top)]
    if found[0].type == fs.FileType.Directory:
        listed = system.get_file_info(fs.FileSelector(top, recursive=True))
        found = [info for info in listed if is_part(PurePosixPath(info.path).relative_to(top))]
    if not (paths := sorted((info.path for info in found if info.is_file), key=PurePosixPath)):
        detail = f"{top!r:.300} is neither a file nor a folder of parquet files. Check the path."
        raise InputError(detail, "unreadable_file")
    return [Located(system, path) for path in paths]


def _footer(file: Located) -> Any:
    import pyarrow.parquet as pq

    with file.filesystem.open_input_file(file.path) as opened:
        return pq.read_metadata(opened) if opened.read(4) == b"PAR1" else None


def read_part(part: Any, options: Options) -> Entries | None:
    """None for one with no entries, as a filter leaves them."""
    try:
        if not isinstance(part, FilePart):
            return read_entries(part, options)
        with part.file.filesystem.open_input_file(part.file.path) as file:
            return read_row_groups(file, part.groups, options) if part.groups else read_entries(file, options)
    except OSError as error:
        detail = "A Dask worker cannot open the entries. Give all workers the same mounts and credentials."
        raise InputError(detail, "unreadable_file", "entries") from error
    except InputError as error:
        if error.code != "no_entries":
            raise
        return None


@dataclass(frozen=True)
class Census:
    """What is known of some parts without their entries."""

    outline: Entries
    """Their ids and how they were read. Of each part it has two values, which differ if any do."""
    counts: list[Array]
    """The entries that count, in each row and in each column."""

    @classmethod
    def of(cls, parts: Sequence[Entries | None], options: Options) -> "Census | None":
        def one(part: Entries) -> "Census":
            live: Any = slice(None) if part.weight is None else part.weight > 0
            if options.objective == "ranking":
                live = (part.value != 0) & (True if part.weight is None else live)
            counts = [
                np.bincount(at[live], minlength=n)
                for at, n in zip((part.row, part.col), part.shape, strict=True)
            ]
            telling, none = (
                part.value[[0, int(np.argmax(part.value != part.value[0]))]],
                np.empty(0, np.uint32),
            )
            return cls(replace(part, row=none, col=none, value=telling, weight=None, time=None), counts)

        return cls.joined([one(part) for part in parts if part])

    @classmethod
    def joined(cls, some: Sequence["Census | None"]) -> "Census | None":
        if not (found := [one for one in some if one]):
            return None
        outlines, axes, counts = [one.outline for one in found], [], []
        for side in (0, 1):
            theirs = [(one.row_ids, one.col_ids)[side] for one in outlines]
            axes.append(reduce(ids.united, theirs))
            counts.append(np.zeros(len(axes[side]), np.int64))
            for own, one in zip(theirs, found, strict=True):
                counts[side][ids.locate(axes[side], own)] += one.counts[side]
        dropped = sum(one.reading.dropped for one in outlines)
        outline = replace(
            outlines[0],
            value=np.concatenate([one.value for one in outlines]),
            row_ids=axes[0],
            col_ids=axes[1],
            reading=outlines[0].reading.model_copy(update={"dropped": dropped}),
            warnings=joined_warnings(warning for one in outlines for warning in one.warnings),
        )
        return cls(outline, counts)


def joined_warnings(warnings: Iterable[str]) -> tuple[str, ...]:
    """Those that count entries are added up, and the others are given once."""
    counts: dict[str, int] = {}
    for warning in warnings:
        found = re.fullmatch(r"([0-9,]+) ((?:duplicate )?entr(?:y|ies) .*)", warning)
        text = found[2].replace("entry has", "entries have") if found else warning
        counts[text] = counts.get(text, 0) + (int(found[1].replace(",", "")) if found else 0)
    counted = (f"{count:,} {text}" if count else text for text, count in counts.items())
    return tuple(re.sub("^1 entries have", "1 entry has", text) for text in counted)
