"""Commands on the jobs of a service."""

from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, get_args

import click
from rich.text import Text

from lrbpdn.options import Options
from lrbpdn_client import formats
from lrbpdn_client.client import Client
from lrbpdn_client.commands import flags, output, results
from lrbpdn_client.commands.progress import Display, describe
from lrbpdn_client.commands.service_flags import with_client
from lrbpdn_client.errors import Error, JobError
from lrbpdn_client.job import Download, Job, Status

_STYLES = {"queued": "dim", "running": "cyan", "succeeded": "green", "failed": "red", "canceled": "dim"}
_SUFFIXES = {"factors": "npz", "rows": "parquet", "cols": "parquet", "matrix": "npy", "cells": "csv"}
_AS_UPLOADED = {"segy": "sgy", "su": "su", "text": "csv", "xlsx": "xlsx", "parquet": "parquet", "npy": "npy"}
_job_argument = click.argument("job_id", metavar="JOB")


@click.command()
@click.argument("file", type=flags.INPUT, required=False)
@click.option("-o", "--output", "out", type=flags.Output(), help=flags.OUTPUT_HELP)
@click.option("--no-wait", is_flag=True, help="Print the job's id once it is accepted, and leave it to run.")
@flags.priors_flag
@flags.validation_flag
@flags.feature_flags
@flags.noise_flag
@click.option("--idempotency-key", metavar="KEY", help="The same call with the same key makes no second job.")
@with_client
@flags.option_flags(Options.model_fields)
def submit(
    client: Client,
    file: Path | None,
    out: Path | None,
    no_wait: bool,
    priors: Path | None,
    validation: Path | None,
    row_features: Path | None,
    col_features: Path | None,
    noise: Path | None,
    idempotency_key: str | None,
    as_json: bool,
    **options: str | None,
) -> None:
    """With no options, the error level and all else is chosen on held-out entries.

    \b
    Examples:
      lrbpdn submit ratings.csv -o factors.npz
      lrbpdn submit ratings.parquet --eta 0.2 --rank 20 --name "first try"
      lrbpdn submit clicks.csv --col-features items.csv --time-column at
      lrbpdn submit line.sgy -o filled.sgy
      lrbpdn submit --entries-url s3://bucket/ratings/
      job=$(lrbpdn submit tonight.parquet --base-job movies --no-wait)
    """
    if not (file or options["entries_url"]):
        raise click.UsageError("Give FILE, or --entries-url.")
    if (out or noise) and no_wait:
        raise click.UsageError("--no-wait leaves no result to save. Use `lrbpdn download` later.")
    parsed = Options.parse(flags.given(options))
    flags.check_outputs(out, noise, parsed, file, validation, row_features, col_features)
    with Display("Uploading", quiet=as_json) as display:
        inputs: dict[str, Any] = {
            "priors": priors,
            "validation": validation,
            "row_features": row_features,
            "col_features": col_features,
            "idempotency_key": idempotency_key,
        }
        job = client.submit(file, on_upload=display.upload, **inputs, **flags.given(options))
    if no_wait:
        output.print_json(job.model_dump(mode="json")) if as_json else output.say(job.id)
        return
    see_through(client, job, {job._product: out, "noise": noise}, as_json)


def see_through(client: Client, job: Job, files: dict[Download, Path | None], as_json: bool) -> None:
    """Follow a job that was just submitted, save those of its downloads that have a path, and show it."""
    if not as_json:
        output.say(f"Submitted job {job.id}", "dim", stderr=True)
    _wait(job, as_json)
    with Display("Downloading", quiet=as_json):
        for what, path in files.items():
            if path and job.result:
                job.download(path, what)
    _show(client, job, as_json, *results.saved(files, f"lrbpdn download {job.id}"))


@click.command()
@click.option("--status", type=click.Choice(get_args(Status)), help="Only jobs in this state.")
@click.option("-n", "--limit", type=click.IntRange(1), default=20, metavar="N", help="At most N. Default 20.")
@with_client
def jobs(client: Client, status: Status | None, limit: int, as_json: bool) -> None:
    """\b
    Examples:
      lrbpdn jobs --status running
      lrbpdn jobs --json | jq -r '.jobs[].id'
    """
    found = list(islice(client.jobs(status), limit + 1))
    if as_json:
        output.print_json({"jobs": [job.model_dump(mode="json") for job in found[:limit]]})
        return
    if not found:
        output.say(f"There is no {status} job." if status else "No jobs yet. Try `lrbpdn submit FILE`.")
        return
    rows = (
        (
            job.id,
            Text(job.status, _STYLES[job.status]),
            f"{job.created_at.astimezone():%b %d %H:%M}",
            job.name or job.filename or "",
        )
        for job in found[:limit]
    )
    output.print_table(("id", "status", "created", "name"), rows, whole=3)
    if len(found) > limit:
        output.say("There are older ones. Raise --limit to see them.", "dim", stderr=True)


