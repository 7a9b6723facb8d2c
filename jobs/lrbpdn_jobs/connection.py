"""The one place that talks to Redis, and that translates its errors."""

import json
import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any, cast

import redis

from lrbpdn_jobs.errors import RedisUnavailable
from lrbpdn_jobs.links import TIMEOUT, Link, pool_options

_CHANGES = "lrbpdn:changes"
_DISPATCH = "return cjson.encode(steps[ARGV[1]](cjson.decode(ARGV[2])) or {})"

log = logging.getLogger(__name__)


def connect(url: str) -> redis.Redis:
    """No connection is opened yet. Raises StartupError."""
    return redis.Redis.from_pool(redis.ConnectionPool(**pool_options(url, decode=True)))


@contextmanager
def translated() -> Iterator[None]:
    try:
        yield
    except redis.RedisError as error:
        if isinstance(error, redis.ResponseError):  # Redis is there, but full or the like.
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


def is_unused(client: redis.Redis) -> bool:
    """Whether no job was ever accepted. Raises RedisUnavailable."""
    with translated():
        return not client.exists("lrbpdn:stats")


def changes(client: redis.Redis) -> Iterator[str | None]:
    """The id of each job as it changes, and None each second that none does.

    Raises RedisUnavailable, and ends when the connection should be replaced.
    """
    with translated(), client.pubsub() as channel:
        channel.subscribe(_CHANGES)
        heard = time.monotonic()
        while not cast(Link, channel.connection).suspect:
            if message := channel.get_message(timeout=1.0):
                heard = time.monotonic()
            elif time.monotonic() - heard > TIMEOUT:
                raise redis.TimeoutError("The subscription has gone silent.")
            else:
                channel.subscribe(_CHANGES)  # A heartbeat: it changes nothing, and is answered.
            yield message["data"] if message and message["type"] == "message" else None
