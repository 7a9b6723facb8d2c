"""Following, stopping and removing jobs."""

import json
import logging
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Path, Query, Response
from fastapi.responses import StreamingResponse
from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event
from starlette.concurrency import run_in_threadpool

from lrbpdn_jobs.errors import RedisUnavailable, Refusal, StorageUnavailable
from lrbpdn_jobs.record import Status, folder, is_id
from lrbpdn_service.context import Caller
from lrbpdn_service.problems import documented
from lrbpdn_service.replies import reply, shown
from lrbpdn_service.routes.waiting import Prefer, answer
from lrbpdn_service.schemas import Job, JobPage, Reports

_PING_SECONDS = 10

router = APIRouter(prefix="/jobs", tags=["jobs"])
log = logging.getLogger(__name__)


async def _job_id(
    caller: Caller, id: Annotated[str, Path(description="A job's id, or a model's name.")]
) -> str:
    """A name is looked up once, so that all of a reply is of one job."""
    return id if is_id(id) else await run_in_threadpool(caller.service.store.resolve, caller.owner, id)


JobId = Annotated[str, Depends(_job_id)]
_EVENT = {"type": "object", "properties": {name: {"type": "string"} for name in ("event", "id", "data")}}
_STREAM: dict[str, Any] = {
    "description": "An event `progress` for each report, then one event `job`. Their ids count from 1.",
    "content": {"text/event-stream": {"schema": _EVENT}},
}


@router.get("", response_model=JobPage)
def list_jobs(
    caller: Caller,
    status: Status | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,15}$", description="A page's `next`.")] = None,
) -> Response:
    """Your jobs, newest first."""
    jobs = caller.service.store.page(caller.owner, status, limit + 1, int(cursor) if cursor else None)
    following = str(jobs[limit - 1].number) if len(jobs) > limit else None
    return reply({"jobs": [shown(job, caller.service.root) for job in jobs[:limit]], "next": following})


@router.get("/{id}", response_model=Job)
async def get_job(caller: Caller, id: JobId, prefer: Prefer = None) -> Response:
    """The job, with `Retry-After` while it is unfinished."""
    return await answer(caller, await run_in_threadpool(caller.job, id), prefer)


@router.get("/{id}/progress", response_model=Reports)
def get_progress(
    caller: Caller,
    id: JobId,
    after: Annotated[int, Query(ge=0, lt=2**53, description="Only reports with a higher `sequence`.")] = 0,
) -> Response:
    """Every τ iteration, in order."""
    return reply({"reports": caller.service.store.with_reports(caller.owner, id, after)[1]})


@router.get(
    "/{id}/events",
    response_class=StreamingResponse,
    responses={200: _STREAM, 204: {"description": "`Last-Event-ID` is that of the event `job`."}},
)
async def get_events(
    caller: Caller,
    id: JobId,
    last_event_id: Annotated[int, Header(ge=0, lt=2**53, description="Resume after this report.")] = 0,
) -> Response:
    """The reports as server-sent events, then the final job. If the stream ends sooner, connect again."""
    job = await run_in_threadpool(caller.job, id)  # Once the stream has begun, it is too late for a 404.
    if job.finished and last_event_id == _last_id(job.progress):
        return Response(status_code=204)  # Only this keeps a browser's EventSource from connecting again.
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(_events(caller, id, last_event_id), 200, headers, "text/event-stream")


async def _events(caller: Caller, job_id: str, after: int) -> AsyncIterator[bytes]:
    def read() -> tuple[bytes, int, bool]:
        job, reports = caller.service.store.with_reports(caller.owner, job_id, after)
        events = [_event("progress", report, report["sequence"]) for report in reports]
        if job.finished:
            events.append(_event("job", shown(job, caller.service.root), _last_id(job.progress)))
        return b"".join(events), after + len(reports), job.finished

    watcher, spoke_at = caller.service.watcher, -float("inf")
    with watcher.watch(job_id) as change:
        while not watcher.closed:
            try:
                events, after, finished = await run_in_threadpool(read)
            except RedisUnavailable:
                events, finished = b"", False
            except Refusal:  # The job was deleted.
                return
            if events or time.monotonic() - spoke_at > _PING_SECONDS:
                yield events or KEEPALIVE_COMMENT
                spoke_at = time.monotonic()
            if finished:
                return
            await change.next()


def _last_id(progress: dict[str, Any] | None) -> int:
    """That of the event `job`, which follows the last report."""
    return int(progress["sequence"]) + 1 if progress else 1


def _event(name: str, data: object, id: int) -> bytes:
    """In ASCII, since some clients also end a line at U+2028, which a job's name may hold."""
    return format_sse_event(event=name, id=str(id), data_str=json.dumps(data))


@router.post("/{id}/cancel", response_model=Job, responses=documented(409))
def cancel_job(caller: Caller, id: JobId) -> Response:
    """Stop the job. It is canceled at once and for good, whether or not a worker is up."""
    job = caller.service.store.cancel(caller.owner, id)
    if job.status != "canceled":
        detail = f"Job {job.id} has already {job.status}, so there is nothing to stop. DELETE removes it."
        raise Refusal(409, "job_finished", detail)
    log.info("job_canceled", extra={"job": job.id})
    return reply(shown(job, caller.service.root))


@router.delete("/{id}", status_code=204, responses=documented(409))
def delete_job(caller: Caller, id: JobId) -> None:
    """Remove the job and its files, unless a model name or an unfinished job needs it."""
    caller.service.store.delete(caller.owner, id)
    log.info("job_deleted", extra={"job": id})
    with suppress(StorageUnavailable):  # Upkeep tries again.
        caller.service.storage.remove_folder(folder(id))
