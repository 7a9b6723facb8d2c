"""An owner's jobs and model names. lua/requests.lua holds the transitions."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import redis

from lrbpdn_jobs.connection import Steps
from lrbpdn_jobs.errors import Refusal, no_factors, no_result, no_such_job
from lrbpdn_jobs.record import FORMAT_VERSION, Job, Kind, Status, Upload, is_id
from lrbpdn_jobs.settings import Settings

JOB_OPTIONS = ("prior_job", "warm_start", "base_job")
"""The options that name an earlier job, which is then kept until this one has finished."""
_MOVES_KEPT = 1000
"""Of a name's history: nearly three years of nights."""


@dataclass(frozen=True)
class Submission:
    id: str
    kind: Kind
    options: dict[str, Any]
    uploads: dict[str, Upload]
    first_part: str = "solve"
    request_key: str | None = None
    """The digest of the Idempotency-Key."""
    fingerprint: str | None = None
    """The digest of the files and options, beside a `request_key`."""


class Store:
    """Every method raises `Refusal`."""

    def __init__(self, client: redis.Redis, settings: Settings) -> None:
        self._steps = Steps(client, "requests")
        self._max_queued = settings.max_queued_jobs
        self.upload_patience = 3 * settings.lease_seconds
        """An upload that is not extended for this many seconds is abandoned, and its files are removed."""

    def begin_upload(self, owner: str, job_id: str, request_key: str | None) -> None:
        """Refuses while the owner's queue is full, unless the request repeats one that was accepted."""
        limits = {"max_queued": self._max_queued, "patience": self.upload_patience * 1000}
        self._ask("begin_upload", owner=owner, id=job_id, request_key=request_key, **limits)

    def begin_scratch(self, job_id: str) -> None:
        """For an upload that is not to become a job. Its folder goes as that of an abandoned one does."""
        self._ask("begin_upload", id=job_id, patience=self.upload_patience * 1000)

    def extend_upload(self, job_id: str) -> None:
        self._ask("extend_upload", id=job_id, patience=self.upload_patience * 1000)

    def replayed(self, owner: str, request_key: str, fingerprint: str) -> Job | None:
        """The job that was made for the same request before."""
        answer = self._ask("replay", owner=owner, request_key=request_key, fingerprint=fingerprint)
        return Job.parse(answer["job"]) if answer else None

    def create(self, owner: str, submission: Submission) -> Job:
        """The new job, or the one that was made for the same request before."""
        fields = asdict(submission)
        fields |= {name: json.dumps(fields[name]) for name in ("options", "uploads")}
        needs = {name: submission.options[name] for name in JOB_OPTIONS if name in submission.options}
        fields |= {"needs": needs, "format_version": FORMAT_VERSION, "max_queued": self._max_queued}
        fields["webhook"] = "webhook" in submission.options
        return Job.parse(self._ask("create", owner=owner, **fields)["job"])

    def get(self, owner: str, job_id: str) -> Job:
        return Job.parse(self._ask("get", owner=owner, id=job_id)["job"])

    def with_reports(self, owner: str, job_id: str, after: int) -> tuple[Job, list[dict[str, Any]]]:
        """The job and its later reports, at one moment."""
        answer = self._ask("get", owner=owner, id=job_id, after=str(after))
        reports = enumerate(answer["reports"], after + 1)
        return Job.parse(answer["job"]), [{"sequence": n, **json.loads(text)} for n, text in reports]

    def page(self, owner: str, status: Status | None, limit: int, before: int | None) -> list[Job]:
        """Newest first, from those whose number is below `before`."""
        below = "+inf" if before is None else f"({before}"
        answer = self._ask("list", owner=owner, status=status, limit=limit, below=below)
        return [Job.parse(fields) for fields in answer["jobs"]]

    def cancel(self, owner: str, job_id: str) -> Job:
        """A job that has finished stays as it is."""
        return Job.parse(self._ask("cancel", owner=owner, id=job_id)["job"])

    def delete(self, owner: str, job_id: str) -> None:
        self._ask("delete", owner=owner, id=job_id)

    def resolve(self, owner: str, ref: str, field: str | None = None) -> str:
        """The job id that a model name stands for. An id is given back, whether or not it is a job's."""
        if job_id := ref if is_id(ref) else self._ask("named", owner=owner, name=ref)["id"]:
            return str(job_id)
        raise no_such_job(ref, field)

    def outputs(self, owner: str, ref: str) -> tuple[str, dict[str, str]]:
        """The id and the files of the succeeded job that a model name or a job id stands for."""
        answer = self._ask("outputs", owner=owner, **{"id" if is_id(ref) else "name": ref})
        return answer["id"], json.loads(answer["outputs"])

    def point(
        self,
        owner: str,
        name: str,
        job_id: str | None,
        only_from: Sequence[str] | None = None,
        not_from: Sequence[str] = (),
    ) -> None:
        """Point a model name at a job, or with None remove it.

        It must point to one of `only_from` now, and to none of `not_from`. In both, `*` is any job.
        """
        conditions = {"only_from": only_from, "not_from": not_from}
        self._ask("point", owner=owner, name=name, id=job_id, kept=_MOVES_KEPT, **conditions)

    def history(self, owner: str, name: str) -> list[tuple[str, int | None]]:
        """Each job that the name has pointed to, and since when. The present one is first."""
        moves = map(json.loads, self._ask("history", owner=owner, name=name)["moves"])
        return [(move["job"], move.get("at")) for move in moves]

    def names(self, owner: str) -> dict[str, str]:
        return dict(sorted(self._ask("names", owner=owner)["names"].items()))

    def _ask(self, step: str, **arguments: Any) -> dict[str, Any]:
        answer = self._steps(step, **arguments)
        if "refused" in answer:
            raise self._refusal(answer)
        return answer

    def _refusal(self, answer: dict[str, Any]) -> Refusal:
        match answer["refused"]:
            case "missing":
                return no_such_job(answer["id"], answer.get("field"))
            case "no_factors":
                return no_factors(answer["id"], answer["kind"], answer.get("field"))
            case "no_result":
                return no_result(answer["id"], answer["status"], answer.get("field"))
            case "no_name":
                return no_such_model(answer["name"])
            case "moved":
                now = f"points to job {answer['id']}" if answer["id"] else "does not exist"
                detail = f"The name {answer['name']!r} {now}, which the condition rules out. Read it again."
                return Refusal(412, "precondition_failed", detail)
            case "held":
                detail = (
                    f"Job {answer['id']} is in use by {', '.join(sorted(answer['holds']))}. Delete it after "
                    "such models are removed or point elsewhere, and such jobs have finished."
                )
                return Refusal(409, "job_in_use", detail)
            case "key_reused":
                detail = (
                    f"This Idempotency-Key made job {answer['id']}, with other files or options. "
                    "Use a new key for a new job."
                )
                return Refusal(422, "idempotency_key_reused", detail, "Idempotency-Key")
            case "full":
                detail = (
                    f"Your share of the queue is at its limit of {self._max_queued:,} jobs. "
                    "Try again later, add workers, or raise LRBPDN_MAX_QUEUED_JOBS."
                )
                return Refusal(429, "queue_full", detail)
            case _:
                detail = "The service lost track of this upload while it was under way. Send it again."
                return Refusal(503, "upload_interrupted", detail)


def no_such_model(name: str) -> Refusal:
    detail = f"There is no model {name[:80]!r}. Give a job id, or a name from GET /v1/models."
    return Refusal(404, "model_not_found", detail)
