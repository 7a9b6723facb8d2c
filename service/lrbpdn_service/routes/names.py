"""Stable names for the jobs that are served."""

import logging
import re
from typing import Annotated

from fastapi import APIRouter, Path

from lrbpdn_jobs.errors import Refusal, no_such_job
from lrbpdn_jobs.record import is_id
from lrbpdn_service.context import Caller
from lrbpdn_service.problems import documented
from lrbpdn_service.schemas import NamedModel, NamedModels, Pointer

_NAME = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"

router = APIRouter(prefix="/models", tags=["models"])
log = logging.getLogger(__name__)

Name = Annotated[
    str,
    Path(
        description="Letters, digits and `._-`.", examples=["ratings"], json_schema_extra={"pattern": _NAME}
    ),
]


@router.get("")
def list_models(caller: Caller) -> NamedModels:
    """Your model names, in order."""
    names = caller.service.store.names(caller.owner)
    return NamedModels(models=[NamedModel(name=name, job=job) for name, job in names.items()])


@router.put("/{name}", responses=documented(400, 409))
def put_model(caller: Caller, name: Name, pointer: Pointer) -> NamedModel:
    """Point a name at a job, atomically. That job is kept for as long as the name points to it."""
    if is_id(name.lower()) or not re.fullmatch(_NAME, name):
        detail = (
            f"{name[:80]!r} cannot be a model's name. Use up to 128 letters, digits and ._-, "
            "beginning with a letter or a digit, and not shaped like a job id."
        )
        raise Refusal(422, "invalid_name", detail, "name")
    if not is_id(pointer.job):
        raise no_such_job(pointer.job, "job")
    caller.model(pointer.job)  # Loaded before the swap, so that no query here waits for it.
    caller.service.store.point(caller.owner, name, pointer.job)
    log.info("model_named", extra={"job": pointer.job, "model": name})
    return NamedModel(name=name, job=pointer.job)


@router.get("/{name}", responses=documented(409))
def get_model(caller: Caller, name: Name) -> NamedModel:
    """The job that a name points to."""
    return NamedModel(name=name, job=caller.service.store.outputs(caller.owner, name)[0])


@router.delete("/{name}", status_code=204)
def delete_model(caller: Caller, name: Name) -> None:
    """Remove the name. The job stays."""
    caller.service.store.point(caller.owner, name, None)
