import pytest

from tests.harness import ENDLESS, Cluster, until


@pytest.fixture
def busy(server):
    """The id of a job that holds the only worker, so that later ones stay queued."""
    job_id = server.submit(**ENDLESS)
    until(lambda: (server.job(job_id)["progress"] or {}).get("phase") == "solving", 180)
    yield job_id
    server.http.delete(f"/v1/jobs/{job_id}")


@pytest.fixture(scope="session")
def strict(tmp_path_factory):
    """An API with small limits and no worker."""
    limits = {"max_upload_bytes": 4_000_000, "max_queued_jobs": 2, "lease_seconds": 1}
    with Cluster(tmp_path_factory.mktemp("strict"), **limits) as cluster:
        yield cluster
