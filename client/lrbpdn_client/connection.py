"""HTTP to the service: the retries, and the one place where httpx's errors become ours."""

import email.utils
import random
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any
from urllib.parse import quote

import httpx

from lrbpdn.errors import InputError
from lrbpdn_client.errors import ServiceError, Unreachable

_BUSY = {429, 502, 503, 504}
_LONGEST_PAUSE = 2.0


class Patience:
    """The pauses between the tries of one call."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.renew()

    def renew(self) -> None:
        """Start afresh, after a try that made headway."""
        self._deadline: float | None = None
        self._pause = 0.1

    def pause(self, asked: float | None = None) -> bool:
        """Sleep before the next try, at least as long as the service asked. False if no time is left."""
        self._deadline = self._deadline or time.monotonic() + self._seconds
        pause = max(asked or 0.0, self._pause * random.uniform(0.5, 1))
        if time.monotonic() + pause > self._deadline:
            return False
        time.sleep(pause)
        self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        return True


class Connection:
    def __init__(self, url: str, key: str | None, retry_for: float) -> None:
        self.retry_for = retry_for
        self._answered = False
        if key and not (key.isascii() and key.isprintable()):
            raise InputError("The API key holds characters that no key has. Copy it again.", "invalid_key")
        base = _address(url)
        self.url = str(base.copy_with(userinfo=b"")).rstrip("/")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {key.strip()}"} if key else {},
            timeout=httpx.Timeout(120, connect=5),
            # A proxy named in the environment cannot reach this machine's loopback.
            trust_env=base.host not in ("localhost", "127.0.0.1", "::1"),
        )

    def close(self) -> None:
        self._http.close()

    def json(self, method: str, path: str, **request: Any) -> Any:
        """The reply to a request that is safe to repeat."""
        patience = Patience(self.retry_for)
        while True:
            with self.attempt(patience), self.open(method, path, patience, **request) as response:
                response.read()
                try:
                    return None if response.status_code == 204 else response.json()
                except ValueError:
                    raise self._refusal(response) from None

    @contextmanager
    def attempt(self, patience: Patience) -> Iterator[None]:
        """One try, for use in a loop: a lost connection ends the block after a pause.

        A service that has never answered is not waited for: most likely none is running.
        """
        try:
            yield
        except httpx.RequestError as error:
            absent = not self._answered and isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
            if absent or not patience.pause():
                raise Unreachable(
                    f"No service answers at {self.url} ({error or type(error).__name__}). "
                    "Start one with `lrbpdn serve`, or set LRBPDN_URL to its address."
                ) from None

    def open(self, method: str, path: str, patience: Patience, **request: Any) -> closing[httpx.Response]:
        """A successful reply with its body unread. A busy service is asked again."""
        while True:
            response = self._http.send(self._http.build_request(method, path, **request), stream=True)
            self._answered = True
            if response.is_success:
                return closing(response)
            with closing(response):
                response.read()
            if response.status_code not in _BUSY or not patience.pause(_retry_after(response)):
                raise self._refusal(response)

    def _refusal(self, response: httpx.Response) -> ServiceError:
        try:
            problem = response.json()
            error = ServiceError(problem["detail"], problem["code"], problem.get("field"))
        except (ValueError, KeyError, TypeError):
            error = ServiceError(
                f"{self.url} answered {response.status_code} {response.reason_phrase}, and not as an lrbpdn "
                "service does. Check the address, and any proxy in front of it.",
                "unexpected_reply",
            )
        error.status = response.status_code
        return error


def segment(text: str) -> str:
    """An id or a name as one part of a path, whatever it holds."""
    if not text:
        raise InputError("The job id or model name is empty. Give one.", "invalid_id")
    return quote(text, safe="", errors="replace") if text.strip(".") else text.replace(".", "%2E")


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 1 << 16:
            return address
    except httpx.InvalidURL:
        pass
    raise InputError(f"{url!r:.200} is not an address. Give one like http://localhost:8000.", "invalid_url")


def _retry_after(response: httpx.Response) -> float | None:
    """In seconds. The header holds either those or a date."""
    value = response.headers.get("Retry-After", "")
    if value.isdecimal():
        return float(value)
    date = email.utils.parsedate_tz(value)
    return email.utils.mktime_tz(date) - time.time() if date else None
