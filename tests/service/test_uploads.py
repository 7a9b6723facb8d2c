import socket
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import numpy as np
import pytest

from tests.harness import QUICK, Api, npz, refusal, sample, until

GOOD = sample()
PART = b'--b\r\nContent-Disposition: form-data; name="entries"; filename="a"\r\n\r\n'
MULTIPART = {"Content-Type": "multipart/form-data; boundary=b"}


@contextmanager
def raw_upload(api, *headers):
    """A socket on which the head of a submission has been sent."""
    lines = [
        "POST /v1/jobs HTTP/1.1",
        "Host: localhost",
        f"Content-Type: {MULTIPART['Content-Type']}",
        *headers,
    ]
    with socket.create_connection(("127.0.0.1", httpx.URL(api.url).port), 30) as connection:
        connection.sendall("\r\n".join([*lines, "", ""]).encode())
        yield connection


@pytest.mark.parametrize(
    ("request_", "field", "words"),
    [
        ({"etta": 0.1}, "etta", ["'eta'"]),
        ({"eta": -1}, "eta", ["-1"]),
        ({"eta": [0.1, 0.2]}, "eta", ["twice"]),
        ({"eta": 0.1, "sigma": 1}, "sigma", ["eta"]),
        ({"eta": 0.1, "omega": 0.5}, "omega", ["priors"]),
        ({"name": "x" * 5000}, "name", ["256"]),
        ({"entries": {"row": GOOD["row"], "col": GOOD["col"]}, "eta": 0.1}, "entries", ["value"]),
        ({"entries": {**GOOD, "col": GOOD["col"][:7]}}, "entries", ["7", "col"]),
        ({"entries": npz(GOOD)[:5000]}, "entries", ["cut off"]),
        ({"entries": b""}, "entries", ["empty"]),
        ({"files": {"validation": npz(GOOD)[:5000]}}, "validation", ["cut off"]),
        ({"files": {"priors": {"W": np.ones((3, 3))}}}, "priors", ["U"]),
        ({"files": {"traces": GOOD}}, "traces", ["traces"]),
        ({"files": {"file": GOOD}}, "file", ["entries"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_is_refused_at_once_and_leaves_nothing(server, request_, field, words):
    before = set(server.files())
    response = server.post(**request_)
    assert (refusal(response)[0], response.json()["field"]) == (422, field)
    assert all(word in response.json()["detail"] for word in words), response.text
    assert set(server.files()) <= before


def test_the_usual_slips_with_curl_are_explained(server):
    post = server.http.post
    assert "@" in post("/v1/jobs", files={"entries": (None, "ratings.parquet")}).json()["detail"]
    assert refusal(post("/v1/jobs", files={"eta": (None, "0.2")})) == (422, "missing_file")
    assert refusal(post("/v1/jobs", json={"eta": 0.2})) == (415, "not_multipart")
    assert "form fields" in post("/v1/jobs?eta=0.2", files={"entries": npz(GOOD)}).json()["detail"]


def test_a_body_that_is_cut_off_or_garbled_is_no_job(server):
    before = set(server.files())
    for body, code in ((PART + npz(GOOD), "incomplete_body"), (b"--b\r\n\x00:\r\n", "invalid_multipart")):
        assert refusal(server.http.post("/v1/jobs", content=body, headers=MULTIPART)) == (400, code)
    assert set(server.files()) <= before


def test_blank_fields_are_not_given(server):
    files = {"entries": npz(GOOD), "priors": ("", b""), "validation": (None, "")}
    job = server.http.post("/v1/jobs", files=files, data={**QUICK, "sigma": "", "shape": ""}).json()
    assert (job["options"], list(job["uploads"])) == (QUICK, ["entries"])


def test_one_key_makes_one_job(server):
    key = {"Idempotency-Key": str(uuid.uuid4())}
    before = set(server.files())
    with ThreadPoolExecutor(6) as pool:
        responses = list(pool.map(lambda _: server.post(**QUICK, headers=key), range(6)))
    (job_id,) = {response.json()["id"] for response in responses}
    assert sum("Idempotency-Replayed" in response.headers for response in responses) == 5
    assert server.submit(rank="4", eta="5e-2", headers=key) == job_id
    for other in (
        server.post(eta=0.06, rank=4, headers=key),
        server.post(sample(seed=1), **QUICK, headers=key),
    ):
        assert refusal(other) == (422, "idempotency_key_reused")
    assert set(server.files()) - before == {job_id}


def test_a_full_queue_refuses_new_jobs_but_not_a_retry(strict):
    key = {"Idempotency-Key": "first"}
    ids = [strict.submit(**QUICK, headers=key), strict.submit(**QUICK)]
    response = strict.post(**QUICK)
    assert refusal(response) == (429, "queue_full") and int(response.headers["Retry-After"]) > 0
    assert strict.submit(**QUICK, headers=key) == ids[0]
    strict.http.delete(f"/v1/jobs/{ids.pop()}")
    for job_id in (*ids, strict.submit(**QUICK)):
        strict.http.delete(f"/v1/jobs/{job_id}").raise_for_status()
    assert strict.files() == []


def test_a_declared_size_past_the_limit_is_refused_before_any_of_the_body(strict):
    with raw_upload(strict, "Content-Length: 4000001") as connection:
        assert b" 413 " in connection.recv(4096)
    assert refusal(strict.post(bytes(8_000_000))) == (413, "too_large")


def test_an_upload_of_unstated_size_is_cut_at_the_limit(strict):
    sent = 0
    with raw_upload(strict, "Transfer-Encoding: chunked") as connection:
        with suppress(ConnectionError):
            for chunk in (PART, *[bytes(1_000_000)] * 500):
                connection.sendall(b"%x\r\n%b\r\n" % (len(chunk), chunk))
                sent += len(chunk)
        assert b" 413 " in connection.recv(4096)
    assert sent < 100_000_000 and strict.files() == []


def test_a_client_that_hangs_up_leaves_nothing(strict):
    with raw_upload(strict, "Content-Length: 3000000") as connection:
        connection.sendall(PART + bytes(2_000_000))
        until(strict.files)
    assert until(lambda: not strict.files())


def test_a_slow_upload_is_kept_and_that_of_a_killed_api_is_removed(strict):
    process, url = strict.add_api(min_free_bytes=0)
    body = PART + npz(sample((400, 300))) + b"\r\n--b--\r\n"
    with (
        raw_upload(strict, f"Content-Length: {len(body)}") as slow,
        raw_upload(Api(url), f"Content-Length: {len(body)}") as doomed,
    ):
        for count, connection in enumerate((slow, doomed), 1):
            connection.sendall(body[:-100])
            until(lambda count=count: len(strict.files()) == count)
        process.kill()
        until(lambda: len(strict.files()) == 1)
        time.sleep(0.3)
        slow.sendall(body[-100:])
        assert b" 202 " in slow.recv(4096)
    strict.http.delete(f"/v1/jobs/{strict.files()[0]}").raise_for_status()


def test_a_full_disk_answers_503(strict):
    process, url = strict.add_api(min_free_bytes=2**62)
    for response in (Api(url).post(**QUICK), Api(url).http.get("/readyz")):
        assert refusal(response) == (503, "storage_full") and "Retry-After" in response.headers
    process.kill()
