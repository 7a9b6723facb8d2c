"""The API's socket."""

import errno
import ipaddress
import os
import socket

from lrbpdn_jobs.errors import StartupError
from lrbpdn_jobs.settings import Settings

INHERITED = "LRBPDN_LISTEN_FD"
"""Set by the supervisor, which keeps the socket open so that connections wait out a restart of the API."""


def listen(settings: Settings) -> socket.socket:
    """Raises StartupError."""
    if descriptor := os.environ.pop(INHERITED, None):
        return socket.socket(fileno=int(descriptor))
    host, port = settings.host.strip("[]"), settings.port
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        if not (
            settings.api_keys or settings.allow_anonymous or ipaddress.ip_address(address[0]).is_loopback
        ):
            detail = (
                f"On {host}, anyone who can reach the port could use the service. "
                "Set LRBPDN_API_KEYS=owner:key, or LRBPDN_ALLOW_ANONYMOUS=true, or listen on 127.0.0.1."
            )
            raise StartupError(detail, "anonymous_host", "host")
        # Remade from the descriptor, it knows that it is TCP. Only then does asyncio turn Nagle off.
        return socket.socket(fileno=socket.create_server(address, family=family, backlog=2048).detach())
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            detail = f"Port {port} on {host} is taken. Stop what uses it, or choose another with --port."
            raise StartupError(detail, "port_taken", "port") from None
        raise StartupError(
            f"Cannot listen on {host!r}, port {port}: {error}. Check --host and --port."
        ) from None


def url_of(listener: socket.socket) -> str:
    """Where this machine reaches it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
