"""A request's address: the prefix under which a proxy serves us, and query parameters that no route takes."""

from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from starlette.datastructures import MutableHeaders, QueryParams
from starlette.types import ASGIApp, Message, Receive, Scope, Send

IGNORED = "Ignored-Parameters"
_MOST_NAMED, _LONGEST_NAME = 10, 30
"""Escaped, the names then stay within the 4 kB that nginx has for a reply's headers."""


def route_path(scope: Scope) -> str:
    """The path less the prefix, as the router sees it."""
    return str(scope["path"]).removeprefix(scope.get("root_path", ""))


class Prefixed:
    """Gives every path the prefix, as ASGI has it. So a proxy may strip it or not."""

    def __init__(self, app: ASGIApp, root: str) -> None:
        self._app, self._root = app, root

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not f"{scope['path']}/".startswith(f"{self._root}/"):
            scope["path"] = self._root + scope["path"]
        scope["root_path"] = self._root
        await self._app(scope, receive, send)


class NamingIgnored:
    """Names in a header the query parameters that the route does not take. A refusal would break programs."""

    def __init__(self, app: ASGIApp, document: Callable[[], dict[str, Any]]) -> None:
        self._app, self._document = app, document

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_and_name(message: Message) -> None:
            if message["type"] == "http.response.start" and (names := self._ignored(scope)):
                escaped = (quote(name[:_LONGEST_NAME], safe="") for name in names[:_MOST_NAMED])
                MutableHeaders(scope=message)[IGNORED] = ", ".join(escaped)
            await send(message)

        await self._app(scope, receive, send_and_name if scope["query_string"] else send)

    def _ignored(self, scope: Scope) -> list[str]:
        route = getattr(scope.get("endpoint"), "__name__", None)
        for operations in self._document()["paths"].values():
            for operation in operations.values():
                if operation["operationId"] == route:
                    taken = {one["name"] for one in operation.get("parameters", ()) if one["in"] == "query"}
                    return [name for name in QueryParams(scope["query_string"]) if name and name not in taken]
        return []
