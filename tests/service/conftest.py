import pytest

from tests.conftest import KEYS
from tests.harness import ENDLESS, Cluster, Server, until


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


@pytest.fixture(scope="session")
def lake(tmp_path_factory):
    """With `keys`, and webhooks to loopback. It may read `inputs`, which has its own data too."""
    inputs, secret = tmp_path_factory.mktemp("lake"), "whsec_" + "lake" * 8
    keys = ",".join(f"{owner}:{key}" for owner, key in KEYS.items())
    allowed = {"input_urls": inputs.as_uri(), "webhook_hosts": "127.0.0.1", "webhook_secret": secret}
    with Server(inputs / "service", KEYS["ann"], api_keys=keys, **allowed) as running:
        running.keys, running.inputs, running.secret = KEYS, inputs, secret
        yield running
