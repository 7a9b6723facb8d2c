"""The Celery queue that wakes workers.

A message says only that there is work: the worker that takes it claims the first queued part. Messages
are therefore alike, one too many does nothing, and a lost one is made up for by counting.
"""

import logging
import os
from typing import Any

from celery import Celery
from kombu.transport import redis as kombu_redis

from lrbpdn_jobs.links import pool_options

TASK = "lrbpdn.work"
QUEUE = "lrbpdn:messages"
_SILENCE_SECONDS = 2
"""Redis answers a waiting worker every second. When it is this much later, the worker connects again."""

log = logging.getLogger(__name__)


class _Channel(kombu_redis.Channel):  # type: ignore[misc]
    """kombu's channel on our own connections, with no key outside `lrbpdn:`."""

    # kombu would note each message that is taken in `unacked`, and send again what any app left there.
    ack_emulation = False
    keyprefix_queue = "lrbpdn:bindings:%s"
    keyprefix_binding_permanent = "lrbpdn:permanent_bindings:%s"

    def _connparams(self, asynchronous: bool = False) -> dict[str, Any]:
        """kombu reads a URL in its own way, and knows few of redis-py's options."""
        options = pool_options(self.connection.client.transport_options["redis_url"])
        self.connection_class = options["connection_class"]  # kombu derives its event loop's from this.
        return options | {"connection_class": super()._connparams(asynchronous)["connection_class"]}


class Transport(kombu_redis.Transport):  # type: ignore[misc]
    """What Celery is given in place of a broker's URL."""

    Channel = _Channel


def celery_app(redis_url: str) -> Any:
    # Such variables are another app's, and Celery would put them above any setting, in a pool's child too.
    for name in [name for name in os.environ if name.startswith(("CELERY_", "DJANGO_SETTINGS_MODULE"))]:
        os.environ.pop(name, None)
    app = Celery("lrbpdn", set_as_current=False)
    app.conf.update(
        broker_transport=f"{__name__}:Transport",
        broker_url="redis",
        broker_transport_options={
            "redis_url": redis_url,
            "max_retries": 0,
            "health_check_interval": _SILENCE_SECONDS,
        },
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
    )
    return app


class Broker:
    """The sender of messages."""

    def __init__(self, redis_url: str) -> None:
        self._app = celery_app(redis_url)

    def wake(self, workers: int = 1) -> None:
        """Never fails: the reaper sends what is missing."""
        try:
            for _ in range(workers):
                self._app.send_task(TASK, ignore_result=True)
        except Exception as error:  # The job is stored by now, and must get its 202.
            log.warning("message_not_sent", extra={"cause": type(error).__name__})
