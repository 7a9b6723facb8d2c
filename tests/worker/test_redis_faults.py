"""One service on a Redis as production has it: replicated, across a network, and shared with another app."""

import json
import time

import pytest
import redis

from tests.harness import QUICK, Server, until
from tests.harness.redis_pair import RedisPair
from tests.harness.relay import Relay

DATABASE = 3


def leave_an_overdue_task(client):
    """As a worker of another Celery app does, which has held it for two hours."""
    message = {"body": "", "headers": {}, "properties": {"delivery_info": {}, "delivery_tag": "theirs"}}
    client.hset("unacked", "theirs", json.dumps([message, "", "celery"]))
    client.zadd("unacked_index", {"theirs": time.time() - 7200})


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("replicated")
    with RedisPair(folder) as pair, Relay(pair.url.removeprefix("unix://")) as network:
        leave_an_overdue_task(redis.Redis.from_url(pair.url, db=DATABASE))
        theirs = f"redis+socket://{pair.primary.socket}?virtual_host=5"
        stray = {
            f"CELERY_{name}": theirs for name in ("BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND")
        }
        stray |= dict.fromkeys(("CELERY_CONFIG_MODULE", "CELERY_LOADER", "DJANGO_SETTINGS_MODULE"), "theirs")
        url = f"redis://127.0.0.1:{network.port}?db={DATABASE}&protocol=3&health_check_interval=30"
        with Server(folder, redis_url=f"{url}&socket_timeout=2", **stray) as server:
            server.pair, server.network = pair, network
            server.solve(**QUICK)
            yield server


def solves_within(server, seconds, key):
    """With a client's retries, and with no process started again."""
    deadline = time.monotonic() + seconds
    accepted = until(
        lambda: server.post(**QUICK, headers={"Idempotency-Key": key}).raise_for_status(), seconds
    )
    until(lambda: server.job(accepted.json()["id"])["status"] == "succeeded", deadline - time.monotonic())
    assert not server.process.logged("child_died")


def test_another_apps_tasks_and_variables_are_left_alone(service):
    client = redis.Redis.from_url(service.pair.url, db=DATABASE, decode_responses=True)
    assert {key for key in client.scan_iter() if not key.startswith("lrbpdn:")} == {
        "unacked",
        "unacked_index",
    }
    assert list(client.info("keyspace")) == [f"db{DATABASE}"]


def test_jobs_go_on_after_a_failover(service):
    service.pair.fail_over()
    solves_within(service, 25, "failover")
    # Nor does the subscription stay behind, where it would hear nothing once the replica is gone.
    until(lambda: service.pair.primary.client.pubsub_numsub("lrbpdn:changes")[0][1] == 1, 25)


def test_connections_that_go_silent_are_replaced(service):
    def subscribers():
        return {client["id"] for client in service.pair.primary.client.client_list("pubsub")}

    before = until(subscribers)
    service.network.go_silent()
    solves_within(service, 25, "silence")
    until(lambda: subscribers() - before, 25)
