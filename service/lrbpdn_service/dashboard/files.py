"""Serving the page, its scripts and plotly.js, under a policy that lets them reach no other host."""

import base64
import gzip
import hashlib
import re
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, HTTPException, Request, Response

from lrbpdn_service.conditions import unchanged
from lrbpdn_service.dashboard import sample

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

# plotly adds an empty <style> and fills it through the CSSOM, and draws a heat map as a data: image.
_EMPTY = base64.b64encode(hashlib.sha256(b"").digest()).decode()
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' 'sha256-{_EMPTY}'; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
    "Vary": "Accept-Encoding",
}


@dataclass(frozen=True)
class _File:
    body: bytes
    media_type: str

    @cached_property
    def _etag(self) -> str:
        return f'W/"{hashlib.sha256(self.body).hexdigest()[:32]}"'

    @cached_property
    def _packed(self) -> bytes:
        return gzip.compress(self.body, compresslevel=4)

    def response(self, request: Request) -> Response:
        headers = _HEADERS | {"ETag": self._etag}
        if response := unchanged(request, headers):
            return response
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            return Response(self._packed, 200, headers | {"Content-Encoding": "gzip"}, self.media_type)
        return Response(self.body, 200, headers, self.media_type)


def mount(app: FastAPI) -> None:
    """Serve the page at / and its files under /dashboard."""

    @app.get("/", include_in_schema=False)
    def page(request: Request) -> Response:
        return _page().response(request)

    @app.get("/dashboard/{name}", include_in_schema=False)
    def file(name: str, request: Request) -> Response:
        made = {"plotly.min.js": _plotly, "sample.parquet": _sample}.get(name)
        found = made() if made else _static().get(name)
        if found is None:
            raise HTTPException(404, "The dashboard has no such file.")
        return found.response(request)


@cache
def _static() -> dict[str, _File]:
    paths = (path for path in _STATIC.iterdir() if path.suffix in _TYPES)
    return {path.name: _File(path.read_bytes(), _TYPES[path.suffix]) for path in paths}


@cache
def _page() -> _File:
    """plotly injects a style sheet for its maps unless the page has an element with that sheet's id.

    The policy would refuse the sheet with an error, and there are no maps here. So the page gets those ids.
    """
    sheets = re.findall(rb'getElementById\("([0-9a-f]{64})"\)', _plotly().body)
    stand_ins = b"".join(b'<template id="%s"></template>' % sheet for sheet in sheets)
    return _File(_static()["index.html"].body.replace(b"</head>", stand_ins + b"</head>"), "text/html")


@cache
def _plotly() -> _File:
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return _File(script.read_bytes(), "text/javascript")


@cache
def _sample() -> _File:
    return _File(sample.parquet(), "application/vnd.apache.parquet")
