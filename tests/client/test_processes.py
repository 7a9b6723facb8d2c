"""The command as a process of its own: what it loads, its terminal, its signals and its demo."""

import json
import os
import pty
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.harness import ENDLESS, Api, until
from tests.harness.processes import Process, alive, environment

COMMAND = [sys.executable, "-m", "lrbpdn_client"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numba", "numpy", "pydantic", "httpx"}), (["submit", "--help"], {"numba", "fastapi"})],
)
def test_help_loads_nothing_heavy(arguments, unwanted):
    env = environment(PYTHONPROFILEIMPORTTIME=1)
    imports = subprocess.run(
        [*COMMAND, *arguments], env=env, capture_output=True, text=True, check=True
    ).stderr
    loaded = {line.split()[-1] for line in imports.splitlines()}
    assert "click" in loaded
    assert not loaded & unwanted


def test_a_terminal_gets_a_bar_and_ctrl_c_leaves_the_job_running(server):
    job_id = server.submit(**ENDLESS)
    ours, theirs = pty.openpty()
    env = environment(TERM="xterm", COLUMNS=120, PYTHONIOENCODING="utf-8")
    arguments = [*COMMAND, "status", job_id, "--wait", "--url", server.url]
    process = subprocess.Popen(arguments, env=env, stdin=theirs, stdout=theirs, stderr=theirs)
    os.close(theirs)
    shown = b""
    try:
        while b"misfit" not in shown:
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while more := os.read(ours, 4096):
                shown += more
        assert process.wait(60) == 130
        assert server.job(job_id)["status"] == "running"
    finally:
        process.kill()
        os.close(ours)
        server.http.post(f"/v1/jobs/{job_id}/cancel")
    assert "━" in shown.decode()
    assert f"lrbpdn status {job_id} --wait" in shown.decode()


def test_the_demo_solves_its_sample_and_prints_a_curl_command_that_works(tmp_path):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    serve = Process([*COMMAND, "serve", "--demo", "--port", "0"], environment(), tmp_path / "log", tmp_path)
    try:
        until(lambda: "Ctrl-C" in serve.log.read_text() or not alive(serve), 240)
        text = serve.log.read_text()
        found = re.search(
            r"hidden ratings the error \(RMSE\) is ([\d.]+)\. Guessing the mean gives ([\d.]+),", text
        )
        assert found, text
        assert 0.3 < float(found[1]) < 0.5 * float(found[2])
        assert "Solving" in text
        curl = shlex.split(re.search(r"curl .*", text)[0])
        assert "entries=@lrbpdn-data/sample.parquet" in curl
        job = json.loads(subprocess.check_output([*curl, "-sf", "--noproxy", "*"], cwd=tmp_path))
        api = Api(re.search(r"dashboard +(\S+)/\n", text)[1])
        assert api.wait(job["id"])["result"]["converged"]
        family = serve.family()
        serve.send_signal(signal.SIGINT)
        assert serve.wait(60) == 0
        assert until(lambda: not any(map(alive, family)))
    finally:
        serve.destroy()


@pytest.mark.parametrize("role", ["api", "worker"])
def test_one_role_with_no_redis_names_the_setting(role):
    result = subprocess.run(
        [*COMMAND, role], env=environment(port=0), capture_output=True, text=True, timeout=120
    )
    [line] = result.stderr.splitlines()
    assert result.returncode == 2
    assert "LRBPDN_REDIS_URL" in line
