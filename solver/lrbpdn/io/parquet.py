"""Parquet, read one column at a time: a file, or the folder of parts that Spark writes."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import check_type, gathered
from lrbpdn.io.column import Column
from lrbpdn.io.events import PEEKED, first_cells
from lrbpdn.io.faults import parsing
from lrbpdn.io.files import is_part, size_of
from lrbpdn.io.frames import open_frame
from lrbpdn.io.names import find_columns, unread
from lrbpdn.io.table import Table, check_count
from lrbpdn.options import Options

_BATCH, _TEXT_BATCH = 1 << 20, 1 << 12
"""Rows read at a time. Text that is not a dictionary may be long, so its batches are short."""
_LARGE_GROUP = 1 << 16
"""Rows in a row group from which its own dictionary outgrows the cache, and is slow to build."""
_SHORT_WORD = 128
"""Bytes up to which a dictionary's word may be copied for each of its entries."""

Part = IO[bytes] | Path
_Wanted = list[tuple[Part, Any, list[int]]]
"""Each file, with its footer and the row groups to read."""


def parts_in(folder: Path) -> list[Part]:
    parts = [path for path in sorted(folder.rglob("*.parquet")) if is_part(path.relative_to(folder))]
    if not parts:
        detail = f"{str(folder)!r:.300} is a folder with no parquet files. Give the path of a file."
        raise InputError(detail, "unreadable_file")
    return [part for part in parts if part.is_file()]


def open_parquet(parts: Sequence[Part], options: Options, groups: Sequence[int] = ()) -> Callable[[], Table]:
    """Checks the footers. The function that it returns reads the rest, or some row groups of one part."""
    if options.layout == "grid":
        whole = open_whole(parts)
        return lambda: _grid(whole(), options)
    with parsing("parquet"):
        footers, schema, packed = _footers(parts)
        files = [
            (part, footer, list(groups or range(footer.num_row_groups)))
            for part, footer in zip(parts, footers, strict=True)
        ]
        places = find_columns(schema.names, options, lambda at: _peek(files, schema.names[at]))
        fields = {role: schema.field(at) for role, at in places.items()}
        for role, field in fields.items():
            check_type(field.name, field.type, role)
        length = _checked_length(footers, list(fields.values()), packed, groups)

    def load(role: str) -> Column:
        with parsing("parquet"):
            return _column(files, fields[role].name, length)

    columns = {role: field.name for role, field in fields.items()}
    return lambda: Table("parquet", columns, load, notes=unread(schema.names, places.values()))


def open_whole(parts: Sequence[Part]) -> Callable[[], Any]:
    """Checks the footers. The function that it returns reads every column, as an Arrow table."""
    with parsing("parquet"):
        footers, schema, packed = _footers(parts)
        _checked_length(footers, list(schema), packed)

    def read() -> Any:
        with parsing("parquet"):
            return pa.concat_tables(
                pq.ParquetFile(part, pre_buffer=False).read(use_threads=False) for part in parts
            )

    return read


def _footers(parts: Sequence[Part]) -> tuple[list[Any], Any, int]:
    """With the schema that they share, and the size in bytes."""
    footers = [pq.read_metadata(part) for part in parts]
    if not all(footer.schema.equals(footers[0].schema) for footer in footers):
        raise InputError(
            "The folder's parquet files differ in their columns. Give one table.", "uneven_arrays"
        )
    packed = sum(part.stat().st_size if isinstance(part, Path) else size_of(part) for part in parts)
    return footers, footers[0].schema.to_arrow_schema(), packed


def _peek(files: _Wanted, name: str) -> list[str]:
    with closing(_chunks(files, name, PEEKED)) as chunks:
        return next(map(first_cells, chunks), [])


def _checked_length(footers: list[Any], fields: list[Any], packed: int, only: Sequence[int] = ()) -> int:
    """The stated sizes are of encoded pages, where a run of equal numbers takes no room."""
    # Not row_group(at).column(…): on a damaged footer, pyarrow aborts the process there.
    groups = [footer.row_group(at) for footer in footers for at in only or range(footer.num_row_groups)]
    check_count(length := sum(one.num_rows for one in (groups if only else footers)))
    pages = sum(group.total_byte_size for group in groups)
    widths = (
        max(field.type.bit_width // 8, 1) if pa.types.is_primitive(field.type) else 4 for field in fields
    )
    limits.check_unpacked(max(pages, length * sum(widths)), packed=packed)
    return length


def _column(files: _Wanted, name: str, length: int) -> Column:
    schema = files[0][1].schema
    leaves = (schema.column(at) for at in range(len(schema)))
    is_text = any(leaf.path == name and leaf.physical_type == "BYTE_ARRAY" for leaf in leaves)
    if not is_text:
        return gathered(name, _chunks(files, name, _BATCH), length)
    try:
        with _opened(*files[0][:2], [name]) as parquet:
            is_coded = pa.types.is_dictionary(parquet.schema_arrow.field(name).type)
        if not is_coded:
            return gathered(name, _chunks(files, name, _BATCH), length)
        # A short word that is copied out of its dictionary does not count as unpacked.
        return gathered(name, _text_chunks(files, name), length, uncounted=2 * _SHORT_WORD)
    except (OSError, pa.ArrowNotImplementedError):
        pass  # pyarrow cannot read the delta encodings as a dictionary.
    return gathered(name, _chunks(files, name, _TEXT_BATCH), length)


def _text_chunks(files: _Wanted, name: str) -> Iterator[Any]:
    """Text is read as a dictionary, so that a long id is not copied for each of its entries.

    A writer whose dictionary fills up stores the rest of a row group plainly. pyarrow then hashes that
    text, which must be hashed again to join the groups. Once a group shows this, the later ones are read
    as plain text, where their words are short.
    """
    overflows = False
    for part, footer, groups in files:
        with _opened(part, footer, [name]) as coded, _opened(part, footer) as plain:
            for at in groups:
                if footer.row_group(at).num_rows < _LARGE_GROUP:
                    yield from _batches(coded, name, _BATCH, [at])
                    continue
                # One row brings all of the stored dictionary with it.
                first = next(_batches(coded, name, 1, [at]), None)
                stored = getattr(first, "dictionary", None)
                if overflows and stored and (pc.max(pc.binary_length(stored)).as_py() or 0) <= _SHORT_WORD:
                    yield from _batches(plain, name, _TEXT_BATCH, [at])
                    continue
                for chunk in _batches(coded, name, _BATCH, [at]):
                    if stored is not None:
                        overflows = len(chunk.dictionary) > max(2 * len(stored), _LARGE_GROUP // 2)
                    yield chunk


def _chunks(files: _Wanted, name: str, size: int) -> Generator[Any, None, None]:
    for part, footer, groups in files:
        with _opened(part, footer) as parquet:
            yield from _batches(parquet, name, size, groups)


def _opened(part: Part, footer: Any, coded: list[str] | None = None) -> Any:
    return pq.ParquetFile(
        part, metadata=footer, read_dictionary=coded, pre_buffer=False, page_checksum_verification=True
    )


def _batches(parquet: Any, name: str, size: int, groups: list[int]) -> Iterator[Any]:
    for batch in parquet.iter_batches(size, groups, columns=[name], use_threads=False):
        yield batch.column(name)


def _grid(table: Any, options: Options) -> Table:
    with parsing("parquet"):
        return open_frame(table, options, "parquet")()
