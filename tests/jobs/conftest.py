"""The store on a real Redis, with no API and no worker: the tests play both."""

import pytest

from lrbpdn_jobs.attempts import Attempts
from lrbpdn_jobs.backend import Backend
from lrbpdn_jobs.connection import connect
from lrbpdn_jobs.record import Upload, folder, new_id
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.store import Submission
from tests.harness import Cluster


class RedisAlone(Cluster):
    def start_api(self):
        pass


class Bench(Backend):
    def __init__(self, **settings):
        super().__init__(Settings(**settings))
        self.worker = Attempts(self.redis, "worker", 60)
        self.stalled_worker = Attempts(self.redis, "stalled", 0)
        """Its leases have run out as soon as they are given."""

    def accept(self, first_part="solve", owner="ann", **options):
        job_id = new_id()
        upload = Upload(f"{folder(job_id)}/entries", "a.npz", 4)
        self.store.begin_upload(owner, job_id, None)
        self.storage.write(upload.key, b"data")
        self.store.create(owner, Submission(job_id, "entries", options, {"entries": upload}, first_part))
        return job_id

    def job(self, job_id):
        return self.store.get("ann", job_id)

    def files(self, job_id):
        return sorted(key.rpartition("/")[2] for key in self.storage.keys(folder(job_id)))


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    with RedisAlone(tmp_path_factory.mktemp("redis")) as cluster:
        yield cluster.redis_url


@pytest.fixture
def make_bench(redis_url, tmp_path):
    def make(**settings):
        connect(redis_url).flushall()
        bench = Bench(redis_url=redis_url, storage_url=str(tmp_path), **{"lease_seconds": 60, **settings})
        bench.upkeep.reap()  # The first pass after an outage reaps nothing.
        return bench

    return make


@pytest.fixture
def bench(make_bench):
    return make_bench()
