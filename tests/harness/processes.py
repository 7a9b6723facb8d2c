"""Starting, killing and stopping the service's processes."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import redis

from lrbpdn_service.supervisor import valkey
from tests.harness.api import Api

_SERVE = """
import json, sys
from lrbpdn_service.supervisor import serve
serve(on_ready=lambda url: print(json.dumps({"event": "ready", "url": url}), flush=True))
"""


def until(condition, seconds=60):
    """The first true value of `condition()`, which may fail to connect meanwhile."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, httpx.HTTPStatusError, redis.RedisError):
            if value := condition():
                return value
        time.sleep(0.05)
    code = condition.__code__
    raise TimeoutError(f"Still false after {seconds} s: {code.co_filename}:{code.co_firstlineno}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(**settings):
    """This process's, with only these settings: `lease_seconds=2` is LRBPDN_LEASE_SECONDS."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("LRBPDN_", "AWS_"))}
    if kernels := os.environ.get("LRBPDN_KERNELS"):
        kept["LRBPDN_KERNELS"] = kernels
    return kept | {
        name if name.isupper() else f"LRBPDN_{name.upper()}": str(value) for name, value in settings.items()
    }


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


class Process(psutil.Popen):
    """With its output in a file."""

    def __init__(self, command, env, log, cwd=None):
        self.log = log
        with log.open("wb") as out:
            super().__init__(command, env=env, cwd=cwd, stdin=subprocess.DEVNULL, stdout=out, stderr=out)

    def logged(self, event=None):
        """The lines that are JSON: all, or those of one event."""
        lines = self.log.read_text().split("\n")[:-1]
        return [
            line
            for text in lines
            if text.startswith("{")
            if event in (None, (line := json.loads(text))["event"])
        ]

    def await_log(self, event):
        def found():
            assert alive(self), self.log.read_text()
            return self.logged(event)

        return until(found, 120)[-1]

    def family(self):
        with suppress(psutil.NoSuchProcess):
            return [self, *self.children(recursive=True)]
        return []

    def solver(self):
        """A worker's pool child."""
        return until(lambda: [one for one in self.family() if "spawn_main" in _command(one)])[0]

    def signal_family(self, number):
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def destroy(self):
        """SIGKILL for it and all that it started."""
        family = self.family()
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.wait()
        until(lambda: not any(map(alive, family)))


def _command(process):
    with suppress(psutil.Error):
        return " ".join(process.cmdline())
    return ""


class Server(Api):
    """`lrbpdn serve` on a free port, as a context manager. Keywords are settings."""

    def __init__(self, folder, key=None, **settings):
        self.folder, self._key = Path(folder), key
        self.data_dir = self.folder / "data"
        self._settings = {"data_dir": self.data_dir, **settings, "port": 0}
        self.folder.mkdir(parents=True, exist_ok=True)

    def start(self):
        """Also after a stop or a kill, on the same port and data."""
        env = environment(**self._settings)
        self.process = Process([sys.executable, "-c", _SERVE], env, self.folder / "serve.log")
        try:
            url = self.process.await_log("ready")["url"]
        except BaseException:
            self.process.destroy()
            raise
        if not self._settings["port"]:
            super().__init__(url, self._key)
            self._settings["port"] = httpx.URL(url).port
        return self

    def child(self, word):
        """The running child whose command has this word: `valkey`, `lrbpdn_service` or `lrbpdn_worker`."""
        return until(lambda: [one for one in self.process.children() if word in _command(one)])[0]

    def files(self, job_id=""):
        """The names in a job's folder, or those of all job folders."""
        return sorted(path.name for path in (self.data_dir / "files" / "jobs" / job_id).glob("*"))

    __enter__ = start

    def __exit__(self, *_):
        self.http.close()
        self.process.destroy()


class Cluster(Api):
    """Redis and one API, as a context manager; workers are added. Keywords are settings for all."""

    def __init__(self, folder, **settings):
        self.folder, self.processes = Path(folder), []
        (self.folder / "redis").mkdir(parents=True)
        self._sockets = Path(tempfile.mkdtemp())
        self.redis_url = f"unix://{self._sockets}/redis"
        self.storage = self.folder / "files"
        self.settings = {"redis_url": self.redis_url, "storage_url": self.storage, **settings}

    def spawn(self, role, command, **settings):
        """Each in a folder of its own."""
        home = self.folder / f"{role}-{len(self.processes)}"
        home.mkdir()
        env = environment(**{"TMPDIR": home, **self.settings, **settings})
        self.processes.append(Process(command, env, home / "log", home))
        return self.processes[-1]

    def start_redis(self):
        self.redis = self.spawn("redis", valkey.command(self.folder / "redis", self._sockets / "redis"))
        with redis.Redis.from_url(self.redis_url) as client:
            until(lambda: client.ping())

    def add_api(self, port=0, **settings):
        """The process and its URL."""
        process = self.spawn("api", [sys.executable, "-m", "lrbpdn_service"], port=port, **settings)
        return process, process.await_log("api_started")["url"]

    def start_api(self):
        """On the port of the one before."""
        self.api, url = self.add_api(httpx.URL(self.url).port if hasattr(self, "url") else 0)
        super().__init__(url)

    def add_worker(self, **settings):
        return self.spawn("worker", [sys.executable, "-m", "lrbpdn_worker"], **settings)

    def files(self, job_id=""):
        return sorted(path.name for path in (self.storage / "jobs" / job_id).glob("*"))

    def __enter__(self):
        try:
            self.start_redis()
            self.start_api()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in reversed(self.processes):
            process.destroy()
        shutil.rmtree(self._sockets)