@click.command()
@_job_argument
@click.option("--wait", is_flag=True, help="Show its progress until it ends.")
@with_client
def status(client: Client, job_id: str, wait: bool, as_json: bool) -> None:
    """The exit code is 1 if it failed or was canceled.

    \b
    Example:
      lrbpdn status JOB --wait && lrbpdn name movies JOB
    """
    job = client.job(job_id)
    if wait and not job.finished:
        _wait(job, as_json)
    _show(client, job, as_json)


@click.command()
@_job_argument
@click.option("-o", "--output", "out", type=flags.Output(), help="Default: a new file, named for the job.")
@click.option(
    "--what",
    type=click.Choice(get_args(Download)),
    help="The factors as npz (the default), one side's ids and vectors as parquet, or the matrix as npy. "
    "A seismic job gives its traces or their noise, and a table's job the table or its filled cells.",
)
@with_client
def download(
    client: Client,
    job_id: str,
    out: Path | None,
    what: Download | None,
    as_json: bool,
) -> None:
    """\b
    Examples:
      lrbpdn download JOB -o factors.npz
      lrbpdn download JOB --what cols -o items.parquet
    """
    job = client.job(job_id)
    what = what or job._product
    if what not in ("table", "cells"):
        formats.check_binary(out)
    format = job.result.input.format if job.result and job.result.input else ""
    stem = "filled" if what in ("traces", "table") else what
    name = f"{stem}.{_SUFFIXES.get(what) or _AS_UPLOADED.get(format, 'npz')}"
    with Display("Downloading", quiet=as_json):
        saved = job.download(out or Path(f"{job.id[:8]}-{name}").name, what)
    output.print_json({"id": job.id, "file": str(saved)}) if as_json else output.say(saved)


@click.command()
@_job_argument
@with_client
def cancel(client: Client, job_id: str, as_json: bool) -> None:
    """Its record stays, with no result.

    \b
    Example:
      lrbpdn cancel JOB
    """
    job = client.job(job_id).cancel()
    output.print_json(job.model_dump(mode="json")) if as_json else output.say(f"Job {job.id}: {job.status}.")


@click.command()
@_job_argument
@with_client
def delete(client: Client, job_id: str, as_json: bool) -> None:
    """A job that a model's name points to is refused.

    \b
    Example:
      lrbpdn delete JOB
    """
    client.job(job_id).delete()
    output.print_json({"id": job_id, "deleted": True}) if as_json else output.say(f"Job {job_id}: deleted.")


def _wait(job: Job, as_json: bool) -> None:
    """How the job ended is left for `_show` to tell."""
    try:
        with Display("Waiting", quiet=as_json, plain=job.kind == "table") as display, suppress(JobError):
            job.wait(display.report)
    except (KeyboardInterrupt, Error) as error:
        error.add_note(f"To follow the job again: lrbpdn status {job.id} --wait")
        raise


def _show(client: Client, job: Job, as_json: bool, *more: output.Fact) -> None:
    """Raises JobError for a job that failed or was canceled."""
    label = f"{job.id} ({job.name})" if job.name else job.id
    facts: list[output.Fact] = [("job", label), ("dashboard", f"{client.url}/#/jobs/{job.id}")]
    if as_json:
        output.print_json(job.model_dump(mode="json"))
    elif job.result:
        results.print_result(job.result, *facts, *more)
    else:
        output.say(f"{job.status.capitalize()}.", f"bold {_STYLES[job.status]}")
        step = [("last step", " ".join(describe(job.progress, job.kind == "table")))] if job.progress else []
        step += [("jobs ahead", f"{job.position:,}")] if job.position is not None else []
        output.print_facts([*step, ("options", output.flags_text(job.options) or "none given"), *facts])
    if job.finished:
        job.wait()
