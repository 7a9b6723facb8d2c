"""Scoring a model on uploaded entries. The upload is kept only until the answer."""

from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from lrbpdn.errors import InputError
from lrbpdn.options import READING_OPTIONS
from lrbpdn_service.context import Caller
from lrbpdn_service.form import Form, Layout
from lrbpdn_service.openapi import form_body
from lrbpdn_service.problems import blaming, documented
from lrbpdn_service.receiving import received
from lrbpdn_service.replies import reply
from lrbpdn_service.routes.queries import Ref
from lrbpdn_service.schemas import ModelScores

_FORM = Layout(
    "EvaluationForm",
    "`entries` is required. It is read as the model's own entries were, unless the options say otherwise.",
    {"entries": "Entries that the models were not fitted to, in any format that a job takes."},
    READING_OPTIONS,
    {"against": "Another model's name or job id, to score on the same entries."},
)

router = APIRouter(tags=["queries"])


@router.post(
    "/models/{ref}/evaluate",
    response_model=ModelScores,
    responses=documented(400, 408, 409, 415),
    openapi_extra=form_body(_FORM),
)
async def evaluate(caller: Caller, request: Request, ref: Ref) -> Response:
    """The model's error on the entries, beside the baselines and, if asked, beside another model's."""
    service = caller.service
    job_id, model = await service.compute(lambda: caller.served(ref))  # A 404 comes before the upload.
    form = Form(_FORM, request.headers.get("content-type", ""), service.storage)

    def score() -> Response:
        if "entries" not in form.uploads:
            detail = "There is no file of entries. Send one, as in: curl -F entries=@ratings.parquet"
            raise InputError(detail, "missing_file", "entries")
        options: dict[str, Any] = dict(form.fields)
        other = options.pop("against", None)
        with blaming("against"):
            other_id, against = caller.served(other) if other else (None, None)
        with service.storage.local(form.uploads["entries"].key) as path:
            scores = model.evaluate(path, against, **options).model_dump(mode="json")
        form.discard()
        return reply(scores | {"job": job_id, "against": against and scores["against"] | {"job": other_id}})

    await run_in_threadpool(service.store.begin_scratch, form.id)
    async with received(service, request, form):
        return await service.compute(score, heavy=True)
