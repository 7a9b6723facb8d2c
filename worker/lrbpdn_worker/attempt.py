"""One attempt at one part of a job, from the claim to the commit."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, TypeVar

from lrbpdn.data import Report
from lrbpdn.errors import ClusterError, Error
from lrbpdn_jobs.attempts import Attempts, Claim, Outcome
from lrbpdn_jobs.backend import Backend
from lrbpdn_jobs.errors import RedisUnavailable, StorageUnavailable
from lrbpdn_worker.lease import Lease

T = TypeVar("T")

ALL_REPORTS = 10_000
"""Past this many in one attempt, one report a second is kept, and the last."""
_STORAGE_LEASES = 5
"""How long an attempt waits for storage to come back."""

log = logging.getLogger(__name__)


class Interrupted(BaseException):
    """The attempt was replaced, or the worker is stopping. It passes any `except Exception` in the solver."""


class Attempt:
    """What a part is given: its claim, a progress callback, checkpoints and files."""

    def __init__(self, claim: Claim, attempts: Attempts, backend: Backend, stopping: threading.Event) -> None:
        self.claim, self.backend = claim, backend
        self._attempts, self._stopping = attempts, stopping
        self._lease = Lease(claim, attempts, stopping)
        self._began = self._reported_at = self._saved_at = time.monotonic()
        self._reports = self._checkpoints = self._reports_while_stopping = 0
        self._skipped: str | None = None
        self._checkpoint = claim.job.parts[claim.part].checkpoint
        # What a lost attempt did after its last checkpoint does not count against `time_limit`.
        limit = claim.job.options.get("time_limit", math.inf)
        self._save_interval = self._least_interval = min(backend.settings.checkpoint_seconds, limit / 10)

    def run(self, part: Callable[["Attempt"], Outcome]) -> None:
        self._log("attempt_started")
        try:
            self._settle(part)
        except Interrupted:
            self._release()
        except SystemExit:  # A SIGTERM that reached this process too, as systemd sends it.
            self._release()
            raise
        finally:
            self._lease.close()

    def report(self, report: Report) -> None:
        """The solver's progress callback."""
        text, now = report.model_dump_json(exclude={"sequence"}), time.monotonic()
        self._reports += 1
        self._skipped = text
        if self._reports <= ALL_REPORTS or now - self._reported_at >= 1:
            self._lease.add(text)
            self._skipped, self._reported_at = None, now
        self._reports_while_stopping += self._stopping.is_set()
        # The solver offers a checkpoint just after a report, so a hand-back lets one report pass.
        if not self._lease.held or self._reports_while_stopping > 1:
            raise Interrupted

    def write(self, name: str, save: Callable[[IO[bytes]], object]) -> str:
        """Store a file for the outcome, and give its key."""

        def once() -> None:
            with self.backend.storage.create(self.claim.key(name)) as file:
                save(file)

        if not self._lease.held:
            raise Interrupted
        self.patiently(once)
        return self.claim.key(name)

    def patiently(self, step: Callable[[], T]) -> T:
        """Repeat a step while Redis is away, and for a while if storage is."""
        deadline = math.inf
        while True:
            try:
                return step()
            except RedisUnavailable:
                pause = 0.25
            except StorageUnavailable:
                pause = min(self._attempts.lease_seconds / 4, 2.0)
                deadline = min(deadline, time.monotonic() + _STORAGE_LEASES * self._attempts.lease_seconds)
                if time.monotonic() >= deadline:
                    raise
            if self._stopping.wait(pause) or not self._lease.held:
                raise Interrupted

    # The next three are the solver's `Checkpoints`. A checkpoint that fails costs time, never the job.

    def load(self) -> bytes | None:
        with suppress(StorageUnavailable):
            if self._checkpoint:
                data = self.backend.storage.read(self._checkpoint)
                self._log("checkpoint_loaded")
                return data
        return None

    def due(self) -> bool:
        return self._stopping.is_set() or time.monotonic() - self._saved_at >= self._save_interval

    def save(self, data: bytes) -> None:
        began, storage = time.monotonic(), self.backend.storage
        self._checkpoints += 1
        key = self.claim.key(f"checkpoint-{self._checkpoints}")
        with suppress(RedisUnavailable, StorageUnavailable):
            try:
                storage.write(key, data)
            except StorageUnavailable:
                storage.remove(key)
                raise
            if not self._attempts.checkpoint(self.claim, key):
                raise Interrupted
            before, self._checkpoint = self._checkpoint, key
            if before:
                storage.remove(before)
        self._saved_at = time.monotonic()
        # However large the factors, saving takes at most a tenth of the time.
        self._save_interval = max(self._least_interval, 9 * (self._saved_at - began))
        if self._stopping.is_set():
            raise Interrupted

    def _settle(self, part: Callable[["Attempt"], Outcome]) -> None:
        try:
            self._commit(part(self))
        except (RedisUnavailable, StorageUnavailable, ClusterError) as error:
            self._release(error)
        except Error as error:
            self._fail(error)
        except MemoryError:
            detail = "The worker ran out of memory. Lower the rank, or give the workers more memory."
            self._fail(Error(detail, "out_of_memory"))
        except Exception as error:
            log.exception("attempt_crashed", extra={"job": self.claim.job.id, "part": self.claim.part})
            detail = (
                f"The solver stopped on an unexpected {type(error).__name__}, which is a fault in lrbpdn. "
                "The worker's log has the trace, under this job's id."
            )
            self._fail(Error(detail, "internal_error"))

    def _commit(self, outcome: Outcome) -> None:
        if self._skipped:
            self._lease.add(self._skipped)
        queued = self.patiently(lambda: self._attempts.commit(self.claim, self._lease.unsent(), outcome))
        if queued is None:
            raise Interrupted
        self._log("job_succeeded" if outcome.result else "part_done")
        self.backend.broker.wake(max(queued - 1, 0))  # This worker takes one itself.

    def _fail(self, error: Error) -> None:
        if not self.patiently(lambda: self._attempts.fail(self.claim, self._lease.unsent(), error)):
            raise Interrupted
        self._log("job_failed", code=error.code)

    def _release(self, error: Error | None = None) -> None:
        with suppress(Interrupted):  # Redis is away, and the lease will run out instead.
            held = self.patiently(lambda: self._attempts.release(self.claim, self._lease.unsent(), error))
            self._log(("attempt_lost" if error else "attempt_handed_back") if held else "attempt_stopped")
            self.backend.broker.wake(held)

    def _log(self, event: str, **fields: object) -> None:
        claim, seconds = self.claim, round(time.monotonic() - self._began, 3)
        fields = {"job": claim.job.id, "part": claim.part, "attempt": claim.attempt, **fields}
        log.info(event, extra={**fields, "seconds": seconds})
