"""Following a job's server-sent events across lost connections."""

import json
import time
from collections.abc import Iterator
from typing import Any

import httpx

from lrbpdn_client.connection import Connection, Patience

_SILENCE = 60.0
"""The service sends a comment every 10 seconds, so a stream that is quiet for this long is dead."""


def follow(connection: Connection, path: str, deadline: float) -> Iterator[dict[str, Any]]:
    """The data of each event, once. Ends only at the deadline: the caller knows which event is the last."""
    patience, headers = Patience(connection.retry_for), {"Accept": "text/event-stream"}
    while (left := deadline - time.monotonic()) > 0:
        # httpx times each read, not the stream. So near the deadline, listen in short turns.
        last_turns = left < 2 * _SILENCE
        timeout = httpx.Timeout(5, read=min(left, 1.0) if last_turns else _SILENCE)
        with connection.attempt(patience):
            try:
                with connection.open("GET", path, patience, headers=headers, timeout=timeout) as response:
                    patience.renew()
                    for fields in _blocks(response):
                        if "data" in fields:
                            yield json.loads(fields["data"])
                        if "id" in fields:
                            headers["Last-Event-ID"] = fields["id"]
                        if deadline - time.monotonic() < (0 if last_turns else _SILENCE):
                            break
                    else:
                        patience.pause()
            except httpx.ReadTimeout:
                if not last_turns:
                    raise


def _blocks(response: httpx.Response) -> Iterator[dict[str, str]]:
    """The fields of each event. httpx's `iter_lines` would also split at U+2028, which a name may hold."""
    rest = b""
    for chunk in response.iter_bytes():
        *blocks, rest = (rest + chunk).split(b"\n\n")
        for block in blocks:
            lines = (line.partition(":") for line in block.decode().split("\n"))
            yield {name: value.strip() for name, _, value in lines}
