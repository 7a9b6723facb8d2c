"""Downloading every row's list. The file is made while it is sent, so it has no length and no ranges."""

import json
from collections.abc import AsyncIterator, Iterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from lrbpdn.errors import InputError
from lrbpdn_service.context import Caller
from lrbpdn_service.problems import documented
from lrbpdn_service.routes.jobs import JobId
from lrbpdn_service.schemas import MAX_TOP

_MEDIA_TYPES = {"parquet": "application/octet-stream", "csv": "text/csv"}
_FILE = {
    "description": "`row`, `rank` from 1, `col` and `score`, then the columns in `show`.",
    "content": {kind: {"schema": {"type": "string", "format": "binary"}} for kind in _MEDIA_TYPES.values()},
}

router = APIRouter(tags=["results"], default_response_class=Response)


@router.head("/jobs/{id}/recommendations", include_in_schema=False)
@router.get("/jobs/{id}/recommendations", responses={200: _FILE} | documented(409))
async def get_recommendations(
    caller: Caller,
    request: Request,
    id: JobId,
    n: Annotated[int, Query(ge=1, le=MAX_TOP, description="How many for each row, at most.")] = 10,
    format: Literal["parquet", "csv"] = "parquet",
    exclude_seen: bool = True,
    min_count: Annotated[int | None, Query(ge=0, lt=2**31, description="As for `recommend`.")] = None,
    where: Annotated[str | None, Query(description="As for `recommend`: a JSON object.")] = None,
    show: Annotated[list[str] | None, Query(description="A column of `col_features` to add.")] = None,
) -> Response:
    """What `recommend` gives for each row, as one file."""

    def begin() -> tuple[bytes, Iterator[bytes]]:
        """The first piece is made before the reply begins, so that a bad query is still a 422."""
        pieces = caller.model(id)._lists_file(format, n, exclude_seen, min_count, _parsed(where), show)
        return next(pieces), pieces

    async def body() -> AsyncIterator[bytes]:
        piece: bytes | None = first
        while piece is not None and request.method == "GET":
            yield piece
            piece = await caller.service.compute(lambda: next(rest, None), heavy=True)

    first, rest = await caller.service.compute(begin, heavy=True)
    disposition = f'attachment; filename="{id}-recommendations.{format}"'
    headers = {"Content-Disposition": disposition, "Accept-Ranges": "none"}
    return StreamingResponse(body(), headers=headers, media_type=_MEDIA_TYPES[format])


def _parsed(where: str | None) -> Any:
    try:
        return None if where is None else json.loads(where)
    except (ValueError, RecursionError):
        detail = f'where is {where!r:.80}, which is not JSON. Give an object, as in {{"year": 1995}}.'
        raise InputError(detail, "invalid_parameter", "where") from None
