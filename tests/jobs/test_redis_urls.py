"""The records and the queue read a Redis URL alike."""

import ssl
import subprocess

import pytest
import redis

from lrbpdn_jobs.broker import QUEUE, Broker
from lrbpdn_jobs.connection import connect
from lrbpdn_jobs.errors import StartupError
from tests.harness.relay import Relay


@pytest.fixture(scope="module")
def places(redis_url, tmp_path_factory):
    """One Redis by socket, TCP and TLS. Its certificate names `localhost` alone."""
    folder, socket = tmp_path_factory.mktemp("tls"), redis_url.removeprefix("unix://")
    command = "openssl req -x509 -newkey ed25519 -nodes -keyout key -out cert -subj /CN=localhost"
    subprocess.run([*command.split(), "-addext", "subjectAltName=DNS:localhost"], cwd=folder, check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert", folder / "key")
    redis.Redis.from_url(redis_url).execute_command("ACL SETUSER ann on >p@ss+;/ ~lrbpdn:* &lrbpdn:* +@all")
    with Relay(socket) as tcp, Relay(socket, context) as tls:
        addresses = {"socket": socket, "tcp": f"127.0.0.1:{tcp.port}", "tls": tls.port}
        yield {**addresses, "trust": f"ssl_ca_certs={folder}/cert", "password": "p%40ss%2B%3B%2F"}


def queued_by(url, redis_url):
    """How many messages one wake-up adds to database 3."""
    with redis.Redis.from_url(redis_url, db=3) as witness:
        witness.delete(QUEUE)
        Broker(url).wake()
        return witness.llen(QUEUE)


@pytest.mark.parametrize(
    "url",
    [
        "redis://{tcp}?db=3",
        "redis://ann:{password}@{tcp}/3",
        "redis://{tcp}/3?username=ann&password={password}",
        "redis://{tcp}/3?socket_timeout=5&health_check_interval=10&socket_keepalive=true&client_name=a",
        "redis://{tcp}/3?protocol=2",
        "redis://{tcp}/3?protocol=3",
        "unix://{socket}?db=3&username=ann&password={password}&socket_timeout=5",
        "rediss://localhost:{tls}?db=3&{trust}",
        "rediss://localhost:{tls}/3?{trust}&ssl_cert_reqs=CERT_REQUIRED",
        "rediss://127.0.0.1:{tls}/3?{trust}&ssl_check_hostname=false",
        "rediss://127.0.0.1:{tls}/3?ssl_cert_reqs=none",
    ],
)
def test_both_reach_the_same_database(places, redis_url, url):
    url = url.format(**places)
    assert queued_by(url, redis_url) == connect(url).llen(QUEUE) == 1


@pytest.mark.parametrize("url", ["rediss://localhost:{tls}/3", "rediss://127.0.0.1:{tls}/3?{trust}"])
def test_neither_trusts_a_server_that_it_cannot_verify(places, redis_url, url):
    url = url.format(**places)
    assert queued_by(url, redis_url) == 0
    with pytest.raises(redis.ConnectionError, match="CERTIFICATE_VERIFY_FAILED"):
        connect(url).ping()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("redis://:secret@localhost?socket_timout=5", "socket_timout"),
        ("redis://:secret@localhost?ssl_cert_reqs=none", "ssl_cert_reqs"),
        ("redis://:secret@localhost?db=three", "'db'"),
        ("rediss://:secret@localhost?ssl_cert_reqs=maybe", "maybe"),
        ("redis://:secret/@localhost", "percent-encode"),
    ],
)
def test_a_url_that_cannot_work_stops_the_start(url, cause):
    with pytest.raises(StartupError, match=cause) as raised:
        connect(url)
    assert "secret" not in raised.value.detail
