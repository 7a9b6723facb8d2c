"""A job of the service."""

import math
import os
import tempfile
import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from lrbpdn.data import Report, Result
from lrbpdn.model import Model, load
from lrbpdn_client import downloads, events, formats
from lrbpdn_client.connection import Connection, segment
from lrbpdn_client.errors import JobError

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]
Download = Literal["factors", "rows", "cols", "matrix", "traces", "noise", "table", "cells"]


class Problem(BaseModel):
    """Why a job failed."""

    model_config = ConfigDict(extra="allow")

    code: str
    detail: str
    field: str | None = None


class Job(BaseModel):
    """The job as it was last seen. `refresh`, `wait` and `cancel` bring it up to date and return it."""

    model_config = ConfigDict(extra="allow")

    id: str
    name: str | None = None
    filename: str | None = None
    kind: Literal["entries", "traces", "table"] = "entries"
    status: Status
    position: int | None = None
    attempt: int = 0
    options: dict[str, Any] = {}
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    progress: Report | None = None
    result: Result | None = None
    error: Problem | None = None
    _connection: Connection

    @classmethod
    def _of(cls, connection: Connection, record: Any) -> Self:
        job = cls.model_validate(record)
        job._connection = connection
        return job

    def __repr__(self) -> str:
        return f"<Job {self.id}{f' {self.name!r}' if self.name else ''}, {self.status}>"

    __str__ = __repr__

    @property
    def finished(self) -> bool:
        return self.status not in ("queued", "running")

    def refresh(self) -> Self:
        return self._update(self._connection.json("GET", self._path))

    def wait(self, progress: Callable[[Report], None] | None = None, timeout: float | None = None) -> Self:
        """Block until the job has succeeded, calling `progress` once with each report.

        Raises `JobError` if it fails or is canceled, and `TimeoutError` after `timeout` seconds.
        Neither that nor an exception in `progress` stops the job.
        """
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        if progress or not self.finished:
            for event in events.follow(self._connection, f"{self._path}/events", deadline):
                if "sequence" in event:
                    self.progress = Report.model_validate(event)
                    if progress:
                        progress(self.progress)
                elif self._update(event).finished:
                    break
        if not (self.finished or self.refresh().finished):
            raise TimeoutError(f"Job {self.id} is still {self.status} after {timeout:g} seconds. It goes on.")
        if self.status != "succeeded":
            problem = self.error or Problem(code="canceled", detail=f"Job {self.id} was canceled.")
            error = JobError(problem.detail, problem.code, problem.field)
            error.job_id = self.id
            raise error
        return self

    def reports(self, after: int = 0) -> list[Report]:
        """The reports so far whose `sequence` is above `after`."""
        reply = self._connection.json("GET", f"{self._path}/progress", params={"after": after})
        return [Report.model_validate(report) for report in reply["reports"]]

    def model(self) -> Model:
        """Download the factors, to query here."""
        with tempfile.TemporaryFile() as file:
            downloads.fetch(self._connection, f"{self._path}/factors", {}, file)
            file.seek(0)
            return load(file)

    def download(self, file: str | os.PathLike[str], what: Download | None = None) -> Path:
        """Save the factors (npz), one side's ids and vectors (parquet), or the completed matrix (npy).

        A job of traces has its `traces`, in the format that was sent, and the `noise` that `denoise` took
        out. A job of a table has its `table`, in the format of the file's suffix, and its filled `cells` as
        CSV. The default is the first of each.
        """
        route: str = what or self._product
        params = {}
        if route in ("rows", "cols"):
            route, params = "factors", {"format": "parquet", "side": route}
        elif route == "noise":
            route, params = "traces", {"part": route}
        elif route == "table" and (format := formats.table_format(file, self.filename)):
            params = {"format": format}
        return downloads.save(self._connection, f"{self._path}/{segment(route)}", params, file)

    def cancel(self) -> Self:
        return self._update(self._connection.json("POST", f"{self._path}/cancel"))

    def delete(self) -> None:
        """Remove the job and its files."""
        self._connection.json("DELETE", self._path)

    @property
    def _product(self) -> Download:
        return "factors" if self.kind == "entries" else self.kind

    @property
    def _path(self) -> str:
        return f"/v1/jobs/{segment(self.id)}"

    def _update(self, record: Any) -> Self:
        for name, value in self.model_validate(record):
            setattr(self, name, value)
        return self
