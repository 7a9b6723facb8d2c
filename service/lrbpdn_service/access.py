"""Who may send what, decided from the headers before any of the body is read."""

import hashlib
import hmac
import ipaddress
import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lrbpdn_jobs.errors import Refusal
from lrbpdn_jobs.record import ANONYMOUS
from lrbpdn_jobs.settings import Settings
from lrbpdn_service.paths import route_path
from lrbpdn_service.problems import respond

MAX_JSON_BYTES = 16 << 20


def is_guarded(path: str) -> bool:
    return re.match(r"/(v1|metrics)(/|$)", path) is not None


class Access:
    """Sets `scope["owner"]` on the routes that hold data. They cannot run without it."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._owners = [(_digest(key), owner) for key, owner in settings.api_keys.items()]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        limit, too_large = self._limit(scope)
        try:
            if not self._owners:
                self._check_browser(headers)
            if is_guarded(route_path(scope)):
                scope["owner"] = self._owner(headers.get("authorization", ""))
            if int(headers.get("content-length", 0)) > limit:
                raise Refusal(413, "too_large", too_large)
        except Refusal as refusal:
            await respond(refusal)(scope, receive, send)
            return
        received = 0

        async def receive_up_to_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise Refusal(413, "too_large", too_large)
            return message

        await self._app(scope, receive_up_to_limit, send)

    def _limit(self, scope: Scope) -> tuple[int, str]:
        if not re.fullmatch(r"/v1/(jobs|models/[^/]+/evaluate)/*", route_path(scope)):
            return (
                MAX_JSON_BYTES,
                f"The body is above the limit of {MAX_JSON_BYTES:,} bytes. Split the request.",
            )
        limit = self._settings.max_upload_bytes
        fix = "Send a more compact format such as parquet, or raise LRBPDN_MAX_UPLOAD_BYTES."
        return limit, f"The upload is above the limit of {limit:,} bytes. {fix}"

    def _owner(self, authorization: str) -> str:
        """Digests are compared, and all of them, so that the time tells nothing of a key or its length."""
        if not self._owners:
            return ANONYMOUS
        scheme, _, key = authorization.partition(" ")
        given = _digest(key.strip())
        matches = [owner for digest, owner in self._owners if hmac.compare_digest(digest, given)]
        if scheme.lower() == "bearer" and matches:
            return matches[0]
        cause = "This key is not valid." if authorization else "This service needs a key."
        raise Refusal(401, "unauthorized", f"{cause} Send Authorization: Bearer KEY.")

    def _check_browser(self, headers: Headers) -> None:
        """With no keys, a web page must not reach the service by its own origin or by a rebound DNS name."""
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        name = re.sub(r":\d*$", "", host).strip("[]")
        if not self._is_our_name(name):
            detail = (
                f"With no keys set, the service does not answer to the host {name[:80]!r}. "
                "Use localhost, add it to LRBPDN_ALLOWED_HOSTS, or set LRBPDN_API_KEYS."
            )
            raise Refusal(403, "foreign_host", detail)
        allowed = (f"http://{host}", f"https://{host}", *self._settings.cors_origins)
        if origin and origin not in allowed and "*" not in allowed:
            detail = (
                f"With no keys set, the service refuses pages from {origin[:80]!r}. "
                "Add it to LRBPDN_CORS_ORIGINS, or set LRBPDN_API_KEYS."
            )
            raise Refusal(403, "foreign_origin", detail)

    def _is_our_name(self, name: str) -> bool:
        settings = self._settings
        if name in ("", "localhost", settings.host.lower(), *settings.allowed_hosts):
            return True
        try:
            return ipaddress.ip_address(name).is_loopback or settings.allow_anonymous
        except ValueError:
            return False


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()
