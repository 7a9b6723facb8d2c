"""Every error as application/problem+json."""

import difflib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from lrbpdn.errors import Error
from lrbpdn_jobs.errors import Refusal, problem
from lrbpdn_service.paths import route_path
from lrbpdn_service.schemas import QUERY_FIELDS

MEDIA_TYPE = "application/problem+json"
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    413: {"Connection": "close"},  # Or the server would read the rest, to reuse the connection.
    429: {"Retry-After": "5"},
    503: {"Retry-After": "2"},
}
_MEANINGS = {
    400: "The body cannot be parsed.",
    401: "Keys are set, and the request has none that is valid.",
    403: "No keys are set, and the Host or Origin is foreign.",
    404: "There is no such job or model, or it is another owner's.",
    408: "The upload stalled.",
    409: "The job's state does not allow this.",
    412: "`If-Match` or `If-None-Match` does not hold.",
    413: "The body is past the limit.",
    415: "The body is not multipart/form-data.",
    416: "The range is outside the file.",
    422: "An option, a file or a parameter is at fault; `field` names it.",
    429: "Your share of the queue is full. Try again after `Retry-After`.",
    503: "Redis or the storage cannot be used. Try again after `Retry-After`.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


@contextmanager
def blaming(field: str, instead_of: str | None = None) -> Iterator[None]:
    """Name the field of the request that a fault in the block belongs to."""
    try:
        yield
    except Error as error:
        if error.field == instead_of:
            error.field = field
        raise


def respond(error: Error, headers: Mapping[str, str] | None = None) -> Response:
    body = problem(error)
    headers = {**_HEADERS.get(body["status"], {}), **(headers or {})}
    return Response(json.dumps(body), body["status"], headers, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    for kind in (Error, HTTPException, RequestValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    match error:
        case Error():
            return respond(error)
        case RequestValidationError():
            return respond(_invalid(error.errors()[0]))
        case HTTPException(__cause__=Error() as cause):  # Raised while FastAPI read the body.
            return respond(cause)
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            detail = (
                f"{error.detail}: {request.method} {request.scope['path'][:200]}. /docs lists the routes."
            )
            headers = {"Allow": _allowed(request)} if error.status_code == 405 else error.headers
            return respond(Refusal(error.status_code, code, detail), headers)
        case ClientDisconnect():
            return respond(Refusal(400, "incomplete_body", "The body was cut off. Send it again."))
    return respond(Error("This is a fault in lrbpdn. The API's log has the trace.", "internal_error"))


def _allowed(request: Request) -> str:
    """The router would name the method of only the first route on this path."""
    for template, operations in request.app.openapi()["paths"].items():
        if compile_path(template)[0].match(route_path(request.scope)):
            return ", ".join(operations).upper()
    return "GET"


def _invalid(fault: Mapping[str, Any]) -> Refusal:
    place, *path = fault["loc"]
    if fault["type"] == "json_invalid":
        detail = f"The body is not JSON: {fault['ctx']['error']} at character {path[0]}."
        return Refusal(422, "invalid_json", detail)
    if not path:
        detail = "The body must be a JSON object, sent with Content-Type: application/json."
        return Refusal(422, "invalid_json", detail)
    field = str(path[0])[:80]
    name = field + "".join(f"[{step}]" if isinstance(step, int) else f".{step:.80}" for step in path[1:])
    if fault["type"] == "extra_forbidden":
        nearest = set(difflib.get_close_matches(str(path[-1])[:80], QUERY_FIELDS, n=1)) - {path[-1]}
        fix = f"Did you mean {nearest.pop()!r}?" if nearest else "/docs lists the fields."
        detail = f"This request has no field {name!r}. {fix}"
    elif fault["type"] == "missing":
        detail = f"{name} is missing. Add it."
    elif fault["type"] == "too_long":
        length, most = fault["ctx"]["actual_length"], fault["ctx"]["max_length"]
        detail = f"{name} has {length:,} items, above the limit of {most:,}. Split the request."
        return Refusal(422, "limit_exceeded", detail, field)
    else:
        detail = f"{name} is {fault['input']!r:.80}. {fault['msg']}."
    return Refusal(422, "invalid_query" if place == "body" else "invalid_parameter", detail, field)
