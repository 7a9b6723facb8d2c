"""Questions to a model."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Path, Request, Response

from lrbpdn.data import ids
from lrbpdn.model import Model
from lrbpdn_service.context import caller_of
from lrbpdn_service.problems import documented
from lrbpdn_service.replies import reply
from lrbpdn_service.schemas import (
    Neighbours,
    Prediction,
    PredictQuery,
    Recommendation,
    RecommendQuery,
    SimilarQuery,
)

_HEAVY_IDS = 2000

router = APIRouter(prefix="/models/{ref}", tags=["queries"], responses=documented(400, 409))

Ref = Annotated[str, Path(description="A model's name, or a job's id.")]


@router.post("/predict", response_model=Prediction)
async def predict(request: Request, ref: Ref, query: PredictQuery) -> Response:
    """The value at each (row, column). An unseen id gets the fallback, with `known` false."""

    def ask(model: Model) -> dict[str, Any]:
        values = model.predict(query.rows, query.cols, clip=query.clip)
        arrays = {"values": values.real, "known": model.known(query.rows, query.cols)}
        if np.iscomplexobj(values):
            arrays["imag"] = values.imag
        if query.coverage is not None:
            bounds = model.interval(query.rows, query.cols, query.coverage, clip=query.clip)
            arrays["lower"], arrays["upper"] = bounds
        return {name: array.tolist() for name, array in arrays.items()}

    return await _answer(request, ref, ask, len(query.rows))


@router.post("/recommend", response_model=Recommendation)
async def recommend(request: Request, ref: Ref, query: RecommendQuery) -> Response:
    """The columns with the highest values in a row, or in a new row given by its entries."""

    def ask(model: Model) -> dict[str, Any]:
        top = model.recommend(
            query.row,
            query.n,
            entries=(query.entries.cols, query.entries.values) if query.entries else None,
            exclude_seen=query.exclude_seen,
            exclude=query.exclude,
            candidates=query.candidates,
            min_count=query.min_count,
        )
        return {
            "cols": ids.to_json(model.axes[1], top.ids),
            "scores": top.scores.tolist(),
            "known": top.known,
        }

    lists = (query.exclude, query.candidates or (), query.entries.cols if query.entries else ())
    return await _answer(request, ref, ask, query.n + sum(map(len, lists)))


@router.post("/similar", response_model=Neighbours)
async def similar(request: Request, ref: Ref, query: SimilarQuery) -> Response:
    """The columns nearest to a column, or the rows to a row."""

    def ask(model: Model) -> dict[str, Any]:
        top = model.similar(row=query.row, col=query.col, n=query.n, min_count=query.min_count)
        side, axis = ("rows", model.axes[0]) if query.col is None else ("cols", model.axes[1])
        nearest = ids.to_json(axis, top.ids)
        return {"ids": nearest, side: nearest, "scores": top.scores.tolist(), "known": top.known}

    return await _answer(request, ref, ask, query.n)


async def _answer(request: Request, ref: str, ask: Callable[[Model], dict[str, Any]], size: int) -> Response:
    """The look-up, the query and its JSON take one trip to a thread."""
    caller = await caller_of(request)  # As a dependency, it would add a twentieth to a top 10.

    def answer() -> Response:
        job_id, model = caller.served(ref)
        return reply(ask(model) | {"job": job_id})

    return await caller.service.compute(answer, heavy=size > _HEAVY_IDS)
