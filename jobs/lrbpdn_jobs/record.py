"""The job record, as Redis holds it.

A job is done in parts. Each part is queued, claimed, leased, fenced, retried and committed alone. Most
jobs have one, `solve`; a part that commits may name further stages of parts instead of giving the result.
"""

import json
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, cast

from lrbpdn_jobs.errors import Refusal

FORMAT_VERSION = 1
ANONYMOUS = "anonymous"
"""The owner of every job while no keys are set."""
FETCHED = "fetched"
"""The output that is the copy of what `entries_url` named."""

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]
Kind = Literal["entries", "traces", "table"]


def new_id() -> str:
    return uuid.uuid4().hex


def is_id(text: str) -> bool:
    return re.fullmatch(r"[0-9a-f]{32}", text) is not None


def folder(job_id: str) -> str:
    """Where a job's files are in storage. No user's text is ever part of a path."""
    return f"jobs/{job_id}"


@dataclass(frozen=True)
class Upload:
    key: str
    """Its place in storage."""
    filename: str | None
    bytes: int


@dataclass(frozen=True)
class Part:
    state: Literal["queued", "running", "done"]
    attempt: int
    lost: int
    """Attempts that ended with no word. One that was handed back is not counted."""
    checkpoint: str | None


@dataclass(frozen=True)
class Job:
    """Times are milliseconds since 1970, by Redis's clock."""

    id: str
    owner: str
    number: int
    """Its place in the order of acceptance."""
    kind: Kind
    status: Status
    options: dict[str, Any]
    uploads: dict[str, Upload]
    """By form field."""
    parts: dict[str, Part]
    outputs: dict[str, str]
    """The storage key of each committed file. Only these are results, whatever else is in the folder."""
    created_at: int
    started_at: int | None
    finished_at: int | None
    progress: dict[str, Any] | None
    result: dict[str, Any] | None
    error: dict[str, Any] | None
    position: int | None
    """While it is queued: how many jobs are ahead. It is worked out when the job is read."""

    @property
    def data(self) -> str:
        """The storage key of the data as it was given: the upload, or the copy of `entries_url`."""
        return self.outputs.get(FETCHED) or self.uploads[self.kind].key

    @property
    def attempt(self) -> int:
        return max(part.attempt for part in self.parts.values())

    @property
    def finished(self) -> bool:
        return self.finished_at is not None

    @classmethod
    def parse(cls, fields: Mapping[str, str]) -> Self:
        if int(fields["format_version"]) > FORMAT_VERSION:
            detail = f"Job {fields['id']} was stored by a later release of lrbpdn. Upgrade this process."
            raise Refusal(503, "unsupported_version", detail)

        def value(name: str) -> Any:
            return json.loads(fields.get(name, "null"))

        parts = {name.removeprefix("part:"): value(name) for name in fields if name.startswith("part:")}
        return cls(
            id=fields["id"],
            owner=fields["owner"],
            number=value("number"),
            kind=cast(Kind, fields["kind"]),
            status=cast(Status, fields["status"]),
            options=value("options"),
            uploads={
                role: Upload(upload["key"], upload["filename"], upload["bytes"])
                for role, upload in value("uploads").items()
            },
            parts={
                name: Part(part["state"], part["attempt"], part["lost"], part.get("checkpoint"))
                for name, part in parts.items()
            },
            outputs=value("outputs") or {},
            created_at=value("created_at"),
            started_at=value("started_at"),
            finished_at=value("finished_at"),
            progress=value("progress") and {"sequence": value("sequence"), **value("progress")},
            result=value("result"),
            error=value("error"),
            position=value("position"),
        )
