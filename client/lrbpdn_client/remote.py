"""Queries that the service answers from a model that it holds."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import httpx
import numpy as np

from lrbpdn.data import Array, Evaluation
from lrbpdn.errors import InputError
from lrbpdn.model import Ranking
from lrbpdn.options import Options
from lrbpdn_client import uploads
from lrbpdn_client.connection import Connection, segment
from lrbpdn_client.job import Job

Id = int | str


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
        self,
        row: Id | None = None,
        n: int = 10,
        *,
        entries: tuple[Any, Any] | Mapping[str, Any] | None = None,
        exclude_seen: bool = True,
        exclude: Any = (),
        candidates: Any = None,
        min_count: int | None = None,
    ) -> Ranking:
        """The `n` columns with the highest values in a row, or in a new one: `entries=(cols, values)`."""
        if entries is not None and not isinstance(entries, Mapping):
            if len(entries) != 2:
                raise InputError("entries takes a pair: cols and values.", "invalid_query", "entries")
            entries = {"cols": entries[0], "values": entries[1]}
        reply = self._ask(
            "recommend",
            row=row,
            n=n,
            entries=None if entries is None else {name: _listed(part) for name, part in entries.items()},
            exclude_seen=exclude_seen,
            exclude=_listed(exclude),
            candidates=None if candidates is None else _listed(candidates),
            min_count=min_count,
        )
        return Ranking(np.array(reply["cols"]), np.array(reply["scores"]), reply["known"])

    def similar(
        self, *, row: Id | None = None, col: Id | None = None, n: int = 10, min_count: int | None = None
    ) -> Ranking:
        """The `n` rows nearest to a row, or columns to a column."""
        reply = self._ask("similar", row=row, col=col, n=n, min_count=min_count)
        return Ranking(np.array(reply["ids"]), np.array(reply["scores"]), reply["known"])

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

    def _ask(self, query: str, **body: Any) -> Any:
        body = {name: _plain(value) for name, value in body.items() if value is not None}
        try:
            content = json.dumps(body, allow_nan=False)
        except (TypeError, ValueError) as error:
            detail = f"The query cannot be sent ({error}). Ids are integers or text, and numbers are finite."
            raise InputError(detail, "invalid_query") from None
        return self._post(query, content=content, headers={"Content-Type": "application/json"})

    def _post(self, query: str, **request: Any) -> Any:
        reply = self._connection.json("POST", f"/v1/models/{segment(self.ref)}/{query}", **request)
        self.job_id = reply.get("job")
        return reply


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _listed(values: Any) -> list[Any]:
    """One id, or any collection of them. No array is made of a list, which could round an id."""
    if isinstance(values, int | str | np.generic):
        return [_plain(values)]
    for method in ("tolist", "to_pylist"):
        if hasattr(values, method):
            return list(getattr(values, method)())
    return [_plain(value) for value in values]
