"""The faults of the service, and the problem object (RFC 9457) that tells of any fault."""

from http import HTTPStatus
from typing import Any

from lrbpdn.errors import Error, InputError, OptionError


class StartupError(Error):
    """A process cannot start with these settings."""

    default_code = "cannot_start"


class Refusal(Error):
    """A request that is answered with this HTTP status."""

    def __init__(self, status: int, code: str, detail: str, field: str | None = None) -> None:
        super().__init__(detail, code, field)
        self.status = status


class RedisUnavailable(Refusal):
    """The command may or may not have taken effect."""

    def __init__(self, cause: Exception) -> None:
        detail = (
            f"Redis is not answering ({type(cause).__name__}). Accepted jobs are kept. "
            "Try again shortly; if it lasts, check Redis and LRBPDN_REDIS_URL."
        )
        super().__init__(503, "redis_unavailable", detail)


class StorageUnavailable(Refusal):
    def __init__(self, detail: str, code: str = "storage_unavailable") -> None:
        super().__init__(503, code, detail)


def no_such_job(job_id: str, field: str | None = None) -> Refusal:
    detail = f"There is no job or model {job_id[:80]!r}. It may have been deleted; GET /v1/jobs lists yours."
    return Refusal(404, "job_not_found", detail, field)


def no_factors(job_id: str, kind: str, field: str | None = None) -> Refusal:
    """For a job of traces or of a table, whose download has the name of its kind."""
    filled = "a table" if kind == "table" else "seismic traces"
    detail = (
        f"Job {job_id} fills in {filled}, so it has no factors, matrix or model. "
        f"Use a job of entries, or download this one from /v1/jobs/{job_id}/{kind}."
    )
    return Refusal(409, "no_factors", detail, field)


def no_result(job_id: str, status: str, field: str | None = None) -> Refusal:
    if status in ("queued", "running"):
        detail = f"Job {job_id} is still {status}, so it has no result yet. Wait until it has succeeded."
        return Refusal(409, "job_unfinished", detail, field)
    detail = f"Job {job_id} ended as {status}, so it has no result. Use a job that succeeded."
    return Refusal(409, "no_result", detail, field)


def problem(error: Error) -> dict[str, Any]:
    status = 422 if isinstance(error, InputError | OptionError) else getattr(error, "status", 500)
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": error.code,
        "detail": error.detail,
        "field": error.field,
    }
