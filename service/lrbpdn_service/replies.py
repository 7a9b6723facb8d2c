"""Replies that are written straight to JSON. `schemas` describes them.

A stored result or report is passed on as the worker wrote it. Checking it again would let one odd record,
or one from another release, break its owner's whole list.
"""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from fastapi import Response
from pydantic_core import to_json

from lrbpdn_jobs.record import Job


def reply(body: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(to_json(body, inf_nan_mode="null"), status, headers, "application/json")


def shown(job: Job) -> dict[str, Any]:
    """As `schemas.Job`."""
    path = f"/v1/jobs/{job.id}"
    links = {"self": path, "progress": f"{path}/progress", "events": f"{path}/events"}
    if not job.finished:
        links["cancel"] = f"{path}/cancel"
    if "factors" in job.outputs:
        links |= {name: f"{path}/{name}" for name in ("factors", "matrix")}
        links |= {name: f"/v1/models/{job.id}/{name}" for name in ("predict", "recommend", "similar")}
    if "traces" in job.outputs:
        links |= {name: f"{path}/{name}" for name in ("traces", "gathers")}
    return {
        "id": job.id,
        "name": job.options.get("name"),
        "status": job.status,
        "kind": job.kind,
        "filename": job.uploads[job.kind].filename,
        "uploads": {
            role: {"filename": one.filename, "bytes": one.bytes} for role, one in job.uploads.items()
        },
        "attempt": job.attempt,
        "options": job.options,
        "created_at": _time(job.created_at),
        "started_at": _time(job.started_at),
        "finished_at": _time(job.finished_at),
        "progress": job.progress,
        "result": job.result,
        "error": job.error,
        "links": links,
    }


def _time(milliseconds: int | None) -> str | None:
    if milliseconds is None:
        return None
    return f"{datetime.fromtimestamp(milliseconds // 1000, UTC):%Y-%m-%dT%H:%M:%S}.{milliseconds % 1000:03}Z"
