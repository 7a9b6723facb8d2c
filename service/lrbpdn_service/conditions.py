"""`If-Match` and `If-None-Match`, by RFC 9110."""

from collections.abc import Mapping

from fastapi import Request, Response

from lrbpdn_jobs.errors import Refusal


def conditions(request: Request) -> tuple[list[str] | None, list[str]]:
    """The tags of each header, unquoted. A weak tag in `If-Match` matches nothing; None is no header."""

    def listed(header: str) -> list[str]:
        return [tag.strip() for line in request.headers.getlist(header) for tag in line.split(",")]

    only = [tag.strip('"') for tag in listed("if-match")]
    return only or None, [tag.removeprefix("W/").strip('"') for tag in listed("if-none-match")]


def unchanged(request: Request, headers: Mapping[str, str]) -> Response | None:
    """For a GET whose reply would have these headers: a 304 if the caller has it already. Raises a 412."""
    only, unless = conditions(request)
    weak, tag = headers["ETag"].startswith("W/"), headers["ETag"].removeprefix("W/").strip('"')
    if only and "*" not in only and (weak or tag not in only):
        detail = f"The ETag is {headers['ETag']}, which If-Match does not list. Read it afresh."
        raise Refusal(412, "precondition_failed", detail)
    return Response(status_code=304, headers=headers) if {tag, "*"} & set(unless) else None
