"""Starting everything in order, keeping it up, and stopping it in the reverse order."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx

from lrbpdn.kernels.threads import available_cpus, thread_count
from lrbpdn_jobs import logs
from lrbpdn_jobs.connection import connect, is_unused, translated
from lrbpdn_jobs.errors import RedisUnavailable, StartupError
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.storage import open_storage
from lrbpdn_jobs.supervised import SUPERVISOR_PID
from lrbpdn_service.listener import INHERITED, listen, url_of
from lrbpdn_service.supervisor import valkey
from lrbpdn_service.supervisor.child import Child, stop
from lrbpdn_service.supervisor.folder import DataFolder

_STOP_SECONDS = 15


def serve(
    *,
    host: str | None = None,
    port: int | None = None,
    data_dir: Path | None = None,
    workers: int | None = None,
    on_ready: Callable[[str], None] | None = None,
) -> None:
    """Run until Ctrl-C or SIGTERM. None stands for the setting, and port 0 for a free one.

    `on_ready` is called in a thread, with the URL, once /readyz passes.
    Raises `lrbpdn.Error` if it cannot start.
    """
    # At a terminal the logs would run through whatever the caller prints.
    quiet = sys.stderr.isatty() and not os.environ.get("LRBPDN_LOG_LEVEL")
    given = {"host": host, "port": port, "data_dir": data_dir, "workers": workers}
    settings = Settings.load(**given, log_level="warning" if quiet else None)
    with ExitStack() as stack:
        stopping = stack.enter_context(_stop_signals())
        folder = stack.enter_context(DataFolder.locked(settings.data_dir))
        listener = stack.enter_context(listen(settings))
        env = _environment(settings, folder)
        logs.configure(settings.log_level)
        children: list[Child] = []

        def adopt(*group: Child) -> None:
            stack.callback(stop, group, _STOP_SECONDS)
            children.extend(group)
            folder.remember(child.process.pid for child in children)

        if not settings.redis_url:
            address = stack.enter_context(valkey.socket_for(folder.path / "redis"))
            env["LRBPDN_REDIS_URL"] = f"unix://{address}"
            adopt(Child("redis", valkey.command(folder.path / "redis", address), env))
            _await_redis(children[0], env["LRBPDN_REDIS_URL"], folder, stopping)
        with connect(settings.redis_url or env["LRBPDN_REDIS_URL"]) as client:
            open_storage(env["LRBPDN_STORAGE_URL"], is_new=lambda: is_unused(client))
        adopt(*_api_and_workers(settings, env, listener))
        ready = threading.Event()
        arguments = (url_of(listener), ready, stopping, on_ready)
        threading.Thread(target=_await_ready, args=arguments, daemon=True).start()
        _keep_up(children, folder, ready, stopping)


@contextmanager
def _stop_signals() -> Iterator[threading.Event]:
    stopping = threading.Event()
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if in_main_thread else []
    if in_main_thread and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As nohup leaves it.
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda *_: stopping.set()) for number in numbers}
    try:
        yield stopping
    finally:
        stopping.set()
        for number, handler in before.items():
            signal.signal(number, handler)


def _environment(settings: Settings, folder: DataFolder) -> dict[str, str]:
    chosen = os.environ.get("LRBPDN_THREADS") or os.environ.get("NUMBA_NUM_THREADS")
    return os.environ | {
        "LRBPDN_STORAGE_URL": settings.storage_url or str(folder.path / "files"),
        "LRBPDN_HOST": settings.host,
        "LRBPDN_LOG_LEVEL": settings.log_level,
        "LRBPDN_THREADS": str(thread_count() if chosen else max(available_cpus() // settings.workers, 1)),
        SUPERVISOR_PID: str(os.getpid()),
    }


def _api_and_workers(settings: Settings, env: dict[str, str], listener: socket.socket) -> Iterator[Child]:
    python = [sys.executable, "-P", "-m"]  # -P: a file in the user's folder must not stand in for a module.
    yield Child(
        "api", [*python, "lrbpdn_service"], env | {INHERITED: str(listener.fileno())}, [listener.fileno()]
    )
    for _ in range(settings.workers):
        yield Child("worker", [*python, "lrbpdn_worker"], env)


def _await_redis(server: Child, url: str, folder: DataFolder, stopping: threading.Event) -> None:
    with connect(url) as client:
        while not stopping.is_set():
            with suppress(RedisUnavailable), translated():
                client.ping()
                return
            if server.process.poll() is not None:
                raise StartupError(f"The embedded Redis server did not start. See {folder.path}/redis/log.")
            time.sleep(0.02)


def _await_ready(
    url: str, ready: threading.Event, stopping: threading.Event, on_ready: Callable[[str], None] | None
) -> None:
    with httpx.Client(trust_env=False, headers={"Host": "localhost"}) as client:
        pause = 0.05
        while not ready.is_set() and not stopping.wait(pause):
            pause = min(pause * 1.05, 5.0)
            with suppress(httpx.TransportError):
                if client.get(f"{url}/readyz").is_success:
                    ready.set()
    if ready.is_set() and on_ready:
        on_ready(url)


def _keep_up(
    children: list[Child], folder: DataFolder, ready: threading.Event, stopping: threading.Event
) -> None:
    # Not `stopping.wait`: the signal handler would deadlock on the lock that waiting takes.
    while not stopping.is_set():
        for child in children:
            if child.revive():
                folder.remember(child.process.pid for child in children)
            if child.deaths >= 3 and not ready.is_set():
                raise StartupError(f"The {child.role} stopped three times while starting. Its log is above.")
        time.sleep(0.1)
