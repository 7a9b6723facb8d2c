"""Accepting a job: store the upload durably, write the record, wake a worker, and only then answer 202."""

import asyncio
import hashlib
import logging
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from lrbpdn.errors import Error, InputError, OptionError
from lrbpdn.io import check_header, check_traces
from lrbpdn.options import Options, refuse_file
from lrbpdn.workflows import FIRST_PARTS
from lrbpdn_jobs import record
from lrbpdn_jobs.errors import RedisUnavailable, Refusal, StorageUnavailable
from lrbpdn_jobs.store import Store, Submission
from lrbpdn_service.context import Caller
from lrbpdn_service.form import Form
from lrbpdn_service.openapi import JOB_FORM
from lrbpdn_service.problems import documented
from lrbpdn_service.routes.waiting import Prefer, answer
from lrbpdn_service.schemas import Job

_BATCH = 1 << 20
_STALL_SECONDS = 120

router = APIRouter(tags=["jobs"])
log = logging.getLogger(__name__)

IdempotencyKey = Annotated[
    str | None,
    Header(
        max_length=255,
        description="The same request under the same key gives the same job, while that job is kept.",
    ),
]


@router.post(
    "/jobs",
    status_code=202,
    response_model=Job,
    responses=documented(400, 408, 409, 415, 429),
    openapi_extra=JOB_FORM,
)
async def submit_job(
    caller: Caller,
    request: Request,
    idempotency_key: IdempotencyKey = None,
    prefer: Prefer = None,
) -> Response:
    """Upload entries or seismic traces to complete. Options left blank are chosen on held-out data."""
    for name in request.query_params:
        detail = f"{name[:80]!r} is in the address. Send options as form fields, as in: curl -F eta=0.2"
        raise OptionError(detail, field=name[:80])
    service, job_id = caller.service, record.new_id()
    key = hashlib.sha256(idempotency_key.encode()).hexdigest() if idempotency_key else None
    form = Form(request.headers.get("content-type", ""), service.storage, record.folder(job_id), bool(key))

    def begin() -> None:
        service.storage.check_room(int(request.headers.get("content-length", 0)))
        service.store.begin_upload(caller.owner, job_id, key)

    await run_in_threadpool(begin)
    with _extending(service.store, job_id):
        try:
            async for batch in _batches(request):
                await run_in_threadpool(form.feed, batch)
            job = await run_in_threadpool(_accept, caller, form, job_id, key)
        except RedisUnavailable:
            raise  # The record may have been written all the same. If not, upkeep removes the files.
        except (Error, ClientDisconnect):
            await run_in_threadpool(_discard, form)
            raise
    response = await answer(caller, job, prefer, 202)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    if job.id != job_id:
        response.headers["Idempotency-Replayed"] = "true"
    return response


async def _batches(request: Request) -> AsyncIterator[bytes]:
    """The body, in pieces large enough to be worth a trip to a thread."""
    stream, pending = request.stream(), bytearray()
    while True:
        try:
            async with asyncio.timeout(_STALL_SECONDS):
                chunk = await anext(stream, b"")
        except TimeoutError:
            detail = f"Nothing more of the upload came for {_STALL_SECONDS} seconds. Send it again."
            raise Refusal(408, "upload_stalled", detail) from None
        pending += chunk
        if len(pending) >= _BATCH or not chunk:
            yield bytes(pending)
            pending.clear()
        if not chunk:
            return


@contextmanager
def _extending(store: Store, job_id: str) -> Iterator[None]:
    """Keep the upload from counting as abandoned."""

    async def extend() -> None:
        while True:
            await asyncio.sleep(store.upload_patience / 12)
            with suppress(RedisUnavailable):
                await run_in_threadpool(store.extend_upload, job_id)

    task = asyncio.create_task(extend())
    try:
        yield
    finally:
        task.cancel()


def _accept(caller: Caller, form: Form, job_id: str, key: str | None) -> record.Job:
    form.finish()
    options = Options.parse(form.fields)
    kind = _kind(form, options)
    _check_files(caller, form, options)
    fingerprint = key and form.fingerprint(options)
    submission = Submission(job_id, kind, options.named(), form.uploads, FIRST_PARTS[kind], key, fingerprint)
    job = caller.service.store.create(caller.owner, submission)
    if job.id != job_id:
        _discard(form)
        return job
    caller.service.broker.wake()
    log.info("job_accepted", extra={"job": job.id, "owner": job.owner, "bytes": job.uploads[job.kind].bytes})
    return job


def _kind(form: Form, options: Options) -> record.Kind:
    if "traces" in form.uploads:
        if "entries" in form.uploads:
            detail = "A job takes entries or traces, and this has both. Send each as a job of its own."
            raise OptionError(detail, "conflicting_options", "traces")
        if others := sorted(form.uploads.keys() - {"traces"}):
            raise refuse_file(others[0])
        return "traces"
    if "entries" not in form.uploads:
        detail = "There is no file of entries or traces. Send one, as in: curl -F entries=@ratings.parquet"
        raise InputError(detail, "missing_file", "entries")
    options.check_inputs(priors="priors" in form.uploads, warm_start=options.warm_start is not None)
    return "entries"


def _check_files(caller: Caller, form: Form, options: Options) -> None:
    for role, upload in form.uploads.items():
        try:
            with caller.service.storage.open(upload.key) as file:
                if role == "traces":
                    check_traces(file, options)
                else:
                    check_header(file, options, role)
        except InputError as error:
            if upload.filename is None and upload.bytes < 256:
                detail = f"{role} is a line of text, not a file. With curl, put an @ before the file's name."
                raise InputError(detail, "missing_file", role) from error
            raise


def _discard(form: Form) -> None:
    """What cannot be removed now goes when the upload counts as abandoned."""
    with suppress(StorageUnavailable):
        form.discard()
