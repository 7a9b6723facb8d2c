"""No Docker engine is needed: the files are linted, and their commands are run as local processes."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import redis
import yaml

from lrbpdn_service.supervisor import valkey
from tests.harness import QUICK, Api, until
from tests.harness.processes import Process, environment, free_port

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(sys.executable).parent
COMPOSE, DOCKERFILE = (ROOT / "docker-compose.yml").read_text(), (ROOT / "Dockerfile").read_text()


@pytest.mark.parametrize(
    "command",
    ["hadolint Dockerfile", "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml"],
)
def test_the_file_passes_its_linter(command):
    tool, *arguments = command.split()
    run = subprocess.run([BIN / tool, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_only_the_api_is_published_and_only_on_loopback():
    services = yaml.safe_load(COMPOSE)["services"]
    assert {name: one["ports"] for name, one in services.items() if "ports" in one} == {
        "api": ["127.0.0.1:8000:8000"]
    }
    assert not any("container_name" in one for one in services.values())  # It would forbid --scale.
    assert re.findall(r"^USER (\d+)", DOCKERFILE, re.MULTILINE) == ["10001"]
    assert re.findall(r"^VOLUME (.*)", DOCKERFILE, re.MULTILINE) == re.findall(r"DATA_DIR=(\S+)", DOCKERFILE)


def localised(folder, redis_port, api_port):
    """The services with their defaults filled in, a folder for each volume, and loopback for the network."""
    text = COMPOSE.replace("${LRBPDN_DASK_SCHEDULER:-}", re.search(r"SCHEDULER=(\S+)", COMPOSE)[1])
    text = re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text).replace("8786", str(free_port()))
    for there, here in (
        ("@redis:", "@127.0.0.1:"),
        ("//scheduler:", "//127.0.0.1:"),
        ("0.0.0.0", "127.0.0.1"),
    ):
        text = text.replace(there, here)
    text = re.sub(r"\b(6379|8000)\b", lambda port: str(redis_port if port[0] == "6379" else api_port), text)
    for name, service in yaml.safe_load(text)["services"].items():
        mounts = {mount: folder / volume for volume, mount in (one.split(":") for one in service["volumes"])}
        for path in mounts.values():
            path.mkdir(exist_ok=True)
        given = service.get("environment", {})
        settings = {key: mounts.get(value, value) or "" for key, value in given.items()}
        command = [str(mounts.get(word, word)) for word in service["command"]]
        if name == "redis":
            command = [str(valkey.binary()), *command[1:], "--bind", "127.0.0.1"]
        env = environment(**settings, PATH=f"{BIN}{os.pathsep}{os.environ['PATH']}")
        yield name, command, env, service.get("healthcheck", {}).get("test")


def test_the_compose_commands_complete_a_job(tmp_path):
    redis_port, api_port = free_port(), free_port()
    image_check = json.loads(re.search(r"HEALTHCHECK .*\\\n\s*CMD (.*)", DOCKERFILE)[1])
    with ExitStack() as stack:
        checks = []
        for name, command, env, check in localised(tmp_path, redis_port, api_port):
            stack.callback(Process(command, env, tmp_path / f"{name}.log", tmp_path).destroy)
            if name in ("api", "worker"):
                checks.append((check[1:] if check else image_check, env))
        api = Api(f"http://127.0.0.1:{api_port}")
        until(lambda: api.http.get("/readyz").is_success)
        assert api.solve(**QUICK, headers={"Host": "api:8000"})["result"]["converged"]
        assert api.solve(**QUICK, distributed=True)["result"]["shards"] == 1
        assert [subprocess.run(check, env=env).returncode for check, env in checks] == [0, 0]
        assert list((tmp_path / "records").glob("appendonlydir/*.aof"))
        with pytest.raises(redis.AuthenticationError):
            redis.Redis("127.0.0.1", redis_port, retry=None).ping()
