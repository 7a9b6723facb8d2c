"""Commands that query a model."""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from lrbpdn.data import Evaluation, ids
from lrbpdn.model import Model, Ranking, load
from lrbpdn.options import READING_OPTIONS
from lrbpdn_client.client import Client
from lrbpdn_client.commands import flags, output
from lrbpdn_client.commands.service_flags import with_client
from lrbpdn_client.remote import Prediction, RemoteModel

_model_argument = click.argument("ref", metavar="MODEL")
_count = click.option("-n", type=click.IntRange(1), default=10, metavar="N", help="How many. Default 10.")
_min_count = click.option(
    "--min-count", type=click.IntRange(0), metavar="N", help="Offer only those with at least N entries."
)


@click.command()
@_model_argument
@click.argument("cells", nargs=-1, metavar="[ROW COL]...")
@click.option("--clip", is_flag=True, help="Keep the values in the data's range.")
@click.option("--coverage", type=float, metavar="SHARE", help="Add bounds that hold this share, as in 0.9.")
@with_client
def predict(
    client: Client, ref: str, cells: tuple[str, ...], clip: bool, coverage: float | None, as_json: bool
) -> None:
    """MODEL is a job id, a name, or a factors file (*.npz), which needs no service.
    With no cells given, each line of the standard input is ROW,COL.

    \b
    Examples:
      lrbpdn predict movies 42 318 42 1196 --coverage 0.9
      lrbpdn predict factors.npz --json < pairs.csv
    """
    rows, cols = _pairs(cells)
    model = _model(client, ref)
    if isinstance(model, RemoteModel):
        found = model.predict(rows, cols, clip=clip, coverage=coverage)
    else:
        bounds = (None, None) if coverage is None else model.interval(rows, cols, coverage, clip=clip)
        found = Prediction(model.predict(rows, cols, clip=clip), model.known(rows, cols), *bounds)
    imag = found.values.imag if np.iscomplexobj(found.values) else None
    parts = {"values": found.values.real, "imag": imag, "lower": found.lower, "upper": found.upper}
    numbers = {name: part.tolist() for name, part in parts.items() if part is not None}
    if as_json:
        output.print_json(numbers | {"known": found.known.tolist()} | _answered(model))
        return
    texts = [[f"{value:.6g}" for value in part] for part in numbers.values()]
    known = ["yes" if each else "no" for each in found.known]
    headings = ("row", "col", *(name.removesuffix("s") for name in numbers), "known")
    output.print_table(headings, zip(rows, cols, *texts, known, strict=True))


@click.command()
@_model_argument
@click.argument("row", required=False)
@_count
@click.option(
    "--entry",
    "entries",
    type=(str, float),
    multiple=True,
    metavar="COL VALUE",
    help="Instead of ROW: an entry of a new row. Give it once for each.",
)
@click.option("--include-seen", is_flag=True, help="Also offer columns in which the row has an entry.")
@click.option("--exclude", multiple=True, metavar="COL", help="Never offer this column.")
@click.option("--candidate", "candidates", multiple=True, metavar="COL", help="Offer only these columns.")
@_min_count
@with_client
def recommend(
    client: Client,
    ref: str,
    row: str | None,
    entries: tuple[tuple[str, float], ...],
    include_seen: bool,
    candidates: tuple[str, ...],
    as_json: bool,
    **query: Any,
) -> None:
    """MODEL is a job id, a name, or a factors file (*.npz), which needs no service.

    \b
    Examples:
      lrbpdn recommend movies 42 -n 5
      lrbpdn recommend factors.npz --entry 318 5 --entry 1196 4.5
    """
    if (row is None) == (not entries):
        raise click.UsageError("Give either ROW, or --entry for a new row.")
    model = _model(client, ref)
    new_row = ([col for col, _ in entries], [value for _, value in entries]) if entries else None
    ranking = model.recommend(
        row, entries=new_row, exclude_seen=not include_seen, candidates=candidates or None, **query
    )
    _print_ranking(model, ranking, "col", as_json)
    if not ranking.known:
        output.print_warnings(["The model has no entry of this row. These are the best for an average one."])


