"""Replies that are written straight to JSON. `schemas` describes them.

A stored result or report is passed on as the worker wrote it. Checking it again would let one odd record,
or one from another release, break its owner's whole list.
"""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from fastapi import Response
from pydantic_core import PydanticSerializationError, to_json

from lrbpdn_jobs.record import Job

_QUERIES = ("predict", "recommend", "similar", "evaluate")


def reply(body: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    try:
        content = to_json(body, inf_nan_mode="null")
    except PydanticSerializationError:  # Half a surrogate pair, in an id, can be written only as its escape.
        content = json.dumps(body, allow_nan=False).encode()
    return Response(content, status, headers, "application/json")


def shown(job: Job, root: str) -> dict[str, Any]:
    """As `schemas.Job`, with its links under the prefix `root`."""
    path = f"{root}/v1/jobs/{job.id}"
    links = {"self": path, "progress": f"{path}/progress", "events": f"{path}/events"}
    if not job.finished:
        links["cancel"] = f"{path}/cancel"
    if "factors" in job.outputs:
        links |= {name: f"{path}/{name}" for name in ("factors", "matrix", "recommendations")}
        links |= {name: f"{root}/v1/models/{job.id}/{name}" for name in _QUERIES}
    if "traces" in job.outputs:
        links |= {name: f"{path}/{name}" for name in ("traces", "gathers")}
    if "noise" in job.outputs:
        links["noise"] = f"{path}/traces?part=noise"
    if "table" in job.outputs:
        links |= {name: f"{path}/{name}" for name in ("table", "cells")}
    return {
        "id": job.id,
        "name": job.options.get("name"),
        "status": job.status,
        "position": job.position,
        "kind": job.kind,
        "filename": _filename(job),
        "uploads": {
            role: {"filename": one.filename, "bytes": one.bytes} for role, one in job.uploads.items()
        },
        "attempt": job.attempt,
        "options": job.options,
        "created_at": time_text(job.created_at),
        "started_at": time_text(job.started_at),
        "finished_at": time_text(job.finished_at),
        "progress": job.progress,
        "result": job.result,
        "error": job.error,
        "links": links,
    }


def _filename(job: Job) -> str | None:
    if url := job.options.get("entries_url"):
        return str(url).partition("?")[0].rstrip("/").rpartition("/")[2]
    return job.uploads[job.kind].filename


def time_text(milliseconds: int | None) -> str | None:
    if milliseconds is None:
        return None
    return f"{datetime.fromtimestamp(milliseconds // 1000, UTC):%Y-%m-%dT%H:%M:%S}.{milliseconds % 1000:03}Z"
