"""The Celery task, and the life of the child process that runs it."""

import os
import signal
import socket
import threading
from contextlib import suppress
from functools import cache, partial
from typing import Any

from celery import shared_task, signals

from lrbpdn_jobs import logs
from lrbpdn_jobs.attempts import Attempts
from lrbpdn_jobs.backend import Backend
from lrbpdn_jobs.broker import TASK
from lrbpdn_jobs.errors import RedisUnavailable
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.upkeep import repeat
from lrbpdn_worker.attempt import Attempt
from lrbpdn_worker.prepared import Prepared

HAND_BACK = signal.SIGURG
"""From the main process to its child. A process with no handler ignores it, and Celery has no use for it."""

_stopping = threading.Event()
_prepared = Prepared()


@cache
def _connected() -> tuple[Backend, Attempts]:
    backend = Backend(Settings.load())
    name = f"{socket.gethostname()}:{os.getppid()}"
    return backend, Attempts(backend.redis, name, backend.settings.lease_seconds)


@shared_task(name=TASK)  # type: ignore[untyped-decorator]
def work() -> None:
    """Take parts for as long as any is queued. The next part of a job then waits for no message."""
    from lrbpdn_worker import parts  # Only the child loads the solver.

    backend, attempts = _connected()
    with suppress(RedisUnavailable):  # The part stays queued, or its lease runs out.
        while not _stopping.is_set() and (claim := attempts.claim(_prepared.job_id)):
            with _prepared.of(claim.job.id) as cache:
                Attempt(claim, attempts, backend, _stopping).run(partial(parts.run, cache=cache))


def _hand_back(*_: object) -> None:
    if not _stopping.is_set():  # `set` takes a lock that the interrupted thread may hold.
        _stopping.set()


def _start_child(**_: Any) -> None:
    from lrbpdn_worker.parts import warm_up

    def present() -> None:
        _prepared.expire()
        _connected()[1].present()

    signal.signal(HAND_BACK, _hand_back)
    try:
        warm_up()
    finally:
        repeat(present, min(Settings.load().lease_seconds / 4, 1.0), _stopping)


def _stop_child(**_: Any) -> None:
    _stopping.set()
    with suppress(RedisUnavailable):
        _connected()[1].present(False)


def _configure_logs(**_: Any) -> None:
    logs.configure(Settings.load().log_level)


signals.setup_logging.connect(_configure_logs)
signals.worker_process_init.connect(_start_child)
signals.worker_process_shutdown.connect(_stop_child)
