"""The threads that run the kernels.

They are ordinary Python threads around kernels that release the GIL. Unlike numba's own pools they
survive a fork, may be entered from several threads at once, and add nothing to the time of compiling.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from lrbpdn.errors import OptionError


@cache
def available_cpus() -> int:
    """The cores that this process may use, within its container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, cpu_quota(Path("/sys/fs/cgroup")) or cores)


def cpu_quota(cgroup: Path) -> int | None:
    """The CPU limit under a cgroup folder of version 2 or 1, rounded up; None where there is none."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroup / name).read_text() for name in files).split())
        except (OSError, ValueError):
            continue
        if quota > 0:
            return math.ceil(quota / period)
    return None


ALLOTTED: ContextVar[int] = ContextVar("threads", default=0)
"""How many threads the caller has been given, as on a Dask worker. 0 stands for all cores."""


def thread_count() -> int:
    setting = os.environ.get("LRBPDN_THREADS") or os.environ.get("NUMBA_NUM_THREADS")
    if not setting:
        return ALLOTTED.get() or available_cpus()
    if not setting.isdecimal() or int(setting) < 1:
        raise OptionError(f"LRBPDN_THREADS is {setting!r}. Set it to a whole number from 1, or unset it.")
    return int(setting)


@cache
def _pool(process: int, size: int) -> ThreadPoolExecutor:
    """One pool for each process id, since a forked child inherits no threads."""
    return ThreadPoolExecutor(size, thread_name_prefix="lrbpdn-kernel")


def together(work: Callable[[], Any], limit: int) -> None:
    """Call `work` on up to `limit` threads, this one among them. The calls share out the job themselves."""
    threads = thread_count()
    helpers = [_pool(os.getpid(), threads - 1).submit(work) for _ in range(min(threads, limit) - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def each(work: Callable[[int], Any], count: int, parallel: bool = True) -> list[Any]:
    """[work(0), …, work(count − 1)], for work that releases the GIL."""
    results: list[Any] = [None] * count
    numbers = iter(range(count))

    def drain() -> None:
        for number in numbers:
            results[number] = work(number)

    together(drain, count if parallel else 1)
    return results


class _BlasLimit:
    """BLAS threads beside ours cost several times over, and would make sums depend on their number."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._users == 0:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if self._users == 0:
                    self._limit.restore_original_limits()


single_threaded_blas = _BlasLimit()
