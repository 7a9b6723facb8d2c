"""Stable names for the jobs that are served."""

import logging
import re
from typing import Annotated

from fastapi import APIRouter, Header, Path, Request, Response

from lrbpdn_jobs.errors import Refusal
from lrbpdn_jobs.record import is_id
from lrbpdn_service.conditions import conditions, unchanged
from lrbpdn_service.context import Caller
from lrbpdn_service.problems import blaming, documented
from lrbpdn_service.replies import reply, time_text
from lrbpdn_service.schemas import History, NamedModel, NamedModels, Pointer

_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"

router = APIRouter(prefix="/models", tags=["models"])
log = logging.getLogger(__name__)

Name = Annotated[
    str,
    Path(
        description="Letters, digits and `._-`.", examples=["ratings"], json_schema_extra={"pattern": _NAME}
    ),
]
# For the document. `conditions` reads it, with any further lines of the same header.
IfMatch = Annotated[str | None, Header(description="Only while the name points to this job id, in quotes.")]


@router.get("")
def list_models(caller: Caller) -> NamedModels:
    """Your model names, in order."""
    names = caller.service.store.names(caller.owner)
    return NamedModels(models=[NamedModel(name=name, job=job) for name, job in names.items()])


@router.put("/{name}", responses=documented(400, 409, 412), response_model=NamedModel)
def put_model(
    caller: Caller, request: Request, name: Name, pointer: Pointer, if_match: IfMatch = None
) -> Response:
    """Point a name at a job, atomically. That job is kept for as long as the name points to it."""
    if is_id(name.lower()) or not re.fullmatch(_NAME, name):
        detail = (
            f"{name[:80]!r} cannot be a model's name. Use up to 128 letters, digits and ._-, "
            "beginning with a letter or a digit, and not shaped like a job id."
        )
        raise Refusal(422, "invalid_name", detail, "name")
    job_id = caller.service.store.resolve(caller.owner, pointer.job, "job")
    with blaming("job"):
        caller.model(job_id)  # Loaded before the swap, so that no query here waits for it.
    caller.service.store.point(caller.owner, name, job_id, *conditions(request))
    log.info("model_named", extra={"job": job_id, "model": name})
    return reply({"name": name, "job": job_id}, headers=_tagged(job_id))


@router.get("/{name}", responses=documented(409, 412), response_model=NamedModel)
def get_model(caller: Caller, request: Request, name: Name) -> Response:
    """The job that a name points to. Its id is the `ETag`."""
    job_id = caller.service.store.outputs(caller.owner, name)[0]
    return unchanged(request, _tagged(job_id)) or reply(
        {"name": name, "job": job_id}, headers=_tagged(job_id)
    )


@router.get("/{name}/history", response_model=History)
def get_history(caller: Caller, name: Name) -> Response:
    """The jobs that the name has pointed to, the present one first. Earlier ones may have been deleted."""
    moves = caller.service.store.history(caller.owner, name)
    return reply({"history": [{"job": job, "at": time_text(at)} for job, at in moves]})


@router.delete("/{name}", status_code=204, responses=documented(412))
def delete_model(caller: Caller, request: Request, name: Name, if_match: IfMatch = None) -> None:
    """Remove the name and its history. The job stays."""
    caller.service.store.point(caller.owner, name, None, *conditions(request))


def _tagged(job_id: str) -> dict[str, str]:
    return {"ETag": f'"{job_id}"'}
