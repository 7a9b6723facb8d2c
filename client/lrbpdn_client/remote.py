"""Queries that the service answers from a model that it holds."""

import json
import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import IO, Any, NamedTuple

import httpx
import numpy as np

from lrbpdn.data import Array, Evaluation, blocks, ids
from lrbpdn.errors import InputError
from lrbpdn.model import Ranking, Rankings
from lrbpdn.options import Options
from lrbpdn_client import downloads, uploads
from lrbpdn_client.connection import Connection, segment
from lrbpdn_client.job import Job

Id = int | str

_ITEMS_AT_ONCE = 100_000
"""Rows times `n` in one request, which is within the service's limits."""


class Prediction(NamedTuple):
    values: Array
    known: Array
    """Whether the row and the column both had entries in the fit."""
    lower: Array | None
    """With `coverage`: the bounds."""
    upper: Array | None


class RemoteEvaluation(Evaluation):
    """With the id of the job that was scored."""

    job: str
    against: "RemoteEvaluation | None" = None


class RemoteModel:
    """A job id or a model's name. The queries take what those of `lrbpdn.Model` take."""

    def __init__(self, connection: Connection, ref: str) -> None:
        self._connection = connection
        self.ref = ref
        self.job_id: str | None = None
        """The job that answered the latest query."""

    def __repr__(self) -> str:
        return f"<RemoteModel {self.ref!r} at {self._connection.url}>"

    def predict(
        self, rows: Any, cols: Any, *, clip: bool = False, coverage: float | None = None
    ) -> Prediction:
        """The value at each (row, column), and with `coverage` the bounds that hold that share of entries."""
        reply = self._ask("predict", rows=_listed(rows), cols=_listed(cols), clip=clip, coverage=coverage)
        values = np.array(reply["values"], float)
        if reply.get("imag") is not None:
            values = values + 1j * np.array(reply["imag"])
        lower, upper = (
            None if reply.get(end) is None else np.array(reply[end]) for end in ("lower", "upper")
        )
        return Prediction(values, np.array(reply["known"], bool), lower, upper)

    def recommend(
        self, row: Id | None = None, n: int = 10, *, entries: Any = None, exclude_seen: bool = True,
        exclude: Any = (), candidates: Any = None, min_count: int | None = None,
        features: Mapping[str, Any] | None = None, where: Mapping[str, Any] | None = None,
        show: Sequence[str] | None = None, explain: int = 0,
    ) -> Ranking:  # fmt: skip
        """The `n` best columns for a row, or for a new one with `entries=(cols, values)` or `features`."""
        reply = self._ask(
            "recommend",
            row=row,
            entries=None if entries is None else self._new_row(entries),
            features=_cells(features),
            show=_names(show),
            explain=explain or None,
            **_offer(n, exclude_seen, exclude, candidates, min_count, where),
        )
        return _ranking(reply, reply["cols"]).carrying(unknown=reply.get("unknown", []))

    def recommend_many(
        self, rows: Any = None, n: int = 10, *, exclude_seen: bool = True, exclude: Any = (),
        candidates: Any = None, min_count: int | None = None, where: Mapping[str, Any] | None = None,
    ) -> Rankings:  # fmt: skip
        """What `recommend` gives for each of these rows. For all rows, the factors are fetched and asked."""
        offer = _offer(n, exclude_seen, exclude, candidates, min_count, where)
        if rows is None:
            return self._job().model().recommend_many(**offer)
        rows, asked, results = _listed(rows), self, []
        for part in blocks(len(rows) or 1, max(_ITEMS_AT_ONCE // max(n, 1), 1)):
            results += asked._ask("recommend", rows=rows[part], **offer)["results"]
            self.job_id = asked.job_id
            asked = RemoteModel(self._connection, self.job_id or self.ref)  # A name may move meanwhile.
        found, scores = ([np.array(one[name]) for one in results] for name in ("cols", "scores"))
        return Rankings(found, scores, np.array([one["known"] for one in results], bool))

    def save_recommendations(
        self, file: str | os.PathLike[str] | IO[bytes], n: int = 10, *, format: str | None = None,
        exclude_seen: bool = True, min_count: int | None = None, where: Mapping[str, Any] | None = None,
        show: Sequence[str] | None = None,
    ) -> None:  # fmt: skip
        """Download every row's list as parquet or CSV. An open file must be empty and seekable."""
        given = {
            "n": n,
            "format": format or _suffix(file) or None,
            "exclude_seen": exclude_seen,
            "min_count": min_count,
            "where": None if where is None else _json(_cells(where)),
            "show": _names(show),
        }
        params: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        path = f"/v1/jobs/{segment(self._job().id)}/recommendations"
        if isinstance(file, str | os.PathLike):
            downloads.save(self._connection, path, params, file)
        else:
            downloads.fetch(self._connection, path, params, file)

    def similar(
        self, *, row: Id | None = None, col: Id | None = None, n: int = 10, min_count: int | None = None,
        where: Mapping[str, Any] | None = None, show: Sequence[str] | None = None,
    ) -> Ranking:  # fmt: skip
        """The `n` rows nearest to a row, or columns to a column."""
        filters = {"min_count": min_count, "where": _cells(where), "show": _names(show)}
        reply = self._ask("similar", row=row, col=col, n=n, **filters)
        return _ranking(reply, reply["ids"])

    def evaluate(
        self, entries: Any, against: "RemoteModel | Job | str | None" = None, **options: Any
    ) -> RemoteEvaluation:
        """Score it on entries in any form that `submit` takes, beside the baselines and another model.

        The options are those on reading a file.
        """
        other = against.ref if isinstance(against, RemoteModel) else getattr(against, "id", against)
        with uploads.form(entries, None, None, Options.parse(options), None) as form:
            form["files"] |= {"against": (None, other)} if other else {}
            # The answer comes only once all entries are read and scored.
            reply = self._post("evaluate", timeout=httpx.Timeout(None, connect=5), **form)
        return RemoteEvaluation.model_validate(reply)

    def _job(self) -> Job:
        job = Job._of(self._connection, self._connection.json("GET", f"/v1/jobs/{segment(self.ref)}"))
        self.job_id = job.id
        return job

    def _new_row(self, entries: Any) -> dict[str, Any]:
        """From a pair, a mapping, or the cols alone. Only the objective tells two cols from a pair."""
        if not isinstance(entries, Mapping):
            parts = _listed(entries)
            is_pair = bool(parts) and not _is_one(parts[0])
            if len(parts) == 2 and not is_pair:
                result = self._job().result
                is_pair = result is None or result.options.get("objective") != "ranking"
            if is_pair and len(parts) != 2:
                raise InputError("entries takes a pair: cols and values.", "invalid_query", "entries")
            entries = {"cols": parts[0], "values": parts[1]} if is_pair else {"cols": parts}
        return {name: _listed(part) for name, part in entries.items() if part is not None}

    def _ask(self, query: str, **body: Any) -> Any:
        content = _json({name: ids.sendable(value) for name, value in body.items() if value is not None})
        return self._post(query, content=content, headers={"Content-Type": "application/json"})

    def _post(self, query: str, **request: Any) -> Any:
        reply = self._connection.json("POST", f"/v1/models/{segment(self.ref)}/{query}", **request)
        self.job_id = reply.get("job")
        return reply


def _offer(
    n: int, exclude_seen: bool, exclude: Any, candidates: Any, min_count: int | None, where: Any
) -> dict[str, Any]:
    return {
        "n": n,
        "exclude_seen": exclude_seen,
        "exclude": _listed(exclude),
        "candidates": None if candidates is None else _listed(candidates),
        "min_count": min_count,
        "where": _cells(where),
    }


def _ranking(reply: Mapping[str, Any], found: list[Id]) -> Ranking:
    """JSON's keys are text, so those of the titles get the ids' type again."""
    top, because = np.array(found), reply.get("because")
    as_id = int if found and isinstance(found[0], int) else str
    return Ranking(top, np.array(reply["scores"]), reply["known"]).carrying(
        because=because and [np.array(each, None if each else top.dtype) for each in because],
        features=reply.get("features"),
        titles={as_id(id): title for id, title in reply.get("titles", {}).items()},
    )


def _json(body: Any) -> str:
    try:
        return json.dumps(body, allow_nan=False)
    except (TypeError, ValueError) as error:
        detail = f"The query cannot be sent ({error}). Ids are integers or text, and numbers are finite."
        raise InputError(detail, "invalid_query") from None


def _cells(value: Any) -> Any:
    """`where` or `features` as JSON values. What a frame has for a missing cell becomes null."""
    if isinstance(value, Mapping):
        return {name: _cells(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return [_cells(inner) for inner in value]
    if type(value).__name__ in ("NAType", "NaTType") or value != value:
        return None
    return ids.sendable(value)


def _names(show: Sequence[str] | None) -> list[str] | None:
    return None if show is None else _listed(show)


def _suffix(file: object) -> str:
    return Path(file).suffix[1:].lower() if isinstance(file, str | os.PathLike) else ""


def _is_one(value: Any) -> bool:
    return isinstance(value, int | float | str | date | np.generic)


def _listed(values: Any) -> list[Any]:
    """One id, or any collection of them. No array is made of a list, which could round an id."""
    if _is_one(values):
        return [ids.sendable(values)]
    if isinstance(values, np.ndarray) and values.dtype.kind == "M":  # tolist would give nanoseconds.
        values = list(values)
    for method in ("tolist", "to_pylist"):
        if hasattr(values, method):
            values = getattr(values, method)()
    return [ids.sendable(value) for value in values]
