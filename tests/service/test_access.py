import re
import socket

import httpx
import pytest

from tests.harness import QUICK, Api, refusal

BODIES = {"predict": {"rows": [0], "cols": [0]}, "recommend": {"row": 0}, "similar": {"col": 0}}


@pytest.fixture(scope="module")
def anns_job(keyed_server):
    job_id = keyed_server.solve(**QUICK, headers={"Idempotency-Key": "shared"})["id"]
    keyed_server.http.put("/v1/models/anns", json={"job": job_id}).raise_for_status()
    return job_id


@pytest.fixture(scope="module")
def bob(keyed_server):
    return Api(keyed_server.url, keyed_server.keys["bob"])


def requests(server, job_id, name):
    """One for each operation under /v1, and for both kinds of `ref`."""
    paths = server.http.get("/openapi.json").json()["paths"]
    for template, operations in paths.items():
        for method in operations if template.startswith("/v1") else ():
            body = {"job": job_id} if method == "put" else BODIES.get(template.rpartition("/")[2])
            for url in {template.format(id=job_id, name=name, ref=ref) for ref in (job_id, name)}:
                yield template, {"method": method, "url": url, "json": body}


def test_every_route_with_data_needs_a_key(keyed_server, anns_job):
    walked = [request for _, request in requests(keyed_server, anns_job, "anns")]
    assert len(walked) >= 19
    client, key = Api(keyed_server.url).http, keyed_server.keys["ann"]
    for request in (*walked, {"method": "get", "url": "/metrics"}, {"method": "get", "url": "/v1/unknown"}):
        for header in (None, f"Bearer {key}x", f"Basic {key}", "Bearer"):
            response = client.request(**request, headers=header and {"Authorization": header})
            assert refusal(response) == (401, "unauthorized"), request
    assert response.headers["WWW-Authenticate"] == "Bearer"
    assert all(client.get(path).is_success for path in ("/healthz", "/readyz", "/docs", "/openapi.json"))


def test_another_owners_job_or_model_is_one_that_does_not_exist(keyed_server, bob, anns_job):
    before, nothing = keyed_server.job(anns_job), "f" * 32
    for template, request in requests(keyed_server, anns_job, "anns"):
        if "{" in template:
            response = bob.http.request(**request)
            assert refusal(response)[0] == 404, request
            absent = {**request, "url": re.sub(f"{anns_job}|anns", nothing, request["url"])}
            assert bob.http.request(**absent).status_code in (404, 422)
    for option in ("prior_job", "warm_start"):
        theirs, absent = (bob.post(**QUICK, **{option: job_id}) for job_id in (anns_job, nothing))
        assert refusal(theirs)[0] == 404 and theirs.text.replace(anns_job, nothing) == absent.text
    assert bob.submit(**QUICK, headers={"Idempotency-Key": "shared"}) != anns_job
    for path in ("/v1/jobs", "/v1/jobs?status=succeeded", "/v1/models"):
        assert anns_job in keyed_server.http.get(path).text and anns_job not in bob.http.get(path).text
    assert keyed_server.job(anns_job) == before


def test_the_key_is_checked_before_the_body_is_read(keyed_server):
    with socket.create_connection(("127.0.0.1", httpx.URL(keyed_server.url).port), 30) as connection:
        connection.sendall(b"POST /v1/jobs HTTP/1.1\r\nHost: a\r\nContent-Length: 300000000\r\n\r\n")
        assert b" 401 " in connection.recv(4096)


def test_no_key_is_logged(keyed_server, bob, anns_job):
    bob.http.get(f"/v1/jobs/{anns_job}?key={keyed_server.keys['bob']}")
    Api(keyed_server.url, keyed_server.keys["ann"] + "x").http.get("/v1/jobs")
    log = keyed_server.process.log.read_text()
    assert '"status": 401' in log and not any(key in log for key in keyed_server.keys.values())


def test_with_keys_any_host_is_served_and_a_listed_origin_may_call(keyed_server):
    assert keyed_server.http.get("/v1/jobs", headers={"Host": "lrbpdn.example"}).is_success
    asks = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    for origin, allowed in (("https://dashboard.example",) * 2, ("https://other.example", None)):
        preflight = Api(keyed_server.url).http.options("/v1/jobs", headers={"Origin": origin, **asks})
        assert preflight.headers.get("Access-Control-Allow-Origin") == allowed


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "rebound.example"}, "foreign_host"),
        ({"Host": "localhost.example:80"}, "foreign_host"),
        ({"Origin": "https://page.example"}, "foreign_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
    ],
)
def test_with_no_keys_a_web_page_cannot_drive_the_service(server, headers, code):
    assert refusal(server.post(**QUICK, headers=headers)) == (403, code)
    assert refusal(server.http.get("/v1/jobs", headers=headers)) == (403, code)


def test_with_no_keys_its_own_pages_can(server):
    for headers in ({"Origin": server.url}, {"Host": "localhost:1", "Origin": "http://localhost:1"}):
        assert server.http.get("/v1/jobs", headers=headers).is_success
    assert server.http.get("/v1/jobs", headers={"Host": "[::1]:1"}).is_success
