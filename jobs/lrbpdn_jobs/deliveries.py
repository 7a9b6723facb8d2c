"""The webhooks that are still to be sent. lua/deliveries.lua holds the transitions."""

from dataclasses import dataclass

import redis

from lrbpdn_jobs.connection import Steps
from lrbpdn_jobs.record import Job


@dataclass(frozen=True)
class Delivery:
    """One try at telling of a job's end."""

    job: Job
    """As it was when it ended. It may have been deleted since."""
    tries: int
    """With this one."""


class Deliveries:
    """A delivery is stored in the step that ends its job, and stays until it is closed."""

    def __init__(self, client: redis.Redis) -> None:
        self._steps = Steps(client, "deliveries")

    def take(self, most: int, patience: float) -> list[Delivery]:
        """Those that are due. No other caller gets them for `patience` seconds."""
        answer = self._steps("take", most=most, patience=patience * 1000)
        return [Delivery(Job.parse(one["job"]), one["tries"]) for one in answer["due"]]

    def put_off(self, job_id: str, seconds: float) -> None:
        self._steps("put_off", id=job_id, pause=seconds * 1000)

    def close(self, job_id: str) -> None:
        self._steps("close", id=job_id)
