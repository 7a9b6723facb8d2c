"""A worker's hold on one part of a job. lua/attempts.lua holds the transitions."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import redis

from lrbpdn.errors import Error
from lrbpdn_jobs.connection import Steps
from lrbpdn_jobs.errors import problem
from lrbpdn_jobs.record import FORMAT_VERSION, Job, folder

MOST_LOST = 3
"""A job fails when one of its parts has lost this many attempts."""


@dataclass(frozen=True)
class Claim:
    job: Job
    """As it was when the part was claimed."""
    part: str

    @property
    def attempt(self) -> int:
        return self.job.parts[self.part].attempt

    def key(self, name: str) -> str:
        """A place in storage that no other attempt writes to."""
        return f"{folder(self.job.id)}/{self.part}.{self.attempt}.{name}"


@dataclass(frozen=True)
class Reports:
    """Reports as JSON with no sequence, and how many of the attempt's came before them."""

    texts: Sequence[str] = ()
    before: int = 0


@dataclass(frozen=True)
class Outcome:
    """What a part commits. The last part of a job must give its result."""

    outputs: Mapping[str, str]
    """Storage keys by name. They join the job's outputs; with a result they replace them."""
    result: str | None = None
    """As JSON. It ends the job."""
    stages: Sequence[Sequence[str]] | None = None
    """The names of the parts to come. Those of one stage run side by side, once all before are done."""


class Attempts:
    """A method that answers False found the part no longer this attempt's, and changed nothing."""

    def __init__(self, client: redis.Redis, worker: str, lease_seconds: float) -> None:
        self._steps = Steps(client, "attempts")
        self._worker = worker
        self.lease_seconds = lease_seconds

    def present(self, there: bool = True) -> None:
        """Count this worker as there for one lease, or as gone."""
        self._steps("present", worker=self._worker, lease=self.lease_seconds * 1000 if there else 0)

    def claim(self, last_job: str | None = None) -> Claim | None:
        """A part of `last_job`, or of the owner whose turn it is. lua/attempts.lua has the rule."""
        lease, known = self.lease_seconds * 1000, {"format_version": FORMAT_VERSION, "last_job": last_job}
        answer = self._steps("claim", worker=self._worker, lease=lease, **known)
        return Claim(Job.parse(answer["job"]), answer["part"]) if answer else None

    def renew(self, claim: Claim, reports: Reports) -> bool:
        return bool(self._fenced("renew", claim, reports, lease=self.lease_seconds * 1000))

    def checkpoint(self, claim: Claim, key: str) -> bool:
        return bool(self._fenced("checkpoint", claim, Reports(), checkpoint=key))

    def commit(self, claim: Claim, reports: Reports, outcome: Outcome) -> int | None:
        """How many parts this queued; None if the attempt was replaced."""
        if outcome.stages is not None and not (outcome.stages and all(outcome.stages)):
            raise ValueError("Every stage needs a part.")
        fields = {"outputs": dict(outcome.outputs), "result": outcome.result, "stages": outcome.stages}
        answer = self._fenced("commit", claim, reports, **fields)
        if "refused" in answer:
            raise ValueError(f"The last part, {claim.part}, gave neither a result nor further stages.")
        return int(answer["queued"]) if answer["held"] else None

    def fail(self, claim: Claim, reports: Reports, error: Error) -> bool:
        return bool(self._fenced("fail", claim, reports, fault=json.dumps(problem(error))))

    def release(self, claim: Claim, reports: Reports, error: Error | None = None) -> bool:
        """Hand the part back. With an error the attempt counts as lost, and the last fails the job with it.

        An attempt that was replaced calls this too, once it has stopped writing, to have its files removed.
        """
        fault = error and json.dumps(problem(error))
        return bool(self._fenced("release", claim, reports, fault=fault, most_lost=MOST_LOST))

    def _fenced(self, step: str, claim: Claim, reports: Reports, **arguments: Any) -> dict[str, Any]:
        fence = {"id": claim.job.id, "part": claim.part, "attempt": claim.attempt}
        return self._steps(step, reports=reports.texts, reported=reports.before, **fence, **arguments)
