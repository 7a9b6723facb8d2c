"""Downloading what a job made."""

import io
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response

from lrbpdn.model import FilledTable
from lrbpdn_jobs.errors import Refusal, no_result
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
_OUTPUTS = {
    "entries": ("factors",),
    "traces": ("traces", "noise", "gathers"),
    "table": ("table", "kept", "cells", "preview"),
}
"""By the kind of job, its main download first."""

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
async def get_traces(
    caller: Caller,
    request: Request,
    id: JobId,
    part: Annotated[Literal["noise"] | None, Query(description="What `denoise` took out.")] = None,
) -> Response:
    """The filled volume of a seismic job, in the format that was uploaded: SEG-Y, SU or npz."""

    def content() -> tuple[Content, str]:
        key = output_key(caller, id, part or "traces")
        return Content.stored(caller.service.storage, key), _suffix(key)

    found, suffix = await caller.service.compute(content)
    return download(request, found, f"{id}-{part or 'filled'}.{suffix}", _BINARY)


@router.head("/table", include_in_schema=False)
@router.get("/table")
async def get_table(
    caller: Caller,
    request: Request,
    id: JobId,
    format: Annotated[
        Literal["csv", "xlsx", "parquet"] | None, Query(description="Default: as it was uploaded.")
    ] = None,
) -> Response:
    """The whole table. In another format than the upload's, it has no titles, totals or other sheets."""
    storage, compute = caller.service.storage, caller.service.compute

    def converted(format: str) -> Response:
        """It takes no `Range`: a workbook holds the time of its making, so two are never the same."""
        out = io.BytesIO()
        with storage.local(output_key(caller, id, "kept")) as kept:
            FilledTable.convert(kept, out, format)
        headers = {"Content-Disposition": f'attachment; filename="{id}-filled.{format}"'}
        return Response(out.getbuffer(), 200, headers, _BINARY)

    key = await compute(lambda: output_key(caller, id, "table"))
    if format and format != _suffix(key):
        return await compute(partial(converted, format), heavy=True)
    found = await compute(partial(Content.stored, storage, key))
    return download(request, found, f"{id}-filled.{_suffix(key)}", _BINARY)


@router.head("/cells", include_in_schema=False)
@router.get("/cells")
async def get_cells(caller: Caller, request: Request, id: JobId) -> Response:
    """CSV with the `row`, `column`, `value`, `lower` and `upper` of each cell of a table that was filled."""
    found = await caller.service.compute(
        lambda: Content.stored(caller.service.storage, output_key(caller, id, "cells"))
    )
    return download(request, found, f"{id}-cells.csv", _BINARY)


def output_key(caller: Caller, job_id: str, name: str) -> str:
    job = caller.job(job_id)
    wanted = next(kind for kind, names in _OUTPUTS.items() if name in names)
    if job.kind != wanted:
        theirs, its = _OUTPUTS[wanted][0], _OUTPUTS[job.kind][0]
        detail = f"Job {job.id} has no {theirs}: its kind is {job.kind}. Ask for /v1/jobs/{job.id}/{its}."
        raise Refusal(409, f"no_{theirs}", detail)
    if job.status != "succeeded":
        raise no_result(job.id, job.status)
    if name == "noise" and name not in job.outputs:
        detail = f"Job {job.id} took no noise out. Submit the traces again with denoise=true."
        raise Refusal(409, "no_noise", detail, "part")
    return job.outputs[name]


def _suffix(key: str) -> str:
    return key.rpartition(".")[2]
