"""The API's process."""

import logging
import socket
import threading
from contextlib import suppress

import uvicorn
from threadpoolctl import threadpool_limits

from lrbpdn_jobs import logs
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.supervised import stop_with_supervisor
from lrbpdn_service.app import create_app
from lrbpdn_service.context import Service
from lrbpdn_service.listener import listen, url_of

log = logging.getLogger(__name__)


def run_api(*, host: str | None = None, port: int | None = None) -> None:
    """Serve until SIGTERM or Ctrl-C. None stands for the setting. A fault at start is a `lrbpdn.Error`."""
    settings = Settings.load(host=host, port=port)
    with listen(settings) as listener:
        service = Service(settings)
        logs.configure(settings.log_level)
        stop_with_supervisor()
        threadpool_limits(1, "blas")  # Queries run side by side, each on a thread of its own.
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=5,
        )
        log.info("api_started", extra={"url": url_of(listener)})
        with suppress(KeyboardInterrupt):
            _Server(config, service).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, service: Service) -> None:
        super().__init__(config)
        self._service = service
        self._stop = threading.Event()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._service.upkeep.start(self._stop)
        self._service.watcher.start(self._stop)
        self._service.webhooks.start(self._stop)
        await super().startup(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Event streams and waits end first, since uvicorn would wait for them."""
        self._stop.set()
        self._service.watcher.close()
        await super().shutdown(sockets)
