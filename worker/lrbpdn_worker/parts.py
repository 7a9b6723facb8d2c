"""The work itself. A part named `band-3` is run by the entry `band`."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np

from lrbpdn import pipeline
from lrbpdn.model import Model, load
from lrbpdn.options import Options
from lrbpdn.result import Report
from lrbpdn_jobs.attempts import Outcome
from lrbpdn_worker import volumes
from lrbpdn_worker.attempt import Attempt, Interrupted


def solve(attempt: Attempt) -> Outcome:
    """A job of entries, whole."""
    job, storage = attempt.claim.job, attempt.backend.storage
    options = Options.parse(job.options)
    with ExitStack() as stack:

        def fetch(key: str) -> Path:
            return stack.enter_context(storage.local(key))

        files = {role: attempt.patiently(partial(fetch, upload.key)) for role, upload in job.uploads.items()}
        model = pipeline.run(
            files["entries"],
            options,
            priors=_earlier(attempt, options.prior_job) or files.get("priors"),
            validation=files.get("validation"),
            warm_start=_earlier(attempt, options.warm_start),
            progress=attempt.report,
            checkpoints=attempt,
        )
    return Outcome({"factors": attempt.write("factors.npz", model.save)}, model.result.model_dump_json())


def _earlier(attempt: Attempt, job_id: str | None) -> Model | None:
    def read(job_id: str) -> Model:
        _, outputs = attempt.backend.store.outputs(attempt.claim.job.owner, job_id)
        with attempt.backend.storage.local(outputs["factors"]) as path:
            return load(path)

    return attempt.patiently(partial(read, job_id)) if job_id else None


def warm_up() -> None:
    """Load the solver and its cached kernels before the first job. What is not cached is left to that job."""

    def stop_at_compiling(report: Report) -> None:
        if report.phase == "compiling":
            raise Interrupted

    row, col = np.divmod(np.arange(400), 20)
    with suppress(Interrupted):
        pipeline.solve((row, col, np.cos(row + col)), eta=0.1, rank=4, progress=stop_at_compiling)


PARTS: dict[str, Callable[[Attempt], Outcome]] = {
    "solve": solve,
    "plan": volumes.plan,
    "trial": volumes.trial,
    "band": volumes.band,
    "assemble": volumes.assemble,
}
