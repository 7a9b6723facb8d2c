"""A Redis primary and its replica, behind one address that follows a failover."""

import shutil
import tempfile
from pathlib import Path

import redis

from lrbpdn_service.supervisor import valkey
from tests.harness.processes import Process, environment, free_port, until


class _Node:
    """One server, with a socket for clients and a port for replication."""

    def __init__(self, folder, socket):
        self.folder, self.socket, self.port = folder, socket, free_port()
        self.client = redis.Redis.from_url(f"unix://{socket}")
        self.process = None

    def start(self, primary=None):
        options = ["--port", self.port, "--bind", "127.0.0.1", "--repl-diskless-sync-delay", 0]
        if primary:
            shutil.rmtree(self.folder, ignore_errors=True)  # A kill may have cut its first copy short.
            options += ["--replicaof", "127.0.0.1", primary.port]
        self.folder.mkdir(parents=True, exist_ok=True)
        command = [*valkey.command(self.folder, self.socket), *map(str, options)]
        self.process = Process(command, environment(), self.folder / "output")
        until(lambda: self.client.ping())


class RedisPair:
    """A context manager. `url` names a link, which moves as a DNS name does: open connections stay put."""

    def __init__(self, folder):
        self._sockets = Path(tempfile.mkdtemp())
        self.primary, self.replica = (_Node(Path(folder) / name, self._sockets / name) for name in "ab")
        self.url = f"unix://{self._sockets}/primary"
        self._move_link()

    def start(self):
        self.primary.start()
        self.replica.start(self.primary)
        return self

    def destroy(self):
        for node in (self.primary, self.replica):
            if node.process:
                node.process.destroy()

    def fail_over(self):
        """Swap the roles by Redis's FAILOVER, which holds writes back until the replica has them all."""
        until(self._replica_is_whole)
        self.primary.client.execute_command("FAILOVER")
        until(lambda: self.primary.client.info()["master_failover_state"] == "no-failover")
        self.primary, self.replica = self.replica, self.primary
        assert [node.client.info()["role"] for node in (self.primary, self.replica)] == ["master", "slave"]
        self._move_link()

    def _replica_is_whole(self):
        state, link = self.replica.client.info(), self.primary.client.info().get("slave0", {})
        saving = state["aof_rewrite_in_progress"] or state["aof_rewrite_scheduled"]
        return state["master_link_status"] == "up" and link.get("state") == "online" and not saving

    def _move_link(self):
        (self._sockets / "next").symlink_to(self.primary.socket)
        (self._sockets / "next").replace(self._sockets / "primary")

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        self.destroy()
        shutil.rmtree(self._sockets)
