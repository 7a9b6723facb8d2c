"""The one place that talks to Redis, and that translates its errors."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from lrbpdn_jobs.errors import RedisUnavailable, StartupError

_TIMEOUT = 4.0
_DISPATCH = "return cjson.encode(steps[ARGV[1]](cjson.decode(ARGV[2])) or {})"

log = logging.getLogger(__name__)


def connect(url: str) -> redis.Redis:
    """No connection is opened yet. Nothing is retried here: callers know which steps are safe to repeat."""
    try:
        return redis.Redis.from_url(
            url,
            decode_responses=True,
            socket_timeout=_TIMEOUT,
            socket_connect_timeout=_TIMEOUT,
            retry=Retry(NoBackoff(), 0),
            max_connections=512,
        )
    except ValueError:
        detail = "LRBPDN_REDIS_URL is not valid. Write it as redis://:password@host:6379/0."
        raise StartupError(detail, "invalid_setting", "redis_url") from None


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except redis.RedisError as error:
        if isinstance(error, redis.ResponseError):  # Redis is there, but full, read-only or the like.
            log.error("redis_refused", extra={"cause": str(error)})
        raise RedisUnavailable(error) from error


class Steps:
    """The steps that one file under lua/ defines."""

    def __init__(self, client: redis.Redis, name: str) -> None:
        sources = [files(__package__).joinpath(f"lua/{file}.lua").read_text() for file in ("common", name)]
        self._script = client.register_script("\n".join([*sources, _DISPATCH]))

    def __call__(self, step: str, **arguments: Any) -> dict[str, Any]:
        """Arguments that are None are nil. In the answer, an empty list and an empty dict are both {}."""
        given = json.dumps({name: value for name, value in arguments.items() if value is not None})
        with translated():
            answer: dict[str, Any] = json.loads(self._script(args=[step, given]))
        return answer


def changes(client: redis.Redis) -> Iterator[str | None]:
    """The id of each job as it changes, and None each second that none does. Raises RedisUnavailable."""
    with translated(), client.pubsub(ignore_subscribe_messages=True) as channel:
        channel.subscribe("lrbpdn:changes")
        while True:
            message = channel.get_message(timeout=1.0)
            yield message and message["data"]
