"""Nothing is accepted onto storage that would not keep it."""

import errno
import fcntl
import subprocess
import sys
from contextlib import contextmanager

import pytest

from lrbpdn_jobs.errors import RedisUnavailable, StartupError, StorageUnavailable
from lrbpdn_jobs.storage import open_storage
from tests.harness import Cluster, refusal, until
from tests.harness.processes import environment


@contextmanager
def unmounted(folder):
    """An empty mount point is left, and must still be empty afterwards."""
    away = folder.rename(folder.with_name("away"))
    folder.mkdir()
    yield
    assert list(folder.iterdir()) == []
    away.replace(folder)


def test_with_the_mount_gone_nothing_is_accepted_or_written_until_it_is_back(tmp_path):
    def run(*arguments):
        env = environment(**cluster.settings, data_dir=tmp_path / "data", port=0)
        return subprocess.run(
            [sys.executable, *arguments], env=env, capture_output=True, text=True, timeout=60
        )

    with Cluster(tmp_path, lease_seconds=1) as cluster:
        deleted = cluster.submit()
        with unmounted(cluster.storage):
            assert refusal(cluster.post()) == (503, "storage_unavailable")
            assert refusal(cluster.http.get("/readyz")) == (503, "storage_unavailable")
            cluster.http.delete(f"/v1/jobs/{deleted}").raise_for_status()
            for command in ("lrbpdn_worker.health", "lrbpdn_client serve", "lrbpdn_service"):
                ended = run("-m", *command.split())
                assert ended.returncode and "Mount that again" in ended.stderr
        kept = cluster.submit()
        until(lambda: cluster.files() == [kept])


def test_empty_storage_is_not_taken_for_new_while_redis_cannot_say(tmp_path):
    answers = [RedisUnavailable(TimeoutError()), False, False, True]

    def is_new():
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        return answer

    storage = open_storage(str(tmp_path), is_new=is_new)
    with pytest.raises(StorageUnavailable):
        storage.write("a", b"data")
    with pytest.raises(StartupError, match="Mount"):
        open_storage(str(tmp_path), is_new=is_new)
    assert list(tmp_path.iterdir()) == []
    storage.write("a", b"data")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "lrbpdn.json"]


def test_on_macos_the_drive_is_told_to_flush_and_only_a_real_fault_is_one(tmp_path, monkeypatch):
    """The system call is simulated, so that this runs anywhere."""
    storage, commands, faults = open_storage(str(tmp_path)), [], [errno.EIO, errno.ENOTSUP]

    def control(descriptor, command):
        commands.append(command)
        if faults:
            raise OSError(faults.pop(0), "from the drive")

    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    with pytest.raises(StorageUnavailable):
        storage.write("a", b"data")
    storage.write("a", b"data")
    assert commands == [51] * 3  # The file that failed; then the file and its folder.
