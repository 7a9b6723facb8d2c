"""Uploads and results, in a folder or an S3 bucket.

A file is written once, under a key of its own, and counts only when a record names it. So it needs no
atomic rename, which S3 does not have.
"""

import errno
import json
import logging
import os
import re
import shutil
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote, urlsplit

from lrbpdn_jobs.errors import RedisUnavailable, StartupError, StorageUnavailable

FORMAT_VERSION = 1
_MARKER = "lrbpdn.json"
_GONE = f"{_MARKER} is missing, so this is not the storage that holds the jobs. Mount that again."

log = logging.getLogger(__name__)


@contextmanager
def translated() -> Iterator[None]:
    """The cause goes to the log alone, since it names paths and hosts."""
    try:
        yield
    except OSError as error:
        log.warning("storage_fault", extra={"cause": str(error)})
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            detail = "The service's disk is full. Delete jobs or add space, then try again."
            raise StorageUnavailable(detail, "storage_full") from error
        if isinstance(error, FileNotFoundError):
            detail = "A job's file is not in storage. Give every API and worker the same LRBPDN_STORAGE_URL."
            raise StorageUnavailable(detail, "file_missing") from error
        detail = "The storage cannot be used. Try again shortly; if it lasts, check LRBPDN_STORAGE_URL."
        raise StorageUnavailable(detail) from error


class Storage(ABC):
    """Every method raises `StorageUnavailable`, as `create` and `open` do for an OSError in their block."""

    def __init__(self, is_new: Callable[[], bool]) -> None:
        self._is_new, self._marked = is_new, False

    def create(self, key: str) -> AbstractContextManager[IO[bytes]]:
        """A file to write. It is durable once the block has ended with no error."""
        self.check()
        return self._create(key)

    @abstractmethod
    def open(self, key: str) -> AbstractContextManager[IO[bytes]]:
        """A seekable file to read."""

    @abstractmethod
    def local(self, key: str) -> AbstractContextManager[Path]:
        """The file on this machine: itself where it is here, or else a temporary copy."""

    @abstractmethod
    def located(self, key: str) -> tuple[Any, str]:
        """A filesystem of pyarrow's and a path in it, by which a Dask worker opens the file."""

    @abstractmethod
    def keys(self, folder: str) -> list[str]: ...

    @abstractmethod
    def remove(self, key: str) -> None:
        """One that is not there is no fault."""

    def remove_folder(self, folder: str) -> None:
        for key in self.keys(folder):
            self.remove(key)

    def check_room(self, size: int = 0) -> None:  # noqa: B027 (a bucket has no limit to check)
        """Refuse an upload of this size if it would leave too little for results and for Redis."""

    def read(self, key: str) -> bytes:
        with self.open(key) as file:
            return file.read()

    def write(self, key: str, data: bytes) -> None:
        with self.create(key) as file:
            file.write(data)

    def check(self) -> None:
        """That it answers, and is still the storage that was opened: a lost mount has no marker."""
        if not self._marked:
            self._mark()
        elif not self._exists(_MARKER):
            raise StorageUnavailable(_GONE)

    def _mark(self) -> None:
        """Give new storage the version of its layout, and refuse a later one."""
        # An empty marker is one that another process is writing just now.
        found = self._exists(_MARKER)
        if not found and not self._is_new():
            raise StorageUnavailable(_GONE)
        if not (marker := found and self.read(_MARKER)):
            with self._create(_MARKER) as file:
                file.write(marker := json.dumps({"format_version": FORMAT_VERSION}).encode())
        version = re.search(rb'"format_version": *([0-9]+)', marker)
        if not version or int(version[1]) > FORMAT_VERSION:
            detail = f"{_MARKER} does not state a format up to {FORMAT_VERSION}, so a later release wrote it."
            raise StartupError(f"{detail} Upgrade lrbpdn.", "unsupported_version")
        self._marked = True

    @abstractmethod
    def _create(self, key: str) -> AbstractContextManager[IO[bytes]]: ...

    @abstractmethod
    def _exists(self, key: str) -> bool: ...


