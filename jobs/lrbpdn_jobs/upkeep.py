"""The reaper, retention and the removal of leftovers. Every API and worker runs them; none is special."""

import json
import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass

import redis

from lrbpdn.errors import Error
from lrbpdn_jobs.attempts import MOST_LOST
from lrbpdn_jobs.broker import QUEUE, Broker
from lrbpdn_jobs.connection import Steps
from lrbpdn_jobs.errors import Refusal, problem
from lrbpdn_jobs.record import Job, folder
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.storage import Storage

_WORKER_LOST = Error(
    f"The worker died or hung {MOST_LOST} times while it ran this job, most often for lack of memory. "
    "Lower the rank or the size of the input, or give the workers more memory, and submit it again.",
    "worker_lost",
)
_MOST_MESSAGES = 100
"""In one pass, so that the next is not late."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Survey:
    """The state of the whole service."""

    counters: dict[str, int]
    queued: int
    """Parts that wait for a worker."""
    age: float
    """Seconds that the first of them has waited."""
    workers: list[str]


class Upkeep:
    def __init__(self, client: redis.Redis, storage: Storage, broker: Broker, settings: Settings) -> None:
        self._steps = Steps(client, "upkeep")
        self._storage, self._broker, self._settings = storage, broker, settings
        self._lease = round(settings.lease_seconds * 1000)

    def start(self, stop: threading.Event) -> None:
        """In two threads, so that slow storage never delays the reaper."""
        for work in (self.reap, self.tidy):
            repeat(work, min(self._settings.lease_seconds / 10, 1.0), stop)

    def reap(self) -> None:
        """Requeue the parts whose lease has run out, and send the messages that the queue lacks."""
        fault = json.dumps(problem(_WORKER_LOST))
        answer = self._steps("reap", lease=self._lease, fault=fault, most_lost=MOST_LOST, messages=QUEUE)
        for attempt in answer["lost"]:
            log.warning("attempt_lost", extra=attempt)
        self._broker.wake(min(answer["unannounced"], _MOST_MESSAGES))

    def tidy(self) -> None:
        """Delete the jobs that are past their retention, and the files that no record names."""
        if days := self._settings.retention_days:
            for job_id in self._steps("expire", retention=round(days * 86_400_000))["expired"]:
                log.info("job_expired", extra={"job": job_id})
        answer = self._steps("take_untidy", patience=2 * self._lease)
        for item in answer["folders"]:
            if not item["job"]:
                self._storage.remove_folder(folder(item["id"]))
            elif (job := Job.parse(item["job"])).finished:  # Otherwise it comes up again when it ends.
                named = {*job.outputs.values(), *(upload.key for upload in job.uploads.values())}
                for key in set(self._storage.keys(folder(job.id))) - named:
                    self._storage.remove(key)
            self._steps("tidied", id=item["id"], mark=answer["mark"])

    def survey(self) -> Survey:
        answer = self._steps("survey")
        counters = {name: int(value) for name, value in answer["counters"].items()}
        return Survey(counters, answer["queued"], answer["age"] / 1000, list(answer["workers"]))


def repeat(work: Callable[[], None], seconds: float, stop: threading.Event) -> None:
    """Call `work` from a thread until `stop` is set, whatever it raises. An outage is logged once."""

    def loop() -> None:
        outage = None
        while not stop.is_set():
            try:
                work()
                outage = None
            except Refusal as error:
                if outage != error.code:
                    log.warning(error.code, extra={"work": work.__name__, "cause": str(error.__cause__)})
                outage = error.code
            except Exception:
                log.exception("upkeep_failed", extra={"work": work.__name__})
            stop.wait(seconds)

    threading.Thread(target=loop, name=f"lrbpdn-{work.__name__}", daemon=True).start()
