"""Downloading what a job made."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from lrbpdn_jobs.errors import Refusal, no_factors, no_result
from lrbpdn_service import exports
from lrbpdn_service.context import Caller
from lrbpdn_service.problems import documented
from lrbpdn_service.ranges import Content, download
from lrbpdn_service.routes.jobs import JobId

_BINARY = "application/octet-stream"
_FILE: dict[str, Any] = {"content": {_BINARY: {"schema": {"type": "string", "format": "binary"}}}}
_RESPONSES = {
    200: {"description": "The file.", **_FILE},
    206: {"description": "The part that `Range` asked for.", **_FILE},
    304: {"description": "`If-None-Match` lists this file."},
} | documented(409, 412, 416)

router = APIRouter(
    prefix="/jobs/{id}", tags=["results"], default_response_class=Response, responses=_RESPONSES
)


@router.head("/factors", include_in_schema=False)
@router.get("/factors")
async def get_factors(
    caller: Caller,
    request: Request,
    id: JobId,
    format: Literal["npz", "parquet"] = "npz",
    side: Annotated[Literal["rows", "cols"] | None, Query(description="For parquet: which factor.")] = None,
) -> Response:
    """The factors file, or one side's ids and vectors. The completed matrix is `L @ R.conj().T`."""

    def content() -> Content:
        key = output_key(caller, id, "factors")
        if (format == "parquet") != (side is not None):
            detail = "format=parquet gives one side, and npz both. Give side=rows or cols with parquet only."
            raise Refusal(422, "invalid_parameter", detail, "side")
        return (
            exports.parquet(caller.model(id), side) if side else Content.stored(caller.service.storage, key)
        )

    found = await caller.service.compute(content, heavy=side is not None)
    return download(request, found, f"{id}-{side or 'factors'}.{format}", _BINARY)


@router.head("/matrix", include_in_schema=False)
@router.get("/matrix")
async def get_matrix(caller: Caller, request: Request, id: JobId) -> Response:
    """The completed matrix as npy, in the uploaded coordinates, with labels in their sorted order."""

    def content() -> Content:
        output_key(caller, id, "factors")
        return exports.matrix(caller.model(id), caller.service.settings.max_matrix_cells)

    return download(request, await caller.service.compute(content), f"{id}-matrix.npy", _BINARY)


@router.head("/traces", include_in_schema=False)
@router.get("/traces")
async def get_traces(caller: Caller, request: Request, id: JobId) -> Response:
    """The filled volume of a seismic job, in the format that was uploaded: SEG-Y or npz."""

    def content() -> tuple[Content, str]:
        key = output_key(caller, id, "traces")
        return Content.stored(caller.service.storage, key), key.rpartition(".")[2]

    found, suffix = await caller.service.compute(content)
    return download(request, found, f"{id}-filled.{suffix}", _BINARY)


def output_key(caller: Caller, job_id: str, name: str) -> str:
    job = caller.job(job_id)
    if job.kind == "traces" and name == "factors":
        raise no_factors(job.id)
    if job.kind == "entries" and name != "factors":
        detail = f"Job {job.id} is one of entries, so it has no {name}. Ask for its factors or its matrix."
        raise Refusal(409, "no_traces", detail)
    if job.status != "succeeded":
        raise no_result(job.id, job.status)
    return job.outputs[name]
