"""Running any part of any job, on a workspace that is in storage."""

from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import lrbpdn
from lrbpdn.data import Report
from lrbpdn.io import read_kept, write_kept
from lrbpdn.options import Options
from lrbpdn.workflows import FIRST_PARTS, Located, Monitor, Product, Workspace, run_part
from lrbpdn_jobs import sources
from lrbpdn_jobs.attempts import Outcome
from lrbpdn_jobs.record import FETCHED
from lrbpdn_worker.attempt import Attempt, Interrupted

T = TypeVar("T")

_OTHER_JOBS = {
    "priors": "prior_job",
    "warm_start": "warm_start",
    "base": "base_job",
    "base_entries": "base_job",
}
"""The inputs that come from another job, by role, and the option that names it."""


class _Stored(Workspace):
    """`kept` has the storage key of each value, and `inputs` that of each file, or a job's id."""

    def __init__(self, attempt: Attempt, stack: ExitStack, cache: dict[Any, Any]) -> None:
        job, self._attempt, self._stack = attempt.claim.job, attempt, stack
        self._others = {role: job.options[name] for role, name in _OTHER_JOBS.items() if name in job.options}
        inputs = (
            {role: upload.key for role, upload in job.uploads.items()} | {job.kind: job.data} | self._others
        )
        monitor = Monitor(attempt.report, (job.progress or {}).get("elapsed", 0))
        super().__init__(Options.parse(job.options), monitor, inputs, attempt, cache, dict(job.outputs))
        self.cluster = attempt.backend.settings.dask_scheduler

    def source(self, role: str) -> Any:
        if role not in self._others:
            return self._local(self.inputs[role]) if role in self.inputs else None
        store, owner = self._attempt.backend.store, self._attempt.claim.job.owner
        other = self._attempt.patiently(partial(store.get, owner, self.inputs[role]))
        if role == "base_entries":
            return self._local(other.outputs.get("entries") or other.data)
        return lrbpdn.load(self._local(other.outputs["factors"]))

    def located(self, role: str) -> Located:
        return Located(
            *self._attempt.patiently(partial(self._attempt.backend.storage.located, self.inputs[role]))
        )

    def keep(self, name: str, value: object, *, bulky: bool = False) -> None:
        self.kept[name] = self._attempt.write(f"{name}.npz", partial(write_kept, value))

    def load(self, name: str, kind: type[T], *, last: bool = False) -> T:
        def once() -> T:
            with self._attempt.backend.storage.local(self.kept[name]) as path:
                return read_kept(path, kind)

        return self._attempt.patiently(once)

    def _local(self, key: str) -> Path:
        return self._attempt.patiently(
            lambda: self._stack.enter_context(self._attempt.backend.storage.local(key))
        )


def run(attempt: Attempt, cache: dict[Any, Any]) -> Outcome:
    """`cache` is what earlier parts of the same job prepared in this process."""
    job = attempt.claim.job
    if attempt.claim.part == sources.FETCH:
        return _fetch(attempt)
    with ExitStack() as stack:
        workspace = _Stored(attempt, stack, cache)
        done = run_part(job.kind, attempt.claim.part, workspace)
        if not isinstance(done, Product):
            return Outcome(dict(workspace.kept.items() - job.outputs.items()), stages=done)
        outputs = {name.partition(".")[0]: attempt.write(name, save) for name, save in done.files.items()}
    if FETCHED in job.outputs and "entries" not in outputs:  # It stands for the upload, which is kept too.
        outputs[FETCHED] = job.data
    return Outcome(outputs, done.value.result.model_dump_json())


def _fetch(attempt: Attempt) -> Outcome:
    """Copy what `entries_url` names, so that all parts, and any later job, see the same entries."""
    job, backend = attempt.claim.job, attempt.backend
    source = sources.find(job.options["entries_url"], backend.settings)
    attempt.patiently(partial(backend.storage.check_room, source.size))
    return Outcome({FETCHED: attempt.write(FETCHED, source.copy_to)}, stages=[[FIRST_PARTS[job.kind]]])


def warm_up() -> None:
    """Load the solver and its cached kernels before the first job. What is not cached is left to that job."""

    def stop_at_compiling(report: Report) -> None:
        if report.phase == "compiling":
            raise Interrupted

    row, col = np.divmod(np.arange(400), 20)
    with suppress(Interrupted):
        lrbpdn.solve((row, col, np.cos(row + col)), eta=0.1, rank=4, progress=stop_at_compiling)
