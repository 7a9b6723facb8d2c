import errno

import pytest

from lrbpdn_jobs.errors import StartupError, StorageUnavailable
from lrbpdn_jobs.record import Job
from lrbpdn_jobs.storage import open_storage

# As format 1 stores it. Every later release must open this.
RECORD_1 = {
    "format_version": "1",
    "id": "d58ea19a2e304022beb9d8c0ce0cdb57",
    "owner": "ann",
    "number": "4",
    "kind": "entries",
    "status": "succeeded",
    "options": '{"eta": 0.05}',
    "uploads": '{"entries": {"key": "jobs/d5/entries", "filename": "a.npz", "bytes": 30572}}',
    "needs": "{}",
    "part:solve": '{"state":"done","attempt":2,"lost":1,"reported":1,"queued_at":1,"worker":"a:1"}',
    "outputs": '{"factors":"jobs\\/d5\\/solve.2.factors.npz"}',
    "created_at": "1797867056904",
    "started_at": "1797867056912",
    "finished_at": "1797867056956",
    "sequence": "10",
    "progress": '{"phase":"solving","tau":142.8}',
    "result": '{"converged":true}',
}


def test_a_record_of_format_1_opens():
    job = Job.parse(RECORD_1)
    assert (job.status, job.attempt, job.finished, job.error) == ("succeeded", 2, True, None)
    assert job.progress == {"sequence": 10, "phase": "solving", "tau": 142.8}
    assert job.outputs == {"factors": "jobs/d5/solve.2.factors.npz"}
    assert job.uploads["entries"].filename == "a.npz"


def test_storage_of_a_later_release_is_refused_and_left_alone(tmp_path):
    open_storage(str(tmp_path))
    marker = tmp_path / "lrbpdn.json"
    marker.write_text(later := marker.read_text().replace("1", "2"))
    with pytest.raises(StartupError, match="Upgrade"):
        open_storage(str(tmp_path))
    assert marker.read_text() == later


def test_storage_that_has_gone_fails_its_check(tmp_path):
    storage = open_storage(str(tmp_path / "mount"))
    (tmp_path / "mount").rename(tmp_path / "gone")
    with pytest.raises(StorageUnavailable):
        storage.check()


def test_a_full_disk_is_named(tmp_path):
    with pytest.raises(StorageUnavailable) as raised, open_storage(str(tmp_path)).create("jobs/a/b"):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert raised.value.code == "storage_full"
