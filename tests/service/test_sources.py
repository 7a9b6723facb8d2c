"""`entries_url`: what is read, and what is refused."""

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lrbpdn import InputError, OptionError
from lrbpdn_client import Client
from lrbpdn_jobs import sources
from lrbpdn_jobs.settings import Settings
from tests.harness import QUICK, refusal, sample
from tests.service.test_s3 import AWS, bucket  # noqa: F401

TABLE = pa.table(sample())


def write_parts(folder, *tables):
    folder.mkdir(parents=True)
    for place, table in enumerate(tables or (TABLE[:500], TABLE[500:])):
        pq.write_table(table, folder / f"part-{place}.parquet")
    (folder / "_draft.parquet").write_text("not a part")
    return folder


def post(server, url):
    return server.http.post("/v1/jobs", files={"entries_url": (None, str(url))})


def test_a_folder_gives_the_factors_of_its_upload_and_is_not_needed_afterwards(lake):
    folder = write_parts(lake.inputs / "ratings")
    job = Client(lake.url, lake.keys["ann"]).submit(entries_url=folder.as_uri(), **QUICK).wait()
    for part in folder.iterdir():
        part.unlink()
    uploaded = lake.solve(**QUICK)["id"]
    assert job.filename == "ratings" and (job.model().L == lake.model(uploaded).L).all()
    previews = [lake.http.get(f"/v1/jobs/{one}/preview").raise_for_status() for one in (job.id, uploaded)]
    assert previews[0].json() == previews[1].json()
    assert refusal(post(lake, folder)) == (422, "unreadable_file")


def test_parts_that_differ_fail_the_job(lake):
    folder = write_parts(lake.inputs / "uneven", TABLE, TABLE.drop(["value"]))
    assert lake.wait(post(lake, folder).json()["id"])["error"]["code"] == "uneven_arrays"


def test_no_url_leads_outside_the_prefixes_or_into_the_service(lake, strict):
    inputs, stored = lake.inputs, lake.solve(**QUICK)["id"]
    outside = write_parts(inputs.with_name(f"{inputs.name}-private"))
    (inputs / "link").symlink_to(outside)
    (write_parts(inputs / "mixed") / "part-9.parquet").symlink_to(outside / "part-0.parquet")
    for url in (
        outside.as_uri(),
        outside / "nothing-here",
        f"{inputs}/../{outside.name}",
        f"{inputs.as_uri()}/%2e%2e/{outside.name}",
        inputs / "link",
        inputs / "mixed",
        lake.data_dir / "files" / "jobs" / stored / "entries",
        lake.data_dir / "redis",
        f"{lake.url}/dashboard/sample.parquet",
    ):
        assert refusal(post(lake, url)) == (422, "url_not_allowed"), url
    assert refusal(post(strict, inputs / "mixed" / "part-0.parquet")) == (422, "url_not_allowed")
    assert refusal(lake.post(entries_url=str(inputs))) == (422, "conflicting_options")


def test_a_link_that_is_put_in_after_the_check_is_refused(tmp_path):
    folder, outside = write_parts(tmp_path / "in"), write_parts(tmp_path / "out")
    source = sources.find(str(folder), Settings(input_urls=(str(folder),)))
    folder.rename(tmp_path / "gone")
    folder.symlink_to(outside)
    with pytest.raises(OptionError, match="outside"):
        source.copy_to(io.BytesIO())


def test_a_bucket_is_read_under_its_prefix_alone(bucket, tmp_path, monkeypatch):  # noqa: F811
    port, stored = bucket
    for name, value in AWS.items():
        monkeypatch.setenv(name, value)
    for part in write_parts(tmp_path / "parts").iterdir():
        stored.put_object(Key=f"in/day=1/{part.name}", Body=part.read_bytes())
    query = f"?endpoint_override=127.0.0.1:{port}&scheme=http&region=us-east-1"
    settings = Settings(
        redis_url="unix://none", storage_url=f"s3://results/own{query}", input_urls="s3://results"
    )
    sources.find("s3://results/in/", settings).copy_to(copy := io.BytesIO())
    assert pq.read_table(io.BytesIO(copy.getvalue())) == TABLE
    with pytest.raises(InputError, match="neither a file"):
        sources.find("s3://results/owned", settings)
    for url in ("s3://results-private/a", "s3://results/own/jobs", "s3://results/in/../own", "s3://results//own",
                f"s3://results/in{query}&anonymous=true"):  # fmt: skip
        with pytest.raises(OptionError, match="outside"):
            sources.find(url, settings)
