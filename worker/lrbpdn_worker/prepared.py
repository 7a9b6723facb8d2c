"""What this process has read and prepared for its last job, kept for that job's next part."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_IDLE_SECONDS = 20.0
"""After this long without a part, the job has most likely ended elsewhere, and its memory is given back."""


class Prepared:
    """Of one job at a time."""

    def __init__(self) -> None:
        self.job_id: str | None = None
        self._cache: dict[Any, Any] = {}
        self._expires = math.inf

    @contextmanager
    def of(self, job_id: str) -> Iterator[dict[Any, Any]]:
        self._expires = math.inf
        if job_id != self.job_id:
            self.job_id, self._cache = job_id, {}
        try:
            yield self._cache
        finally:
            self._expires = time.monotonic() + _IDLE_SECONDS

    def expire(self) -> None:
        """From any thread. A part that has just begun keeps the dictionary that it was given."""
        if time.monotonic() > self._expires:
            self._cache = {}