@click.command()
@_model_argument
@click.option("--row", metavar="ID", help="Find rows like this one.")
@click.option("--col", metavar="ID", help="Find columns like this one.")
@_count
@_min_count
@with_client
def similar(client: Client, ref: str, row: str | None, col: str | None, as_json: bool, **query: Any) -> None:
    """MODEL is a job id, a name, or a factors file (*.npz), which needs no service.

    \b
    Example:
      lrbpdn similar movies --col 318
    """
    if (row is None) == (col is None):
        raise click.UsageError("Give either --row or --col.")
    model, side = _model(client, ref), "row" if col is None else "col"
    ranking = model.similar(row=row, col=col, **query)
    _print_ranking(model, ranking, side, as_json)
    if not ranking.known:
        output.print_warnings([f"The model has no entry of {side} {row or col}, so nothing is like it."])


@click.command()
@_model_argument
@click.argument("file", type=flags.INPUT)
@click.option("--against", metavar="MODEL", help="Score this one too, on the same entries.")
@with_client
@flags.option_flags(READING_OPTIONS)
def evaluate(
    client: Client, ref: str, file: Path, against: str | None, as_json: bool, **options: str | None
) -> None:
    """MODEL is a job id, a name, or a factors file (*.npz), which needs no service.

    \b
    Example:
      lrbpdn evaluate JOB kept_back.parquet --against movies
    """
    refs = [ref, against] if against else [ref]
    models: list[Any] = [_model(client, each) for each in refs]
    if any(isinstance(model, Model) for model in models):  # Both are then scored here.
        models = [each if isinstance(each, Model) else client.job(each.ref).model() for each in models]
    scores = models[0].evaluate(file, *models[1:], **flags.given(options))
    if as_json:
        output.print_json(scores.model_dump(mode="json"))
    else:
        _print_scores(refs, scores)


def _print_scores(refs: Sequence[str], scores: Evaluation) -> None:
    lines = [
        *(
            (ref, one.rmse, one.ndcg, one.recall)
            for ref, one in zip(refs, (scores, scores.against), strict=False)
            if one
        ),
        ("row and column means", scores.biases_rmse, None, None),
        ("the mean", scores.mean_rmse, None, None),
        ("the most popular", None, scores.popular_ndcg, scores.popular_recall),
    ]
    rows = [(label, *("" if x is None else output.number(x) for x in values)) for label, *values in lines]
    output.print_table(("", "RMSE", "NDCG", "recall"), (row for row in rows if any(row[1:])), whole=1)
    output.say(f"On {scores.entries:,} entries, {scores.unknown:,} of them with an unseen id.", "dim")
    output.print_warnings(scores.warnings)


def _model(client: Client, ref: str) -> Model | RemoteModel:
    return load(Path(ref)) if ref.lower().endswith(".npz") else client.model(ref)


def _answered(model: Model | RemoteModel) -> dict[str, Any]:
    return {"job": model.job_id} if isinstance(model, RemoteModel) else {}


def _pairs(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    pairs: list[Sequence[str]] = [cells[at : at + 2] for at in range(0, len(cells), 2)]
    if not cells and not sys.stdin.isatty():
        try:
            pairs = [
                line for line in csv.reader(sys.stdin.read().removeprefix("\ufeff").splitlines()) if line
            ]
        except (csv.Error, UnicodeError) as error:
            raise click.UsageError(f"The standard input is not lines of ROW,COL: {error}.") from None
    if not pairs:
        raise click.UsageError("Give cells as ROW COL, or as lines of ROW,COL on the standard input.")
    for place, pair in enumerate(pairs, 1):
        if len(pair) != 2:
            raise click.UsageError(
                f"Cell {place} is {','.join(pair)!r:.80}. Give a row and a column for each."
            )
    return [row for row, _ in pairs], [col for _, col in pairs]


def _print_ranking(model: Model | RemoteModel, ranking: Ranking, side: str, as_json: bool) -> None:
    found = ranking.ids.tolist()
    if isinstance(model, Model):
        found = ids.to_json(model.axes[side == "col"], ranking.ids)
    if as_json:
        output.print_json(
            {f"{side}s": found, "scores": ranking.scores.tolist(), "known": ranking.known} | _answered(model)
        )
    else:
        scores = (f"{score:.6g}" for score in ranking.scores)
        output.print_table((side, "score"), zip(found, scores, strict=True))
