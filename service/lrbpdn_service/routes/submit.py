"""Accepting a job: store the upload durably, write the record, wake a worker, and only then answer 202."""

import hashlib
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from starlette.concurrency import run_in_threadpool

from lrbpdn_service.accepting import accept
from lrbpdn_service.context import Caller
from lrbpdn_service.form import JOB, Form
from lrbpdn_service.openapi import form_body
from lrbpdn_service.problems import documented
from lrbpdn_service.receiving import received
from lrbpdn_service.routes.waiting import Prefer, answer
from lrbpdn_service.schemas import Job

router = APIRouter(tags=["jobs"])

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
    openapi_extra=form_body(JOB),
)
async def submit_job(
    caller: Caller,
    request: Request,
    idempotency_key: IdempotencyKey = None,
    prefer: Prefer = None,
) -> Response:
    """Upload entries, a table or seismic traces. Options left blank are chosen on held-out data."""
    service = caller.service
    key = hashlib.sha256(idempotency_key.encode()).hexdigest() if idempotency_key else None
    form = Form(JOB, request.headers.get("content-type", ""), service.storage, digests=bool(key))
    await run_in_threadpool(service.store.begin_upload, caller.owner, form.id, key)
    async with received(service, request, form):
        job = await run_in_threadpool(accept, caller, form, key)
    response = await answer(caller, job, prefer, 202)
    response.headers["Location"] = f"{service.root}/v1/jobs/{job.id}"
    if job.id != form.id:
        response.headers["Idempotency-Replayed"] = "true"
    return response
