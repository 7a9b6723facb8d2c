"""From a form that is in storage to a job: the checks, what it takes over from other jobs, and the record."""

import logging
import shutil
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, get_args

from lrbpdn.errors import InputError, OptionError
from lrbpdn.io import check_header, check_traces
from lrbpdn.options import READING_OPTIONS, Options, refuse_file
from lrbpdn.workflows import FIRST_PARTS
from lrbpdn_jobs import sources
from lrbpdn_jobs.errors import Refusal
from lrbpdn_jobs.record import Job, Kind, Upload, folder
from lrbpdn_jobs.storage import Storage
from lrbpdn_jobs.store import JOB_OPTIONS, Submission
from lrbpdn_service.context import Caller
from lrbpdn_service.form import Form
from lrbpdn_service.problems import blaming

_INHERITED = ("priors", "row_features", "col_features")
"""The uploads of a base that shape its model. They are copied, so that the base can be deleted."""

log = logging.getLogger(__name__)


def accept(caller: Caller, form: Form, key: str | None) -> Job:
    """The new job; or the one that was made for the same request under this key before."""
    store, options = caller.service.store, Options.parse(form.fields)
    fingerprint = key and form.fingerprint(options)
    job = store.replayed(caller.owner, key, fingerprint) if key and fingerprint else None
    if not job:
        submission = replace(_submission(caller, form, options), request_key=key, fingerprint=fingerprint)
        job = store.create(caller.owner, submission)
    if job.id != form.id:
        form.discard()
        return job
    caller.service.broker.wake()
    size = sum(upload.bytes for upload in job.uploads.values())
    log.info("job_accepted", extra={"job": job.id, "owner": job.owner, "bytes": size})
    return job


def _submission(caller: Caller, form: Form, options: Options) -> Submission:
    service, kind, uploads = caller.service, _kind(form, options), form.uploads
    if options.webhook:
        service.webhooks.checked(options.webhook)
    readings = [options]
    if options.base_job:
        base = _succeeded(caller, options.base_job, "base_job")
        options, readings = options.updated(base_job=base.id), _readings(base, options)
        uploads = uploads | _inherit(caller, base, form, options)
    if kind == "entries":
        started = options.warm_start is not None
        options.check_inputs(priors="priors" in uploads, warm_start=started, features=uploads)
        options.check_distributed(uploads)
    for role, upload in form.uploads.items():
        _check_upload(service.storage, role, upload, readings)
    if options.entries_url:
        with sources.find(options.entries_url, service.settings).first() as file:
            _check(file, "entries", readings)
    named = options.named()
    named |= {
        name: service.store.resolve(caller.owner, named[name], name) for name in JOB_OPTIONS if name in named
    }
    return Submission(
        form.id, kind, named, uploads, sources.FETCH if options.entries_url else FIRST_PARTS[kind]
    )


def _kind(form: Form, options: Options) -> Kind:
    given = [name for name in get_args(Kind) if name in form.uploads]
    given += ["entries_url"] if options.entries_url else []
    if len(given) > 1:
        detail = f"A job takes {given[0]} or {given[1]}, and this has both. Send each as a job of its own."
        raise OptionError(detail, "conflicting_options", given[1])
    if not given:
        detail = "There is no file of entries, table or traces. Send one, as in: curl -F entries=@ratings.csv"
        raise InputError(detail, "missing_file", "entries")
    if given[0] in ("entries", "entries_url"):
        return "entries"
    kind: Kind = given[0]
    for other in sorted(form.uploads.keys() - {kind}):
        detail = f"{other} is for entries, not a table. Leave it out."
        raise refuse_file(other) if kind == "traces" else OptionError(detail, "conflicting_options", other)
    options.check_kind(kind)
    return kind


def _succeeded(caller: Caller, ref: str, field: str) -> Job:
    store = caller.service.store
    with blaming(field):
        return caller.job(store.outputs(caller.owner, store.resolve(caller.owner, ref))[0])


def _readings(base: Job, options: Options) -> list[Options]:
    """The file is read as its own options say, or failing that as the base's was."""
    theirs = (base.result or {})["options"]
    own = options.updated(objective=options.objective or theirs.get("objective", "values"))
    unnamed = [name for name in READING_OPTIONS if getattr(options, name) is None]
    return [own, own.updated(**{name: theirs.get(name) for name in unnamed})]


def _inherit(caller: Caller, base: Job, form: Form, options: Options) -> dict[str, Upload]:
    given = form.uploads.keys() | ({"priors"} if options.prior_job else set())
    files = {role: base.uploads[role] for role in _INHERITED if role in base.uploads and role not in given}
    if "prior_job" in base.options and "priors" not in given:
        try:
            factors = _succeeded(caller, base.options["prior_job"], "prior_job").outputs["factors"]
        except Refusal as refusal:
            if refusal.status != 404:
                raise
            detail = f"The base took its priors from job {base.options['prior_job']}, which was deleted. "
            raise Refusal(404, "job_not_found", detail + "Give priors or prior_job.", "prior_job") from None
        files["priors"] = Upload(factors, "factors.npz", 0)
    storage, copies = caller.service.storage, {}
    for role, upload in files.items():
        key = f"{folder(form.id)}/{role}"
        with storage.open(upload.key) as source, storage.create(key) as copy:
            shutil.copyfileobj(source, copy, 4 << 20)
            copies[role] = Upload(key, upload.filename, source.tell())
    return copies


def _check_upload(storage: Storage, role: str, upload: Upload, readings: Sequence[Options]) -> None:
    try:
        with storage.open(upload.key) as file:
            _check(file, role, readings)
    except InputError as error:
        if upload.filename is None and upload.bytes < 256:
            detail = f"{role} is a line of text, not a file. With curl, put an @ before the file's name."
            raise InputError(detail, "missing_file", role) from error
        raise


def _check(file: IO[bytes], role: str, readings: Sequence[Options]) -> None:
    """Refuse a header that none of the readings takes."""
    options, *others = readings
    try:
        if role == "traces":
            check_traces(file, options)
        elif role != "table":
            check_header(file, options, role)
    except InputError:
        if not others:
            raise
        _check(file, role, others)
