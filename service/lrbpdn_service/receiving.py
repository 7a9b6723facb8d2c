"""Taking a request's form into storage, so that nothing is left there of one that goes wrong."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from lrbpdn.errors import Error, OptionError
from lrbpdn_jobs.errors import RedisUnavailable, Refusal
from lrbpdn_service.context import Service
from lrbpdn_service.form import Form

_BATCH = 1 << 20
_STALL_SECONDS = 120


@asynccontextmanager
async def received(service: Service, request: Request, form: Form) -> AsyncIterator[None]:
    """The form is whole inside the block, and does not count as abandoned. The store must know the upload."""

    async def extend() -> None:
        while True:
            await asyncio.sleep(service.store.upload_patience / 12)
            with suppress(RedisUnavailable):
                await run_in_threadpool(service.store.extend_upload, form.id)

    for name in request.query_params:
        detail = f"{name[:80]!r} is in the address. Send options as form fields, as in: curl -F eta=0.2"
        raise OptionError(detail, field=name[:80])
    await run_in_threadpool(service.storage.check_room, int(request.headers.get("content-length", 0)))
    extending = asyncio.create_task(extend())
    try:
        async for batch in _batches(request):
            await run_in_threadpool(form.feed, batch)
        form.finish()
        yield
    except RedisUnavailable:
        raise  # A record may have been written all the same. If not, upkeep removes the files.
    except (Error, ClientDisconnect):
        await run_in_threadpool(form.discard)
        raise
    finally:
        extending.cancel()


async def _batches(request: Request) -> AsyncIterator[bytes]:
    """The body, in pieces large enough to be worth a trip to a thread."""
    stream, pending = request.stream(), bytearray()
    while True:
        try:
            async with asyncio.timeout(_STALL_SECONDS):
                chunk = await anext(stream, b"")
        except TimeoutError:
            detail = f"Nothing more of the upload came for {_STALL_SECONDS} seconds. Send it again."
            raise Refusal(408, "upload_stalled", detail) from None
        pending += chunk
        if len(pending) >= _BATCH or not chunk:
            yield bytes(pending)
            pending.clear()
        if not chunk:
            return
