"""A picture's worth of a job's matrix, its seismic volume or its table."""

from fastapi import APIRouter, Response

from lrbpdn.data import Entries
from lrbpdn.io import read_entries, read_kept
from lrbpdn.model import Gathers
from lrbpdn.options import Options
from lrbpdn_service.context import Caller
from lrbpdn_service.dashboard.window import Preview, preview_of
from lrbpdn_service.problems import documented
from lrbpdn_service.routes.jobs import JobId
from lrbpdn_service.routes.results import output_key

_MOST_ENTRIES = 20_000_000
"""The upload is read again in the API's own memory, so a larger one is left alone."""

router = APIRouter(tags=["results"])


@router.get("/jobs/{id}/preview", responses=documented(409))
async def get_preview(caller: Caller, id: JobId) -> Preview:
    """A part of the matrix that is small enough to draw: as it was given, and completed."""

    def preview() -> Preview:
        output_key(caller, id, "factors")
        job, model = caller.job(id), caller.model(id)
        reading = model.result.input
        if model.result.entries + (reading.merged + reading.dropped if reading else 0) > _MOST_ENTRIES:
            return preview_of(model, None)
        if merged := job.outputs.get("entries"):
            with caller.service.storage.local(merged) as path:
                return preview_of(model, read_kept(path, Entries))
        with caller.service.storage.local(job.data) as path:
            return preview_of(model, read_entries(path, Options.parse(job.options)))

    return await caller.service.compute(preview, heavy=True)


@router.get("/jobs/{id}/gathers", response_model=Gathers, responses=documented(409))
async def get_gathers(caller: Caller, id: JobId) -> Response:
    """A shot gather and a receiver gather of a seismic job, before and after, small enough to draw."""
    return await _stored_json(caller, id, "gathers")


@router.get("/jobs/{id}/table/preview", responses=documented(409))
async def get_table_preview(caller: Caller, id: JobId) -> Response:
    """The first rows of a filled table, and its first series with their bounds, small enough to draw."""
    return await _stored_json(caller, id, "preview")


async def _stored_json(caller: Caller, job_id: str, name: str) -> Response:
    text = await caller.service.compute(lambda: caller.service.storage.read(output_key(caller, job_id, name)))
    return Response(text, media_type="application/json")
