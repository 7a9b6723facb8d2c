"""A worker's main process: Celery's consumer, over one child that solves."""

import logging
import os
import threading
import warnings
from contextlib import suppress
from typing import Any

import psutil
from celery import signals
from celery.apps.worker import install_worker_term_handler
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from lrbpdn.kernels.threads import thread_count
from lrbpdn_jobs import logs
from lrbpdn_jobs.backend import Backend
from lrbpdn_jobs.broker import celery_app
from lrbpdn_jobs.errors import StartupError
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.supervised import stop_with_supervisor
from lrbpdn_jobs.upkeep import repeat
from lrbpdn_worker.tasks import HAND_BACK

log = logging.getLogger(__name__)


class _Consumer(Consumer):  # type: ignore[misc]
    def ensure_connected(self, conn: Any) -> Any:
        """Twice a second and without end. Celery backs off to 30 seconds, which would delay recovery."""
        pace = {"interval_start": 0.5, "interval_step": 0, "interval_max": 0.5}
        return conn.ensure_connection(max_retries=None, callback=maybe_shutdown, **pace)


def run_worker() -> None:
    """Take jobs until SIGTERM or Ctrl-C, then hand back the one that is running. Raises `lrbpdn.Error`."""
    settings = Settings.load()
    backend, threads = Backend(settings), thread_count()
    logs.configure(settings.log_level)
    stop_with_supervisor()
    # The kernels have their own threads, and BLAS threads would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    app = celery_app(settings.backends()[0])
    app.conf.update(
        include=["lrbpdn_worker.tasks"],
        worker_consumer=_Consumer,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_pool_start_method="spawn",
        worker_proc_alive_timeout=120,
        worker_lost_wait=1,
    )
    stop, asked_to_stop = threading.Event(), threading.Event()

    def ask_for_hand_back() -> None:
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                child.send_signal(HAND_BACK)

    def on_shutdown(**_: Any) -> None:
        asked_to_stop.set()
        # Again and again, since a child that is still starting does not hear it.
        repeat(ask_for_hand_back, 0.2, stop)

    signals.worker_shutting_down.connect(on_shutdown, weak=False)
    # Celery's warning to root is about pickles, which are not accepted here.
    warnings.filterwarnings("ignore", "You're running the worker with superuser")
    quiet = {"quiet": True, "without_gossip": True, "without_mingle": True, "without_heartbeat": True}
    worker = app.Worker(concurrency=1, pool_cls="prefork", redirect_stdouts=False, **quiet)
    # Celery's own handler, less the line that it prints past the log.
    signals.worker_ready.connect(lambda **_: install_worker_term_handler(worker, verbose=False), weak=False)
    backend.upkeep.start(stop)
    log.info("worker_started", extra={"threads": threads})
    try:
        worker.start()
    finally:
        stop.set()
    if worker.exitcode and not asked_to_stop.is_set():
        raise StartupError("The worker stopped on a fault. Its log has the cause.", "worker_stopped")
