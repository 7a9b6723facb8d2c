"""Posting a job to its webhook when it ends, signed by the Standard Webhooks scheme. Every API does this."""

import asyncio
import logging
import ssl
import threading
from datetime import UTC, datetime

import httpx
from pydantic_core import to_json
from standardwebhooks.webhooks import Webhook

from lrbpdn.errors import OptionError
from lrbpdn_jobs.deliveries import Deliveries, Delivery
from lrbpdn_jobs.record import Job
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.upkeep import repeat
from lrbpdn_service.replies import shown

_SECONDS = 10
"""For one try, however slowly the receiver answers. Twice this, and another API takes the try as lost."""
_AT_ONCE = 64
"""Side by side, so that a receiver that hangs costs the others one timeout for this many tries."""
_LONGEST_PAUSE, _MOST_TRIES = 300, 300
"""Pauses double from a second up to five minutes. The tries then span a day."""

log = logging.getLogger(__name__)


class Webhooks:
    """The hosts that the operator allows, and the sending to them."""

    def __init__(self, deliveries: Deliveries, settings: Settings) -> None:
        self._deliveries, self._hosts, self._root = deliveries, settings.webhook_hosts, settings.root_path
        self._signer = Webhook(settings.webhook_secret) if settings.webhook_secret else None

    def checked(self, url: str) -> httpx.URL:
        """The address as it will be connected to. Raises OptionError."""
        try:
            address = httpx.URL(url)
            host = address.raw_host.decode().lower()
            port = address.port or {"http": 80, "https": 443}[address.scheme]
            valid = (
                address.scheme in ("http", "https") and host and 0 < port < 1 << 16 and not address.userinfo
            )
        except (httpx.InvalidURL, KeyError, ValueError):
            valid = False
        if not valid:
            detail = f"webhook is {url!r:.80}. It takes an http or https URL, with no user or password."
            raise OptionError(detail, field="webhook")
        host = f"[{host}]" if ":" in host else host
        if host not in self._hosts and f"{host}:{port}" not in self._hosts:
            detail = f"Webhooks may not go to {host[:255]}:{port}. Add it to LRBPDN_WEBHOOK_HOSTS."
            raise OptionError(detail, "webhook_not_allowed", "webhook")
        return address

    def start(self, stop: threading.Event) -> None:
        def deliver() -> None:
            while not stop.is_set() and (due := self._deliveries.take(_AT_ONCE, 2 * _SECONDS)):
                for delivery, fault in zip(due, asyncio.run(self._post_all(due)), strict=True):
                    self._settle(delivery, fault)

        if self._signer:
            repeat(deliver, 0.25, stop)

    async def _post_all(self, due: list[Delivery]) -> list[str | None]:
        # A proxy from the environment, or a redirect, would lead to a host that is not listed.
        async with httpx.AsyncClient(
            verify=ssl.create_default_context(), trust_env=False, follow_redirects=False, timeout=None
        ) as http:
            return await asyncio.gather(*(self._post(http, delivery.job) for delivery in due))

    async def _post(self, http: httpx.AsyncClient, job: Job) -> str | None:
        """What went wrong, if anything."""
        assert self._signer
        data, message, now = shown(job, self._root), f"msg_{job.id}", datetime.now(UTC)
        event = {"type": f"job.{job.status}", "timestamp": data["finished_at"], "data": data}
        body = to_json(event, inf_nan_mode="null")
        headers = {
            "Content-Type": "application/json",
            "webhook-id": message,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": self._signer.sign(message, now, body.decode()),
        }
        try:
            url = self.checked(
                job.options["webhook"]
            )  # The list may have changed since the job was accepted.
            async with (
                asyncio.timeout(_SECONDS),
                http.stream("POST", url, content=body, headers=headers) as reply,
            ):
                return None if reply.is_success else f"status {reply.status_code}"
        except OptionError as error:
            return error.code
        except (httpx.HTTPError, OSError) as error:
            return type(error).__name__

    def _settle(self, delivery: Delivery, fault: str | None) -> None:
        facts = {"job": delivery.job.id, "tries": delivery.tries, "cause": fault}
        if fault and delivery.tries < _MOST_TRIES:
            self._deliveries.put_off(delivery.job.id, min(2 ** (delivery.tries - 1), _LONGEST_PAUSE))
            log.warning("webhook_failed", extra=facts)
            return
        self._deliveries.close(delivery.job.id)
        log.error("webhook_given_up", extra=facts) if fault else log.info("webhook_sent", extra=facts)
