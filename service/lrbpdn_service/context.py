"""What a route is given: the service, on behalf of one owner."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends, Request

from lrbpdn.model import Model
from lrbpdn_jobs.backend import Backend
from lrbpdn_jobs.deliveries import Deliveries
from lrbpdn_jobs.errors import StorageUnavailable
from lrbpdn_jobs.record import Job
from lrbpdn_jobs.settings import Settings
from lrbpdn_service.model_cache import ModelCache
from lrbpdn_service.watcher import Watcher
from lrbpdn_service.webhooks import Webhooks

T = TypeVar("T")


class Service(Backend):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.models = ModelCache(self.storage, settings.model_cache_bytes)
        self.watcher = Watcher(self.redis)
        self.webhooks = Webhooks(Deliveries(self.redis), settings)
        self.root = settings.root_path
        self._light, self._heavy = ThreadPoolExecutor(32), ThreadPoolExecutor(2)

    async def compute(self, work: Callable[[], T], *, heavy: bool = False) -> T:
        """Off the event loop. Heavy work, light work and the job routes each have their own threads."""
        return await asyncio.get_running_loop().run_in_executor(self._heavy if heavy else self._light, work)


@dataclass(frozen=True)
class _Caller:
    """Its methods block, and raise a 404 for what is another owner's."""

    service: Service
    owner: str

    def job(self, job_id: str) -> Job:
        return self.service.store.get(self.owner, job_id)

    def model(self, ref: str) -> Model:
        return self.served(ref)[1]

    def served(self, ref: str) -> tuple[str, Model]:
        """With its job's id. Redis is asked every time, so every API sees a swap or a deletion at once."""
        try:
            return self._served(ref)
        except StorageUnavailable:
            # The name may have moved on, and its earlier job been deleted, since it was looked up.
            return self._served(ref)

    def _served(self, ref: str) -> tuple[str, Model]:
        job_id, outputs = self.service.store.outputs(self.owner, ref)
        return job_id, self.service.models.get(outputs["factors"])


async def caller_of(request: Request) -> _Caller:
    return _Caller(request.app.state.service, request.scope["owner"])


Caller = Annotated[_Caller, Depends(caller_of)]
