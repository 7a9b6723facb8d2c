"""The network between the service and a Redis on a unix socket."""

import asyncio
import threading
from contextlib import suppress


class Relay:
    """A context manager that listens on loopback at `port`, with TLS if it is given an SSL context."""

    def __init__(self, socket, tls=None):
        self._socket, self._tls = socket, tls
        self._era = 0
        self._listening = threading.Event()

    def go_silent(self):
        """The connections that are open stay so and carry nothing more, as when a firewall forgets them."""
        self._era += 1

    async def _connect(self, reader, writer):
        era = self._era

        async def carry(source, sink):
            try:
                while data := await source.read(1 << 16):
                    if era == self._era:
                        sink.write(data)
            finally:
                sink.close()

        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_unix_connection(self._socket)
            await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    async def _run(self):
        server = await asyncio.start_server(self._connect, "127.0.0.1", 0, ssl=self._tls)
        self.port = server.sockets[0].getsockname()[1]
        self._loop, self._closed = asyncio.get_running_loop(), asyncio.Event()
        self._listening.set()
        await self._closed.wait()
        server.close()

    def __enter__(self):
        self._thread = threading.Thread(target=asyncio.run, args=[self._run()], daemon=True)
        self._thread.start()
        assert self._listening.wait(60)
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._closed.set)
        self._thread.join()
