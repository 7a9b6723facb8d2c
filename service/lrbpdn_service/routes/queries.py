"""Questions to a model."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Path, Request, Response

from lrbpdn.errors import InputError
from lrbpdn.model import Model, Ranking
from lrbpdn_service.context import caller_of
from lrbpdn_service.problems import documented
from lrbpdn_service.replies import reply
from lrbpdn_service.schemas import (
    MAX_LISTED,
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
    """The best columns for a row, for many rows, or for a new row given by its entries or features."""
    many = query.rows is not None
    if (query.row is not None) + many + (query.entries is not None or query.features is not None) != 1:
        detail = "recommend takes either row or entries (or features), or rows for many. Give exactly one."
        raise InputError(detail, "invalid_query")
    items = query.n * len(query.rows or [query.row])
    if items > MAX_LISTED:
        detail = (
            f"rows times n is {items:,}, above the limit of {MAX_LISTED:,}. Split the request, "
            "or download every list from /v1/jobs/{id}/recommendations."
        )
        raise InputError(detail, "limit_exceeded", "rows")
    lists = (query.exclude, query.candidates or (), query.entries.cols if query.entries else ())
    size = items * (1 + query.explain + len(query.show or ())) + sum(map(len, lists))
    return await _answer(request, ref, lambda model: (_many if many else _one)(model, query), size)


def _one(model: Model, query: RecommendQuery) -> dict[str, Any]:
    entries = query.entries and dict(query.entries)
    more: dict[str, Any] = {"features": query.features, "show": query.show, "explain": query.explain}
    top = model.recommend(query.row, entries=entries, **more, **_offer(query))
    return top._as_json("cols", model.col_ids) | ({"unknown": top.unknown} if entries else {})


def _many(model: Model, query: RecommendQuery) -> dict[str, Any]:
    rows, offer = query.rows or [], _offer(query)
    if query.explain or query.show is not None:
        tops = (model.recommend(row, show=query.show, explain=query.explain, **offer) for row in rows)
    else:
        found, scores, known = model.recommend_many(rows, **offer)
        tops = (Ranking(*each) for each in zip(found, scores, known.tolist(), strict=True))
    results = [
        {"row": row} | top.carrying(titles={})._as_json("cols", model.col_ids)
        for row, top in zip(rows, tops, strict=True)
    ]
    return {"results": results, "cols": [], "scores": [], "known": all(one["known"] for one in results)}


def _offer(query: RecommendQuery) -> dict[str, Any]:
    """What decides the columns that a list may have."""
    names = ("n", "exclude_seen", "exclude", "candidates", "min_count", "where")
    return {name: getattr(query, name) for name in names}


@router.post("/similar", response_model=Neighbours)
async def similar(request: Request, ref: Ref, query: SimilarQuery) -> Response:
    """The columns nearest to a column, or the rows to a row."""

    def ask(model: Model) -> dict[str, Any]:
        side, axis = ("rows", model.row_ids) if query.col is None else ("cols", model.col_ids)
        nearest = model.similar(**dict(query))._as_json("ids", axis)
        return nearest | {side: nearest["ids"]}

    return await _answer(request, ref, ask, query.n * (1 + len(query.show or ())))


async def _answer(request: Request, ref: str, ask: Callable[[Model], dict[str, Any]], size: int) -> Response:
    """The look-up, the query and its JSON take one trip to a thread."""
    caller = await caller_of(request)  # As a dependency, it would add a twentieth to a top 10.

    def answer() -> Response:
        job_id, model = caller.served(ref)
        return reply(ask(model) | {"job": job_id})

    return await caller.service.compute(answer, heavy=size > _HEAVY_IDS)
