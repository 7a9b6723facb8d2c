import os
import shutil
import signal
import socket
import subprocess

import pytest

import lrbpdn
from lrbpdn_jobs.settings import Settings
from lrbpdn_service.listener import listen
from lrbpdn_service.supervisor import serve, valkey
from lrbpdn_service.supervisor.folder import DataFolder
from lrbpdn_worker.main import run_worker
from tests.harness import ENDLESS, QUICK, Server, until
from tests.harness.processes import alive


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch):
    for name in [name for name in os.environ if name.startswith("LRBPDN_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """In a folder whose path is too long for a socket, and no good in a URL."""
    with Server(tmp_path_factory.mktemp("serve") / ("a folder #1? " * 9), lease_seconds=2) as running:
        running.earlier = running.solve(**QUICK)
        yield running


@pytest.mark.parametrize(
    ("version", "taken"), [("9.0.1", True), ("10.2.0", True), ("8.1.4", False), ("", False)]
)
def test_the_systems_valkey_is_taken_if_it_opens_our_folders(version, taken, tmp_path, monkeypatch):
    (theirs := tmp_path / "valkey-server").write_text(f"#!/bin/sh\necho Valkey server v={version} bits=64")
    theirs.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (valkey.binary() == theirs) == taken
    assert taken or " v=9." in subprocess.check_output([valkey.binary(), "--version"], text=True)


def test_children_that_die_are_started_again(own):
    for word in ("valkey", "lrbpdn_service", "lrbpdn_worker"):
        own.child(word).kill()
    assert until(lambda: own.job(own.earlier["id"])) == own.earlier
    assert own.solve(**QUICK)["attempt"] == 1


def test_the_next_run_stops_what_a_killed_one_left_and_ctrl_c_stops_everything_in_order(own):
    left, redis = own.process.family(), own.child("valkey")
    own.process.kill()
    own.process.wait()
    try:
        assert alive(redis)
        own.start()
        assert not alive(redis) and until(lambda: not any(map(alive, left)))
    finally:
        for process in filter(alive, left):
            process.kill()
    assert own.job(own.earlier["id"]) == own.earlier
    job_id, family = own.submit(**ENDLESS), own.process.family()
    events = own.events(job_id)
    next(events)
    own.process.signal_family(signal.SIGINT)  # As a terminal does.
    assert all(event["event"] == "progress" for event in events)
    assert own.process.wait(30) == 0 and until(lambda: not any(map(alive, family)))
    assert [line["job"] for line in own.process.logged("attempt_handed_back")] == [job_id]
    assert len(own.process.logged()) == len(own.process.log.read_text().splitlines())
    own.start()  # For whichever test comes next.
    own.http.delete(f"/v1/jobs/{job_id}").raise_for_status()


def test_a_data_folder_serves_one_supervisor_and_its_copy_disturbs_none(server, tmp_path):
    with pytest.raises(lrbpdn.Error, match="Another `lrbpdn serve`"):
        serve(port=0, data_dir=server.data_dir)
    children = server.process.children()
    shutil.copy(server.data_dir / "lrbpdn.lock", tmp_path)
    with DataFolder.locked(tmp_path):
        assert all(map(alive, children))


def test_a_port_that_is_taken_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(lrbpdn.Error, match="is taken"):
        serve(port=taken.getsockname()[1], data_dir=tmp_path)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "LRBPDN_ALLOW_ANONYMOUS"),
        ({"allow_anonymous": True}, "Cannot listen"),
        ({"api_keys": "a:k"}, "Cannot listen"),
    ],
)
def test_another_host_needs_keys_or_consent(settings, words):
    """The address is reserved for documentation, so that nothing is ever bound."""
    with pytest.raises(lrbpdn.Error, match=words):
        listen(Settings(host="192.0.2.1", port=0, **settings))


def test_a_role_with_no_backends_says_what_to_set():
    with pytest.raises(lrbpdn.Error, match="LRBPDN_REDIS_URL"):
        run_worker()
