from concurrent.futures import ThreadPoolExecutor

import pytest

from lrbpdn_client import Client, ServiceError, Unreachable
from tests.client.proxy import proxy
from tests.harness import QUICK, Cluster


def test_an_upload_whose_reply_is_lost_makes_one_job(server, ratings):
    with proxy(server.url, "lose", "cut") as flaky, Client(flaky.url) as client:
        job = client.submit(ratings, name="sent three times", **QUICK)
        assert len(flaky.seen) == 3
        assert [each.id for each in client.jobs() if each.name == "sent three times"] == [job.id]


def test_a_busy_service_is_asked_again_no_sooner_than_it_says(server, ratings):
    with proxy(server.url, "busy") as flaky, Client(flaky.url) as client:
        client.submit(ratings, **QUICK)
    first, second = flaky.seen
    assert second.time - first.time >= 1


def test_retries_end_with_the_cause(server):
    with proxy(server.url, "busy", *["lose"] * 50) as flaky, Client(flaky.url, retry_for=0.3) as client:
        with pytest.raises(ServiceError) as refused:
            client.models()
        with pytest.raises(Unreachable):
            client.models()
    assert (refused.value.status, refused.value.code) == (429, "queue_full")


def test_a_download_goes_on_from_where_it_broke(server, tmp_path):
    job_id = server.solve(**QUICK)["id"]
    with proxy(server.url, None, "cut", "cut") as flaky, Client(flaky.url) as client:
        saved = client.job(job_id).download(tmp_path / "factors.npz")
    assert saved.read_bytes() == server.factors(job_id)
    assert flaky.seen[2].headers["Range"] == f"bytes={saved.stat().st_size // 2}-"


def test_each_report_comes_once_across_a_broken_stream(server):
    job_id, reports = server.solve(name="line\u2028break", **QUICK)["id"], []
    with proxy(server.url, None, "cut") as flaky, Client(flaky.url) as client:
        job = client.job(job_id).wait(reports.append)
    assert int(flaky.seen[2].headers["Last-Event-ID"]) > 0
    assert [report.model_dump() for report in reports] == server.reports(job_id)
    assert job.name == "line\u2028break"


def test_a_waiting_client_survives_a_restart_of_the_api(tmp_path, ratings):
    with (
        ThreadPoolExecutor() as pool,
        Cluster(tmp_path) as cluster,
        Client(cluster.url, retry_for=60) as client,
    ):
        job, reports = client.submit(ratings, **QUICK), []
        waiting = pool.submit(job.wait, reports.append)
        with pytest.raises(TimeoutError):
            waiting.result(0.2)
        cluster.api.destroy()
        cluster.add_worker()
        cluster.start_api()
        assert waiting.result(180).status == "succeeded"
        assert [report.model_dump() for report in reports] == cluster.reports(job.id)
