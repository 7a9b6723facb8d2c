"""The connection to a Dask cluster, and waiting on it without hanging when a part of it has gone."""

import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Self

from lrbpdn.errors import OptionError

_CONNECT_SECONDS = 20.0
"""For the scheduler to answer, and then for its first worker: about what a restart takes."""
_REJOIN_SECONDS = 5.0
"""After a loss: for as many workers as there were, since fewer may not have the memory."""
_LOOK_SECONDS = 1.0
"""Dask holds a task for a worker that is gone for ever, so a wait looks for the workers this often."""


class Lost(Exception):
    """A worker or the scheduler has gone, or never answered."""


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        detail = "A cluster needs Dask. Install it with: pip install 'lrbpdn[cluster]'"
        raise OptionError(detail, "missing_extra", "cluster") from None
    return distributed


@dataclass(frozen=True)
class Link:
    """A client, and the workers that the cluster had when it connected."""

    client: Any
    threads: dict[str, int]
    """Of each worker, by its address."""
    _futures: weakref.WeakSet[Any] = field(default_factory=weakref.WeakSet)
    """Released at the end: an error's traceback would otherwise keep the entries on the workers."""
    _actors: list[Any] = field(default_factory=list)
    """Their futures, which are canceled at the end. Dask's own handles outlive a call, in cycles."""

    @classmethod
    @contextmanager
    def to(cls, cluster: Any, expected: int = 1) -> Iterator[Self]:
        """`cluster` is a client, which is left open, or a cluster, or a scheduler's address."""
        distributed = _distributed()
        if not isinstance(cluster, distributed.Client | str) and not hasattr(cluster, "scheduler_address"):
            detail = f"cluster is a {type(cluster).__name__}. Give a Dask client, or its scheduler's address."
            raise OptionError(detail, field="cluster")
        with ExitStack() as stack:
            with _as_lost():
                client = cluster
                if not isinstance(cluster, distributed.Client) or not _will_do(cluster):
                    client = _connect(cluster)
                    stack.callback(_close, client)
                began = time.monotonic()
                while len(threads := client.nthreads()) < expected:
                    if time.monotonic() - began > (_REJOIN_SECONDS if threads else _CONNECT_SECONDS):
                        break
                    time.sleep(0.1)
            if not threads:
                raise Lost("The scheduler has no workers")
            stack.enter_context(client.as_current())
            link = cls(client, dict(sorted(threads.items())))
            stack.callback(link._release)
            yield link

    def _own(self, future: Any) -> Any:
        self._futures.add(future)
        return future

    def _release(self) -> None:
        for future in list(self._futures):
            future.release()
        if self._actors and self.client.status == "running":
            with suppress(Lost), _as_lost():
                self.client.cancel(self._actors, force=True)

    @property
    def workers(self) -> list[str]:
        return list(self.threads)

    def start(self, worker: str, actor: type, *arguments: Any) -> Any:
        self._actors.append(self.submit(worker, actor, *arguments, actor=True))
        return self._actors[-1]

    def submit(self, worker: str, function: Callable[..., Any], *arguments: Any, **how: Any) -> Any:
        with _as_lost():
            return self._own(self.client.submit(function, *arguments, workers=[worker], pure=False, **how))

    def scatter(self, value: Any, workers: Sequence[str]) -> Any:
        with _as_lost():
            return self._own(self.client.scatter([value], workers=workers, broadcast=True, hash=False)[0])

    def partitions(self, frame: Any) -> list[Any]:
        with _as_lost():
            return [self._own(future) for future in self.client.compute(frame.to_delayed())]

    def call(self, actor: Any, method: str, *arguments: Any) -> Any:
        with _as_lost(RuntimeError):
            return getattr(actor, method)(*arguments)

    def results(self, futures: Sequence[Any]) -> list[Any]:
        """Of tasks or of actors' calls. A task's own error is raised as it is."""
        return [self._result(future) for future in futures]

    def _result(self, future: Any) -> Any:
        with _as_lost():
            while True:
                with suppress(TimeoutError):
                    return future.result(timeout=_LOOK_SECONDS)
                if self.client.status != "running" or self.threads.keys() - self.client.nthreads().keys():
                    raise Lost("A Dask worker has gone")


def _will_do(client: Any) -> bool:
    """Not if it is closed, or goes through the scheduler to workers that it could reach itself."""
    if client.status != "running":
        return False
    if client.direct_to_workers is not None or not (workers := list(client.nthreads())):
        return True
    try:
        client.sync(client.rpc(workers[0]).identity, callback_timeout=_LOOK_SECONDS)
    except OSError:
        return True
    return False


def _connect(cluster: Any) -> Any:
    distributed, address, security = _distributed(), cluster, None
    if isinstance(cluster, distributed.Client):
        address, security = cluster.scheduler and cluster.scheduler.address, cluster.security
        if not address:
            raise Lost("The client is not connected")
    try:
        # Through the scheduler, each array of a sweep would travel twice.
        return distributed.Client(
            address, timeout=_CONNECT_SECONDS, security=security, set_as_default=False, direct_to_workers=True
        )
    except ValueError as error:
        detail = f"cluster is not an address: {error}. Give one such as tcp://scheduler:8786."
        raise OptionError(detail, field="cluster") from None


def _close(client: Any) -> None:
    with suppress(OSError):
        client.close(timeout=2)


@contextmanager
def _as_lost(*others: type[Exception]) -> Iterator[None]:
    distributed = _distributed()
    try:
        yield
    except (
        OSError,
        CancelledError,
        distributed.KilledWorker,
        distributed.client.ClosedClientError,
        *others,
    ) as error:
        raise Lost(f"The cluster does not answer ({type(error).__name__})") from error
