"""The Celery queue that wakes workers.

A message says only that there is work: the worker that takes it claims the first queued part. Messages
are therefore alike, one too many does nothing, and a lost one is made up for by counting.
"""

import logging
import ssl
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

TASK = "lrbpdn.work"
QUEUE = "lrbpdn:messages"

log = logging.getLogger(__name__)


def celery_app(redis_url: str) -> Any:
    app = Celery("lrbpdn", set_as_current=False)
    url = urlsplit(redis_url)
    query = dict(parse_qsl(url.query))
    if url.scheme == "unix":
        database = urlencode({"virtual_host": query.get("db", "0")})
        redis_url = f"redis+socket://{url.netloc}{url.path}?{database}"
    elif url.scheme == "rediss" and "ssl_cert_reqs" not in query:
        # Left alone, kombu would not verify the server, though redis-py does.
        files = {name: value for name, value in query.items() if name.startswith("ssl_")}
        app.conf.broker_use_ssl = {"ssl_cert_reqs": ssl.CERT_REQUIRED, **files}
        redis_url = url._replace(query="").geturl()
    app.conf.update(
        broker_read_url=redis_url,
        broker_write_url=redis_url,
        broker_transport_options={"socket_timeout": 4, "socket_connect_timeout": 4, "max_retries": 0},
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
    )
    return app


class Broker:
    def __init__(self, redis_url: str) -> None:
        self._app = celery_app(redis_url)

    def wake(self, workers: int = 1) -> None:
        """Never fails: the reaper sends what is missing."""
        try:
            for _ in range(workers):
                self._app.send_task(TASK, ignore_result=True)
        except (KombuError, RedisError, OSError) as error:
            log.warning("message_not_sent", extra={"cause": type(error).__name__})
