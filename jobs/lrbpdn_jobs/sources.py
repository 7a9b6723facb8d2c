"""Entries that are already in storage: which `entries_url` may be read, and copying what it names."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any
from urllib.parse import unquote, urlsplit

from lrbpdn.errors import InputError, OptionError
from lrbpdn.io import is_part
from lrbpdn_jobs.settings import Settings

FETCH = "fetch"
"""The first part of a job with an `entries_url`. Its copy is what every later part reads."""
_FIELD = "entries_url"
_CHUNK, _BATCH = 16 << 20, 1 << 17
"""The bytes of a file, and the rows of a parquet part, that are in memory at a time."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """A file, or the parquet parts of a folder, that the operator allows."""

    parts: Sequence[Callable[[], IO[bytes]]]
    """Each opens one."""
    size: int
    """In bytes."""

    @contextmanager
    def first(self) -> Iterator[IO[bytes]]:
        with _reading(), self.parts[0]() as file:
            yield file

    def copy_to(self, out: IO[bytes]) -> None:
        """As one file. A fault of the source is an InputError, and one of `out` stays an OSError."""
        if len(self.parts) == 1:
            for chunk in self._chunks():
                out.write(chunk)
            return
        import pyarrow.parquet as pq

        with self.first() as file:
            schema = pq.read_schema(file)
        with pq.ParquetWriter(out, schema) as writer:
            for batch in self._batches(schema):
                writer.write_batch(batch)

    def _chunks(self) -> Iterator[bytes]:
        with self.first() as file:
            yield from iter(partial(file.read, _CHUNK), b"")

    def _batches(self, schema: Any) -> Iterator[Any]:
        import pyarrow.parquet as pq

        for part in self.parts:
            with _reading(), part() as file:
                parquet = pq.ParquetFile(file, pre_buffer=False, page_checksum_verification=True)
                if not parquet.schema_arrow.equals(schema):
                    detail = "The folder's parquet files differ in their columns. Give one table."
                    raise InputError(detail, "uneven_arrays", _FIELD)
                yield from parquet.iter_batches(_BATCH, use_threads=False)


def find(url: str, settings: Settings) -> Source:
    """Raises OptionError for a URL that is not allowed, whether or not anything is there."""
    if not settings.input_urls:
        detail = "entries_url is off. Upload the file, or have the operator set LRBPDN_INPUT_URLS."
        raise OptionError(detail, "url_not_allowed", _FIELD)
    with _reading():
        found = _in_bucket(url, settings) if url.startswith("s3://") else _on_disk(url, settings.input_urls)
    if not found.parts:
        detail = f"{url[:300]!r} is neither a file nor a folder of parquet files. Check the URL."
        raise InputError(detail, "unreadable_file", _FIELD)
    return found


def _not_allowed() -> OptionError:
    detail = (
        "entries_url leads outside the prefixes in LRBPDN_INPUT_URLS, or into the service's own storage. "
        "Give a file:// or s3:// URL under one of them, or upload the file."
    )
    return OptionError(detail, "url_not_allowed", _FIELD)


@contextmanager
def _reading() -> Iterator[None]:
    """The cause goes to the log alone, since it names paths and hosts."""
    try:
        yield
    except (InputError, OptionError):
        raise
    except (OSError, ValueError) as error:
        log.warning("source_fault", extra={"cause": str(error)})
        detail = "What entries_url names cannot be read. Check that it is whole, and open to the service."
        raise InputError(detail, "unreadable_file", _FIELD) from error


def _path_of(url: str) -> Path | None:
    """With every link and `..` resolved."""
    path = unquote(url.removeprefix("file://")) if url.startswith("file://") else url
    return Path(os.path.realpath(path)) if path.startswith("/") and "\0" not in path else None


def _on_disk(url: str, prefixes: Sequence[str]) -> Source:
    roots = [root for prefix in prefixes if (root := _path_of(prefix))]

    def allowed(path: Path | None) -> Path:
        if not path or not any(map(path.is_relative_to, roots)):
            raise _not_allowed()
        # The marker tells a storage or a data folder, under whatever name it is mounted.
        if any((folder / "lrbpdn.json").exists() for folder in (path, *path.parents)):
            raise _not_allowed()
        return path

    top = allowed(_path_of(url))
    inside = (
        sorted(path for path in top.rglob("*") if is_part(path.relative_to(top))) if top.is_dir() else [top]
    )
    files = [real for path in inside if (real := allowed(_path_of(str(path)))).is_file()]
    return Source([partial(_open_unlinked, path) for path in files], sum(one.stat().st_size for one in files))


def _open_unlinked(path: Path) -> IO[bytes]:
    """Refuses a path in which a link has been put since it was checked."""
    file = path.open("rb")
    with suppress(OSError):
        if _path_of(str(path)) == path and os.path.samestat(os.fstat(file.fileno()), path.lstat()):
            return file
    file.close()
    raise _not_allowed()


def _place_of(url: str) -> PurePosixPath:
    """The bucket and the key."""
    return PurePosixPath(unquote(url.removeprefix("s3://").partition("?")[0]))


def _in_bucket(url: str, settings: Settings) -> Source:
    """The endpoint is the operator's alone: that of the prefix, or else that of the storage."""
    from pyarrow import fs

    storage = settings.backends()[1] if settings.backends()[1].startswith("s3://") else None
    prefixes = [prefix for prefix in settings.input_urls if prefix.startswith("s3://")]

    def prefix_of(place: PurePosixPath) -> str:
        over = [prefix for prefix in prefixes if place.is_relative_to(_place_of(prefix))]
        if not over or ".." in place.parts or (storage and place.is_relative_to(_place_of(storage))):
            raise _not_allowed()
        return over[0]

    prefix = prefix_of(top := _place_of(url))
    query = urlsplit(prefix).query or urlsplit(storage or "").query
    if url.partition("?")[2] not in ("", query):
        raise _not_allowed()
    s3, _ = fs.FileSystem.from_uri(f"s3://{urlsplit(prefix).netloc}?{query}")
    files = [s3.get_file_info(str(top))]
    if files[0].type == fs.FileType.Directory:
        listed = s3.get_file_info(fs.FileSelector(str(top), recursive=True))
        files = [info for info in listed if is_part(PurePosixPath(info.path).relative_to(top))]
    files = sorted((info for info in files if info.is_file), key=lambda info: PurePosixPath(info.path))
    for info in files:
        prefix_of(PurePosixPath(info.path))
    return Source([partial(s3.open_input_file, one.path) for one in files], sum(one.size for one in files))
