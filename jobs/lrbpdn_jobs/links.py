"""The connections to Redis that the records and the queue both use, from one reading of the URL."""

import re
from functools import cache
from typing import Any, ClassVar

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from lrbpdn_jobs.errors import StartupError

TIMEOUT = 4.0
"""Seconds. A third of the default lease, so that a renewal that hangs leaves time for another."""

# Redis 6 wraps a script's error in one of its own, so these are known by their text.
_DEMOTED = re.compile("against a read only replica|Link with MASTER is down|instance state changed")


class NotPrimary(redis.ConnectionError):
    """The server is a replica, as the old primary is after a failover."""


class Link(redis.connection.AbstractConnection):
    """A connection that is opened again once any in this process has met a replica, or silence.

    Only a new connection looks the address up, and so finds the new primary. And what struck one has most
    likely struck those that lie idle in a pool, each of which would otherwise fail a request of its own.
    """

    _faults: ClassVar[int] = 0
    _faults_when_opened = 0

    @property
    def suspect(self) -> bool:
        return self._faults_when_opened != Link._faults

    def connect(self) -> None:
        """A pool calls this whenever it lends the connection."""
        if self.suspect:
            self.disconnect()  # type: ignore[no-untyped-call]
            self._faults_when_opened = Link._faults
        super().connect()  # type: ignore[no-untyped-call]

    def read_response(self, *args: Any, **options: Any) -> Any:
        try:
            return super().read_response(*args, **options)
        except redis.TimeoutError:
            Link._faults += 1
            raise
        except redis.ResponseError as error:
            if not _DEMOTED.search(str(error)):
                raise
            Link._faults += 1
            self.disconnect()  # type: ignore[no-untyped-call]
            raise NotPrimary(str(error)) from error


@cache
def _link_over(transport: type) -> type:
    return type(transport.__name__, (Link, transport), {})


def pool_options(url: str, *, decode: bool = False) -> dict[str, Any]:
    """The arguments of a `redis.ConnectionPool`. Raises StartupError for a URL that could never connect.

    Nothing is retried here: callers know which steps are safe to repeat.
    """
    defaults = {"db": 0, "socket_timeout": TIMEOUT, "socket_connect_timeout": TIMEOUT, "max_connections": 512}
    options: dict[str, Any]
    try:
        options = defaults | parse_url(url)  # type: ignore[no-untyped-call]
        options |= {"retry": Retry(NoBackoff(), 0), "decode_responses": decode}
        options["connection_class"] = _link_over(options.get("connection_class", redis.Connection))
        if "ssl_cert_reqs" in options:  # Celery's manual writes CERT_REQUIRED, and redis-py's `required`.
            options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
        redis.ConnectionPool(**options).make_connection()  # It checks its arguments, and opens nothing.
    except (ValueError, TypeError, redis.RedisError) as error:
        detail = f"LRBPDN_REDIS_URL is not valid. {_advice(error)}."
        raise StartupError(detail, "invalid_setting", "redis_url") from None
    return options


def _advice(error: Exception) -> str:
    """Python's own words on a URL are left out, since they may quote a password."""
    if isinstance(error, redis.RedisError):
        return f"{error}. Correct that option"
    if option := re.search(r"(?:keyword argument|Invalid value for) ('\w+')", str(error)):
        return f"redis-py cannot use its option {option[1]} as it is written. Correct it, or leave it out"
    return "Write it as redis://:password@host:6379/0, and percent-encode the password"
