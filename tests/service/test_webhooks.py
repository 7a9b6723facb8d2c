import base64
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from standardwebhooks import Webhook

from tests.harness import Cluster, refusal, until
from tests.harness.processes import free_port

SECRET = "whsec_" + base64.b64encode(b"a secret for this test alone").decode()


@contextmanager
def receiver(port, redirect_first_to=None):
    """Gives the list of the (body, headers) that arrive."""
    arrived = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            arrived.append((self.rfile.read(int(self.headers["Content-Length"])), dict(self.headers)))
            self.send_response(307 if redirect_first_to and len(arrived) == 1 else 204)
            self.send_header("Location", redirect_first_to or "")
            self.end_headers()

    with HTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield arrived
        finally:
            server.shutdown()


def test_a_signed_delivery_outlives_an_outage_a_kill_and_its_job_and_reaches_no_other_host(tmp_path):
    port, other_port = free_port(), free_port()
    listed, other = (f"http://127.0.0.1:{one}/done" for one in (port, other_port))
    with (
        Cluster(tmp_path, webhook_hosts=f"127.0.0.1:{port}", webhook_secret=SECRET) as cluster,
        receiver(other_port) as strayed,
    ):
        assert refusal(cluster.post(webhook=other)) == (422, "webhook_not_allowed")
        for url in (f"http://127.0.0.1:{port}@127.0.0.1:{other_port}/", f"ftp://127.0.0.1:{port}/", "done"):
            assert refusal(cluster.post(webhook=url)) == (422, "invalid_option")
        job_id = cluster.submit(webhook=listed, name="é")
        cluster.http.delete(f"/v1/jobs/{job_id}").raise_for_status()
        cluster.api.await_log("webhook_failed")
        for process in (cluster.api, cluster.redis):
            process.destroy()
        with receiver(port, redirect_first_to=other) as arrived:
            cluster.start_redis()
            cluster.start_api()
            cluster.api.await_log("webhook_sent")
    events = [Webhook(SECRET).verify(*delivery) for delivery in arrived]
    assert [(one["type"], one["data"]["id"], one["data"]["name"]) for one in events] == 2 * [
        ("job.canceled", job_id, "é")
    ]
    assert len({headers["webhook-id"] for _, headers in arrived}) == 1 and not strayed


def test_the_job_that_succeeds_is_posted_with_its_result(lake):
    with receiver(port := free_port()) as arrived:
        job = lake.solve(webhook=f"http://127.0.0.1:{port}", eta=0.05, rank=4)
        assert Webhook(lake.secret).verify(*until(lambda: arrived)[0])["data"] == job


def test_webhooks_are_off_by_default(strict):
    assert refusal(strict.post(webhook=f"{strict.url}/healthz")) == (422, "webhook_not_allowed")
