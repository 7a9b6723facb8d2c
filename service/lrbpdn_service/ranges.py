"""Downloads with Range, from anything that can give a span of its bytes."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from lrbpdn_jobs.errors import Refusal
from lrbpdn_jobs.storage import Storage
from lrbpdn_service.conditions import unchanged
from lrbpdn_service.problems import respond

_CHUNK = 4 << 20


@dataclass(frozen=True)
class Content:
    size: int
    read: Callable[[int, int], Iterator[bytes]]
    """The bytes from a start up to a stop. It is advanced off the event loop."""

    @classmethod
    def stored(cls, storage: Storage, key: str) -> Self:
        def read(start: int, stop: int) -> Iterator[bytes]:
            with storage.open(key) as file:
                file.seek(start)
                for at in range(start, stop, _CHUNK):
                    yield file.read(min(_CHUNK, stop - at))

        with storage.open(key) as file:
            file.seek(0, 2)
            return cls(file.tell(), read)

    @classmethod
    def of(cls, data: memoryview) -> Self:
        def read(start: int, stop: int) -> Iterator[bytes]:
            return (bytes(data[at : min(at + _CHUNK, stop)]) for at in range(start, stop, _CHUNK))

        return cls(len(data), read)


def download(request: Request, content: Content, filename: str, media_type: str) -> Response:
    """The file name must tell this content from any other, since it is also the ETag."""
    etag = f'"{filename}-{content.size}"'
    if response := unchanged(request, {"ETag": etag}):
        return response
    headers = {
        "Accept-Ranges": "bytes",
        "ETag": etag,
        "Content-Disposition": f'attachment; filename="{filename}"',
    }
    ranged = request.method == "GET" and request.headers.get("if-range", etag) == etag
    span = _span(request.headers.get("range", ""), content.size) if ranged else None
    start, stop = span or (0, content.size)
    if start >= stop:
        detail = f"The range is outside the file, which has {content.size:,} bytes. Ask for less."
        return respond(Refusal(416, "invalid_range", detail), {"Content-Range": f"bytes */{content.size}"})
    if span:
        headers["Content-Range"] = f"bytes {start}-{stop - 1}/{content.size}"
    headers["Content-Length"] = str(stop - start)
    body = iter(()) if request.method == "HEAD" else content.read(start, stop)
    return StreamingResponse(body, 206 if span else 200, headers, media_type)


def _span(header: str, size: int) -> tuple[int, int] | None:
    """None for anything but one well-formed range: RFC 9110 lets a server answer with the whole."""
    match = re.fullmatch(r"bytes=([0-9]{0,19})-([0-9]{0,19})", header.strip().lower())
    if not match or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return max(size - int(last), 0), size
    if last and int(last) < int(first):
        return None
    return int(first), min(int(last) + 1, size) if last else size
