"""Two APIs and two workers that share one Redis, one bucket, and no folder."""

import sys

import boto3
import httpx
import pyarrow
import pytest

from lrbpdn_jobs.storage import open_storage
from tests.harness import ENDLESS, QUICK, Api, Cluster, npz, refusal, sample, until
from tests.harness.processes import Process, environment, free_port

AWS = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}


@pytest.fixture
def bucket(tmp_path):
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", str(port)]
    moto, endpoint = Process(command, environment(**AWS), tmp_path / "moto.log"), f"http://127.0.0.1:{port}"
    try:
        until(lambda: httpx.put(f"{endpoint}/results", trust_env=False).raise_for_status())
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test", "region_name": "us-east-1"}
        yield port, boto3.resource("s3", endpoint_url=endpoint, **keys).Bucket("results")
    finally:
        moto.destroy()


def test_jobs_complete_through_one_redis_and_one_bucket(bucket, tmp_path):
    port, stored = bucket
    url = f"s3://results/lrbpdn?endpoint_override=127.0.0.1:{port}&scheme=http&region=us-east-1"
    with Cluster(tmp_path, storage_url=url, threads=1, **AWS) as one:
        workers = [one.add_worker(), one.add_worker()]
        other = Api(one.add_api()[1])
        until(lambda: one.metrics()["lrbpdn_workers"] == 2)
        blocker = one.submit(**ENDLESS)
        first = other.solve(**QUICK)["id"]
        csv = "\n".join(",".join(map(str, entry)) for entry in zip(*sample().values(), strict=True))
        second = one.solve(csv.encode(), prior_job=first, files={"validation": sample(share=1)}, **QUICK)
        assert second["result"]["validation"]["snr_db"] > 15
        assert all(worker.logged("attempt_started") for worker in workers)
        assert not list(tmp_path.glob("worker-*/lrbpdn-*"))  # A kill would leave such a copy behind.
        factors = one.factors(first)
        assert (
            other.http.get(f"/v1/jobs/{first}/factors", headers={"Range": "bytes=9-"}).content == factors[9:]
        )
        one.http.put("/v1/models/live", json={"job": first}).raise_for_status()
        top = other.http.post("/v1/models/live/recommend", json={"row": 1}).json()
        assert top["cols"] == one.model(first).recommend(1).ids.tolist()
        assert refusal(other.post(npz(sample())[:5000]))[0] == 422
        for job_id in (blocker, second["id"]):
            other.http.delete(f"/v1/jobs/{job_id}").raise_for_status()
        kept = ["lrbpdn.json", f"jobs/{first}/entries", f"jobs/{first}/solve.1.factors.npz"]
        names = {item.key.removeprefix("lrbpdn/") for item in stored.objects.all()}
        assert {name for name in names if name and not name.endswith("/")} == set(kept)


def test_a_write_waits_for_the_bucket_so_that_an_upload_cannot_pile_up_in_memory(bucket, monkeypatch):
    port, stored = bucket
    for name, value in AWS.items():
        monkeypatch.setenv(name, value)
    storage = open_storage(f"s3://results?endpoint_override=127.0.0.1:{port}&scheme=http&region=us-east-1")
    with storage.create("large") as file:
        before = pyarrow.total_allocated_bytes()
        for _ in range(45):
            file.write(bytes(1 << 20))
        held = pyarrow.total_allocated_bytes() - before
        (upload,) = stored.multipart_uploads.all()
        assert sum(part.size for part in upload.parts.all()) == 40 << 20  # Parts are of 10 MiB.
        assert held < 20 << 20
    assert stored.Object("large").content_length == 45 << 20
