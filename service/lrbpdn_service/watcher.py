"""Waking the requests that wait for a job to change, from one subscription for the whole process."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis

from lrbpdn_jobs.connection import changes
from lrbpdn_jobs.upkeep import repeat

_RECHECK = 2.0
"""Redis drops what is published while the subscription is down, so nobody waits on it for longer."""


class Change(asyncio.Event):
    async def next(self, seconds: float = _RECHECK) -> None:
        """Return when the job may have changed since the last call, or after `seconds`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(min(seconds, _RECHECK)):
                await self.wait()
        self.clear()


class Watcher:
    def __init__(self, client: redis.Redis) -> None:
        self._client = client
        self._waiting: dict[str, set[Change]] = {}
        self.closed = False
        """Set when the API is stopping. Whoever waits then answers with what it has."""

    def start(self, stop: threading.Event) -> None:
        loop = asyncio.get_running_loop()

        def subscribe() -> None:
            for job_id in changes(self._client):
                if stop.is_set():
                    return
                if job_id in self._waiting:
                    loop.call_soon_threadsafe(self._wake, job_id)

        repeat(subscribe, 0.25, stop)

    def close(self) -> None:
        self.closed = True
        for job_id in self._waiting:
            self._wake(job_id)

    @contextmanager
    def watch(self, job_id: str) -> Iterator[Change]:
        """Read the job inside the block, so that no change falls between reading and waiting."""
        change = Change()
        self._waiting.setdefault(job_id, set()).add(change)
        try:
            yield change
        finally:
            self._waiting[job_id].remove(change)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    def _wake(self, job_id: str) -> None:
        for change in self._waiting.get(job_id, ()):
            change.set()
