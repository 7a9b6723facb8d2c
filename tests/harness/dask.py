"""A Dask scheduler and workers as processes of their own, on loopback."""

import sys
from pathlib import Path

from tests.harness.processes import Process, environment, free_port


class Dask:
    """A context manager. Workers are added, and each has one thread."""

    def __init__(self, folder, host="127.0.0.1", prefix=()):
        self.folder, self.processes, self._prefix = Path(folder), [], prefix
        self.host, self.port = host, free_port()
        self.address = f"tcp://{host}:{self.port}"

    def _spawn(self, prefix, *arguments, **settings):
        command = [*prefix, sys.executable, "-m", "dask", *arguments, "--no-dashboard"]
        log = self.folder / f"dask-{len(self.processes)}.log"
        self.processes.append(Process(command, environment(TMPDIR=self.folder, **settings), log, self.folder))
        return self.processes[-1]

    def start_scheduler(self):
        where = ["--host", self.host, "--port", str(self.port), "--dashboard-address", f"{self.host}:0"]
        self.scheduler = self._spawn(self._prefix, "scheduler", *where)

    def add_worker(self, prefix=(), host=None, cap=None, **settings):
        """Beyond a `cap` on its memory, in bytes, Dask kills it."""
        where = ["--host", host or self.host, "--dashboard-address", f"{host or self.host}:0"]
        watch = ["--nanny", f"--memory-limit={cap}"] if cap else ["--no-nanny"]
        return self._spawn(prefix, "worker", self.address, "--nthreads=1", *watch, *where, **settings)

    def __enter__(self):
        self.start_scheduler()
        return self

    def __exit__(self, *_):
        for process in reversed(self.processes):
            process.destroy()
