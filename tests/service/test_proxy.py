"""The block of docs/proxy.md, on a real nginx."""

import os
import re
import shutil
from pathlib import Path

import httpx
import pytest

from lrbpdn_client import Client
from tests.dashboard.conftest import browser, visit  # noqa: F401
from tests.harness import Api, Cluster, refusal, sample, until
from tests.harness.processes import free_port

BLOCK = re.search(
    r"```nginx\n(.*?)```", (Path(__file__).parents[2] / "docs/proxy.md").read_text(), re.DOTALL
)[1]
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    proxy_read_timeout 1s;  # Stands for the default minute, which the block must lift.
    server {{ listen 127.0.0.1:{port}; {block} }}
}}
"""


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    if not nginx:
        (pytest.fail if os.environ.get("REQUIRE_NGINX") else pytest.skip)("no nginx was found: install it")
    folder, port = tmp_path_factory.mktemp("nginx"), free_port()
    with Cluster(tmp_path_factory.mktemp("proxied"), root_path="/lrbpdn") as cluster:
        block = BLOCK.replace("http://127.0.0.1:8000", cluster.url)
        (folder / "nginx.conf").write_text(CONFIGURATION.format(port=port, block=block))
        cluster.spawn("nginx", [nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
        api = Api(f"http://127.0.0.1:{port}/lrbpdn")
        api.direct = cluster
        until(lambda: api.http.get("/healthz").raise_for_status())
        yield api


def test_a_large_upload_and_a_long_wait_pass_and_every_address_leads_back(proxied):
    def follow(address):
        return proxied.http.get(httpx.URL(proxied.url).join(address)).raise_for_status()

    response = proxied.post(sample((2000, 1000), share=0.4), headers={"Prefer": "wait=2"})
    job = response.raise_for_status().json()
    assert job["uploads"]["entries"]["bytes"] > 16 << 20
    assert follow(response.headers["Location"]).json()["id"] == job["id"]
    assert follow(job["links"]["progress"]).json() == {"reports": []}
    addresses = re.findall(r"""["'](/[^"']+\.(?:js|css|json|png))["']""", proxied.http.get("/docs").text)
    assert len([follow(address) for address in addresses]) == 4
    assert follow("/lrbpdn/openapi.json").json()["servers"] == [{"url": "/lrbpdn"}]
    assert Client(proxied.url).job(job["id"]).cancel().status == "canceled"
    assert proxied.direct.job(job["id"])["links"]["self"] == job["links"]["self"]
    proxied.http.delete(f"/v1/jobs/{job['id']}").raise_for_status()


def test_the_dashboard_posts_and_a_foreign_page_cannot(proxied, visit):  # noqa: F811
    page = visit(proxied)
    page.get_by_role("button", name="Try the sample").click()
    page.get_by_role("button", name="Cancel job").click()
    page.get_by_text("This job was canceled.").wait_for()
    assert refusal(proxied.post(headers={"Origin": proxied.direct.url})) == (403, "foreign_origin")
