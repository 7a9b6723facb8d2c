"""The data folder: `files/` is the storage, `redis/` the records, and a lock keeps it to one supervisor."""

import fcntl
import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Self

import psutil

from lrbpdn_jobs.errors import StartupError
from lrbpdn_jobs.storage import open_storage

_STOP_SECONDS = 10


class DataFolder:
    def __init__(self, path: Path, lock: IO[str]) -> None:
        self.path, self._lock = path, lock
        stat = path.stat()
        self._identity = [stat.st_dev, stat.st_ino]

    @classmethod
    @contextmanager
    def locked(cls, path: Path) -> Iterator[Self]:
        """Raises StartupError. The system frees the lock however this process ends."""
        path = path.expanduser().resolve()
        with ExitStack() as stack:
            try:
                path.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = stack.enter_context((path / "lrbpdn.lock").open("a+"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                detail = f"Another `lrbpdn serve` is using {path}. Stop it, or choose another --data-dir."
                raise StartupError(detail, "folder_locked", "data_dir") from None
            except OSError as error:
                detail = f"Cannot use {path} as the data folder: {error.strerror}. Choose another --data-dir."
                raise StartupError(detail, field="data_dir") from None
            open_storage(str(path))  # Checks the folder's own version.
            folder = cls(path, lock)
            folder._stop_leftovers()
            yield folder

    def remember(self, pids: Iterable[int]) -> None:
        """Note the children in the lock file, for the next supervisor to stop if this one is killed."""
        children = []
        for pid in pids:
            with suppress(psutil.Error):
                children.append([pid, _birth(psutil.Process(pid))])
        with suppress(OSError):  # A full disk must not stop the children from running.
            self._lock.truncate(0)
            self._lock.write(json.dumps({"folder": self._identity, "children": children}))
            self._lock.flush()

    def _stop_leftovers(self) -> None:
        """Last started, first stopped, so that a worker can still hand its job back to Redis."""
        self._lock.seek(0)
        try:
            note = json.load(self._lock)
        except ValueError:
            return
        if note["folder"] != self._identity:  # A copy, whose original may well be running.
            return
        for pid, birth in reversed(note["children"]):
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                if abs(_birth(process) - birth) < 0.05 and _is_ours(process):
                    process.terminate()
                    if not _ends(process):
                        process.kill()
                        _ends(process)


def _birth(process: psutil.Process) -> float:
    """Since boot, which a change of the clock does not move. It tells apart processes of one id."""
    return float(process.create_time() - psutil.boot_time())


def _is_ours(process: psutil.Process) -> bool:
    return any(word in " ".join(process.cmdline()) for word in ("valkey-server", "-m lrbpdn_"))


def _ends(process: psutil.Process) -> bool:
    """An orphan stays a zombie where process 1 reaps none, as in many containers."""
    for _ in range(_STOP_SECONDS * 20):
        with suppress(psutil.TimeoutExpired):
            if process.status() != psutil.STATUS_ZOMBIE:
                process.wait(0.05)
            return True
    return False
