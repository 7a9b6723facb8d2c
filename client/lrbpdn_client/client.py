"""The way in to a service: submit jobs, find them, and name and query their models."""

import os
import uuid
from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, NamedTuple, Self, Unpack

from lrbpdn.errors import OptionError
from lrbpdn.options import Keywords, Options
from lrbpdn_client import uploads
from lrbpdn_client.connection import Connection, segment
from lrbpdn_client.errors import ServiceError
from lrbpdn_client.job import Job, Status
from lrbpdn_client.remote import RemoteModel

_PAGE = 100


class Move(NamedTuple):
    """A name was pointed to this job id at this time, which is None if names had no history yet."""

    job: str
    at: datetime | None


class Client:
    """`url` and `api_key` default to LRBPDN_URL (or http://localhost:8000) and LRBPDN_API_KEY.

    A call that meets a busy service or a lost connection is repeated for up to `retry_for` seconds.
    """

    def __init__(
        self, url: str | None = None, api_key: str | None = None, *, retry_for: float = 120.0
    ) -> None:
        url = url or os.environ.get("LRBPDN_URL") or "http://localhost:8000"
        self._connection = Connection(url, api_key or os.environ.get("LRBPDN_API_KEY"), retry_for)

    def __repr__(self) -> str:
        return f"<Client {self.url}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    @property
    def url(self) -> str:
        return self._connection.url

    def submit(
        self,
        entries: Any = None,
        *,
        table: Any = None,
        priors: Any = None,
        validation: Any = None,
        row_features: Any = None,
        col_features: Any = None,
        idempotency_key: str | None = None,
        on_upload: uploads.OnUpload | None = None,
        prior_job: str | Job | None = None,
        warm_start: str | Job | None = None,
        base_job: str | Job | None = None,
        entries_url: str | None = None,
        distributed: bool | Literal["auto"] | None = None,
        webhook: str | None = None,
        **options: Unpack[Keywords],
    ) -> Job:
        """Upload a job. The data and the options are those of `lrbpdn.solve`; with `table`, of `lrbpdn.fill`.

        `prior_job`, `warm_start` and `base_job` take a job, its id or a model name, and `entries_url` stands
        in place of `entries`. However often the upload is repeated, it makes one job; give an
        `idempotency_key` to have that across runs of your program too.
        """
        jobs = {"prior_job": prior_job, "warm_start": warm_start, "base_job": base_job}
        others: dict[str, Any] = {name: job and _id(job) for name, job in jobs.items()}
        others |= {"entries_url": entries_url, "distributed": distributed, "webhook": webhook}
        key = idempotency_key or uuid.uuid4().hex
        if not (key.isascii() and key.isprintable()) or key != key.strip():
            detail = "idempotency_key goes in a header. Give printable ASCII, with no space at either end."
            raise OptionError(detail, field="idempotency_key")
        parsed = Options.parse({**options, **others})
        tables = {"table": table, "row_features": row_features, "col_features": col_features}
        with uploads.form(entries, priors, validation, parsed, on_upload, **tables) as form:
            record = self._connection.json("POST", "/v1/jobs", headers={"Idempotency-Key": key}, **form)
        return Job._of(self._connection, record)

    def job(self, id: str) -> Job:
        return Job._of(self._connection, self._connection.json("GET", f"/v1/jobs/{segment(id)}"))

    def jobs(self, status: Status | None = None) -> Iterator[Job]:
        """Your jobs, newest first. Pages are fetched as they are needed."""
        params: dict[str, Any] = {"limit": _PAGE} | ({"status": status} if status else {})
        while True:
            page = self._connection.json("GET", "/v1/jobs", params=params)
            yield from (Job._of(self._connection, record) for record in page["jobs"])
            if not page["next"]:
                return
            params["cursor"] = page["next"]

    def model(self, ref: str | Job) -> RemoteModel:
        """The model of a job, or the one that a name points to at the time of each query."""
        return RemoteModel(self._connection, _id(ref))

    def models(self) -> dict[str, str]:
        """The job id that each name points to."""
        return {model["name"]: model["job"] for model in self._connection.json("GET", "/v1/models")["models"]}

    def name_model(self, name: str, job: str | Job, *, if_match: str | Job | None = None) -> RemoteModel:
        """Point a name at a job's model, in one step: no query to that name fails meanwhile.

        With `if_match`, a job or its id, it raises `ServiceError` if the name has moved on from that job.
        """
        headers = {} if if_match is None else {"If-Match": f'"{segment(_id(if_match))}"'}
        try:
            self._connection.json(
                "PUT", f"/v1/models/{segment(name)}", json={"job": _id(job)}, headers=headers
            )
        except ServiceError as error:
            # A swap whose reply was lost is refused when it is repeated.
            if error.status != 412 or self.models().get(name) != _id(job):
                raise
        return self.model(name)

    def history(self, name: str) -> list[Move]:
        """The jobs that a name has pointed to, the present one first."""
        moves = self._connection.json("GET", f"/v1/models/{segment(name)}/history")["history"]
        return [Move(move["job"], move["at"] and datetime.fromisoformat(move["at"])) for move in moves]

    def unname_model(self, name: str) -> None:
        """Remove a name. Its job stays."""
        self._connection.json("DELETE", f"/v1/models/{segment(name)}")


def _id(job: str | Job) -> str:
    return job.id if isinstance(job, Job) else job
