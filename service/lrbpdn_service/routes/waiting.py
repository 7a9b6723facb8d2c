"""Answering with a job, after the wait that `Prefer: wait=N` asks for."""

import re
import time
from contextlib import suppress
from typing import Annotated

from fastapi import Header, Response
from starlette.concurrency import run_in_threadpool

from lrbpdn_jobs.errors import RedisUnavailable
from lrbpdn_jobs.record import Job
from lrbpdn_service.context import Caller
from lrbpdn_service.replies import reply, shown

MAX_WAIT = 300

Prefer = Annotated[
    str | None,
    Header(
        description=f"`wait=N` holds the answer until the job has finished, for up to N ≤ {MAX_WAIT} seconds."
    ),
]


async def answer(caller: Caller, job: Job, prefer: str | None, status: int = 200) -> Response:
    headers = {}
    if match := re.search(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,18})', prefer or "", re.IGNORECASE):
        seconds = min(int(match[1]), MAX_WAIT)
        headers["Preference-Applied"] = f"wait={seconds}"
        job = await _finished(caller, job, time.monotonic() + seconds)
    if not job.finished:
        headers["Retry-After"] = "1"
    return reply(shown(job, caller.service.root), status, headers)


async def _finished(caller: Caller, job: Job, deadline: float) -> Job:
    watcher = caller.service.watcher
    with watcher.watch(job.id) as change:
        change.set()  # It was read before the watch began.
        while not job.finished and not watcher.closed and (left := deadline - time.monotonic()) > 0:
            await change.next(left)
            with suppress(RedisUnavailable):  # A job that was accepted is never answered with a 503.
                job = await run_in_threadpool(caller.job, job.id)
    return job