class Folder(Storage):
    """A folder on this machine, or a mount that all machines share."""

    def __init__(self, root: Path, min_free_bytes: int, is_new: Callable[[], bool]) -> None:
        super().__init__(is_new)
        self._root = root.expanduser().absolute()
        self._min_free = min_free_bytes

    @contextmanager
    def _create(self, key: str) -> Iterator[IO[bytes]]:
        path = self._root / key
        with translated():
            made = [parent for parent in path.parents if not parent.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                yield file
                file.flush()
                _sync(file.fileno())
            for entry in (path, *made):
                _sync_folder(entry.parent)

    @contextmanager
    def open(self, key: str) -> Iterator[IO[bytes]]:
        with translated(), (self._root / key).open("rb") as file:
            yield file

    @contextmanager
    def local(self, key: str) -> Iterator[Path]:
        with translated():
            (self._root / key).stat()
        yield self._root / key

    def located(self, key: str) -> tuple[Any, str]:
        from pyarrow import fs

        with self.local(key) as path:
            return fs.LocalFileSystem(), str(path)

    def keys(self, folder: str) -> list[str]:
        self.check()  # Or a job's files would count as removed, and come back with the mount.
        with translated(), suppress(FileNotFoundError):
            return [f"{folder}/{path.name}" for path in (self._root / folder).iterdir()]
        return []

    def remove(self, key: str) -> None:
        with translated():
            (self._root / key).unlink(missing_ok=True)

    def remove_folder(self, folder: str) -> None:
        super().remove_folder(folder)
        with translated(), suppress(FileNotFoundError):
            (self._root / folder).rmdir()

    def check_room(self, size: int = 0) -> None:
        self.check()
        with translated():
            if shutil.disk_usage(self._root).free - size < self._min_free:
                raise OSError(errno.ENOSPC, "less than LRBPDN_MIN_FREE_BYTES would be left")

    def _exists(self, key: str) -> bool:
        with translated():
            return (self._root / key).exists()


def _sync(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.ENOTTY, errno.EINVAL):  # As a network mount says.
                raise
    os.fsync(descriptor)


def _sync_folder(folder: Path) -> None:
    """A new name survives a power cut only once its folder is synced."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        _sync(descriptor)
    finally:
        os.close(descriptor)


class Bucket(Storage):
    """A prefix in S3."""

    def __init__(self, url: str, is_new: Callable[[], bool]) -> None:
        from pyarrow import fs  # Slow to import, and a folder does without it.

        super().__init__(is_new)
        self._fs = fs
        s3, root = fs.FileSystem.from_uri(url)
        # In the background, what S3 has yet to take piles up in memory. A URL cannot turn that off, and
        # only pickling gives the options that were read from one.
        rebuild, (options,) = s3.__reduce__()
        self._s3 = rebuild(options | {"background_writes": False})
        self._root = root.rstrip("/")

    @contextmanager
    def _create(self, key: str) -> Iterator[IO[bytes]]:
        with translated(), self._s3.open_output_stream(f"{self._root}/{key}", compression=None) as file:
            yield file

    @contextmanager
    def open(self, key: str) -> Iterator[IO[bytes]]:
        with translated(), self._s3.open_input_file(f"{self._root}/{key}") as file:
            yield file

    @contextmanager
    def local(self, key: str) -> Iterator[Path]:
        with _scratch_file() as (copy, path):
            with self.open(key) as file:
                shutil.copyfileobj(file, copy, 16 << 20)
                copy.flush()
            yield path

    def located(self, key: str) -> tuple[Any, str]:
        with self.open(key):
            return self._s3, f"{self._root}/{key}"

    def keys(self, folder: str) -> list[str]:
        with translated():
            found = self._s3.get_file_info(self._fs.FileSelector(f"{self._root}/{folder}", True))
        return [f"{folder}/{info.base_name}" for info in found]

    def remove(self, key: str) -> None:
        with translated(), suppress(FileNotFoundError):
            self._s3.delete_file(f"{self._root}/{key}")

    def remove_folder(self, folder: str) -> None:
        with translated(), suppress(FileNotFoundError):
            self._s3.delete_dir(f"{self._root}/{folder}")

    def _exists(self, key: str) -> bool:
        with translated():
            return bool(self._s3.get_file_info(f"{self._root}/{key}").is_file)


@contextmanager
def _scratch_file() -> Iterator[tuple[IO[bytes], Path]]:
    """With a path to read it by. On Linux it has no name on disk, so a killed process leaves nothing."""
    if Path("/proc/self/fd").is_dir():
        with tempfile.TemporaryFile() as file:
            yield file, Path(f"/proc/self/fd/{file.fileno()}")
    else:
        with tempfile.NamedTemporaryFile(prefix="lrbpdn-") as named:
            yield named, Path(named.name)


def open_storage(url: str, min_free_bytes: int = 0, is_new: Callable[[], bool] = lambda: True) -> Storage:
    """Raises StartupError if it cannot be used.

    A mount point with nothing mounted looks like new storage, and `is_new` tells them apart. While that
    raises RedisUnavailable, the question waits for the storage's first use.
    """
    if "://" in url and not url.startswith(("s3://", "file://")):
        raise StartupError("LRBPDN_STORAGE_URL must be a folder or s3://bucket/prefix.", "invalid_setting")
    try:
        path = unquote(urlsplit(url).path) if url.startswith("file://") else url
        storage = (
            Bucket(url, is_new) if url.startswith("s3://") else Folder(Path(path), min_free_bytes, is_new)
        )
        with suppress(RedisUnavailable):
            storage.check()
    except (StorageUnavailable, OSError, ValueError) as error:
        cause = " ".join(str(error.__cause__ or error).replace(url, "…").split()).rstrip(".")
        raise StartupError(f"The storage cannot be used: {cause}. Check LRBPDN_STORAGE_URL.") from None
    return storage
