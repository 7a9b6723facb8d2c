"""The thread that renews an attempt's lease and sends its reports, so that the solver never waits."""

import logging
import os
import threading
import time
from contextlib import suppress

from lrbpdn_jobs.attempts import Attempts, Claim, Reports
from lrbpdn_jobs.errors import RedisUnavailable

_PAUSE = 0.05
"""Between two batches of reports. Each costs Redis a write to disk."""
_HAND_BACK_SECONDS = 5.0
_STOP_SECONDS = 30.0

log = logging.getLogger(__name__)


class Lease:
    def __init__(self, claim: Claim, attempts: Attempts, stopping: threading.Event) -> None:
        self._claim, self._attempts, self._stopping = claim, attempts, stopping
        self.held = True
        """False once the job was canceled or deleted, or the part was given to another attempt."""
        self._lock = threading.Lock()
        self._unsent: list[str] = []
        self._sent = 0
        self._wake, self._closed = threading.Event(), threading.Event()
        threading.Thread(target=self._keep, name="lrbpdn-lease", daemon=True).start()

    def add(self, report: str) -> None:
        with self._lock:
            self._unsent.append(report)
        self._wake.set()

    def unsent(self) -> Reports:
        with self._lock:
            return Reports(tuple(self._unsent), self._sent)

    def close(self) -> None:
        self._closed.set()
        self._wake.set()

    def _keep(self) -> None:
        interval = min(self._attempts.lease_seconds / 6, 1.0)
        while self.held and not self._stopping.is_set():
            self._wake.wait(interval)
            self._wake.clear()
            if self._closed.wait(_PAUSE / 5):
                return
            self._renew()
            self._closed.wait(_PAUSE)
        deadline = time.monotonic() + (_HAND_BACK_SECONDS if self.held else _STOP_SECONDS)
        while not self._closed.wait(interval):
            self._renew()
            if time.monotonic() > deadline or (self._stopping.is_set() and not self.held):
                self._abort()

    def _renew(self) -> None:
        reports = self.unsent()
        with suppress(RedisUnavailable):  # The solve goes on, and the reports wait.
            self.held = self._attempts.renew(self._claim, reports)
            with self._lock:
                del self._unsent[: len(reports.texts)]
                self._sent += len(reports.texts)

    def _abort(self) -> None:
        """The solver stops only at a report. When none comes, the process goes, and Celery starts another."""
        with suppress(RedisUnavailable):
            self._attempts.release(self._claim, self.unsent())
        log.warning("attempt_aborted", extra={"job": self._claim.job.id, "part": self._claim.part})
        os._exit(0)
