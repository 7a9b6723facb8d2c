"""Commands that query a model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from lrbpdn.data import Evaluation
from lrbpdn.model import Model, Ranking, load
from lrbpdn.options import READING_OPTIONS
from lrbpdn_client.client import Client
from lrbpdn_client.commands import feature_flags, flags, output
from lrbpdn_client.commands.cells import rows_and_cols
from lrbpdn_client.commands.service_flags import with_client
from lrbpdn_client.commands.text import visible
from lrbpdn_client.remote import Prediction, RemoteModel

_NOTHING = (
    "Nothing is left to offer. Loosen --where or the other limits; text must match exactly, in case too."
)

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
    With no cells given, each line of the standard input is ROW,COL, with a comma or a tab.
    A header may name them as the model's own file did, or as row,col or user,item.

    \b
    Examples:
      lrbpdn predict movies 42 318 42 1196 --coverage 0.9
      lrbpdn predict factors.npz --json < pairs.csv
    """
    model = _model(client, ref)
    rows, cols = rows_and_cols(cells, lambda: (model if isinstance(model, Model) else client.job(ref)).result)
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
@click.option("--event", "events", multiple=True, metavar="COL", help="The same with no value: a click.")
@feature_flags.features
@click.option(
    "-o",
    "--output",
    "file",
    type=flags.Output(),
    metavar="FILE",
    help="Instead of ROW: write every row's list to this .parquet or .csv file.",
)
@click.option("--include-seen", is_flag=True, help="Also offer columns in which the row has an entry.")
@click.option("--exclude", multiple=True, metavar="COL", help="Never offer this column.")
@click.option("--candidate", "candidates", multiple=True, metavar="COL", help="Offer only these columns.")
@_min_count
@feature_flags.where
@feature_flags.show
@click.option(
    "--explain",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="Name N of the row's entries as reasons.",
)
@with_client
def recommend(
    client: Client, ref: str, row: str | None, entries: tuple[tuple[str, float], ...],
    events: tuple[str, ...], features: dict[str, Any] | None, file: Path | None, include_seen: bool,
    exclude: tuple[str, ...], candidates: tuple[str, ...], explain: int, as_json: bool, **query: Any,
) -> None:  # fmt: skip
    """MODEL is a job id, a name, or a factors file (*.npz), which needs no service.

    \b
    Examples:
      lrbpdn recommend movies 42 -n 5 --explain 2
      lrbpdn recommend movies 42 --where genres=Western --where 'year>=1950' --show year
      lrbpdn recommend factors.npz --entry 318 5 --entry 1196 4.5
      lrbpdn recommend shop --event 318 --features age=31
      lrbpdn recommend shop -n 20 -o lists.parquet
    """
    if (row is not None) + bool(entries or events or features is not None) + (file is not None) != 1:
        raise click.UsageError(
            "Give either ROW; or --entry, --event or --features for a new row; or -o for all."
        )
    for flag, given in {"--exclude": exclude, "--candidate": candidates, "--explain": explain}.items():
        if file and given:
            raise click.UsageError(f"{flag} is for one row's list, and -o writes all. Leave it out.")
    model = _model(client, ref)
    if file:
        model.save_recommendations(file, exclude_seen=not include_seen, **query)
        if as_json:
            output.print_json({"output": str(file)} | _answered(model))
        else:
            output.say(f"Saved every row's list to {file}.")
        return
    query |= {"exclude": exclude, "candidates": candidates or None, "features": features, "explain": explain}
    new_row = _new_row(entries, events)
    ranking = model.recommend(row, entries=new_row, exclude_seen=not include_seen, **query)
    _print_ranking(model, ranking, "col", as_json, {"unknown": ranking.unknown} if new_row else {})
    if ranking.unknown:
        output.print_warnings([f"Left out, as the model does not have them: {_joined(ranking.unknown)}."])
    if not ranking.known:
        output.print_warnings(["The model has no entry of this row. These are the best for an average one."])
    if not len(ranking.ids):
        output.print_warnings([_NOTHING])


@click.command()
@_model_argument
@click.option("--row", metavar="ID", help="Find rows like this one.")
@click.option("--col", metavar="ID", help="Find columns like this one.")
@_count
@_min_count
@feature_flags.where
@feature_flags.show
@with_client
def similar(client: Client, ref: str, row: str | None, col: str | None, as_json: bool, **query: Any) -> None:
    """MODEL is a job id, a name, or a factors file (*.npz), which needs no service.

    \b
    Example:
      lrbpdn similar movies --col 318 --where genres=Drama
    """
    if (row is None) == (col is None):
        raise click.UsageError("Give either --row or --col.")
    model, side = _model(client, ref), "row" if col is None else "col"
    ranking = model.similar(row=row, col=col, **query)
    _print_ranking(model, ranking, side, as_json, {})
    if not ranking.known:
        output.print_warnings([f"The model has no entry of {side} {row or col}, so nothing is like it."])
    elif not len(ranking.ids):
        output.print_warnings([_NOTHING])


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


def _new_row(entries: Sequence[tuple[str, float]], events: Sequence[str]) -> dict[str, Any] | None:
    if entries and events:
        raise click.UsageError("Give every entry a value with --entry, or none with --event.")
    if events:
        return {"cols": events}
    return (
        {"cols": [col for col, _ in entries], "values": [value for _, value in entries]} if entries else None
    )


def _print_ranking(
    model: Model | RemoteModel, ranking: Ranking, side: str, as_json: bool, more: dict[str, Any]
) -> None:
    if as_json:
        axis = model.axes[side == "col"] if isinstance(model, Model) else None
        output.print_json(ranking._as_json(f"{side}s", axis) | more | _answered(model))
        return
    found, titles = ranking.ids.tolist(), ranking.titles
    shown = ranking.features or [{}]
    columns = [(name, [one[name] for one in shown]) for name in shown[0]]
    if titles and (named := [titles.get(id) for id in found]) not in [cells for _, cells in columns]:
        columns.insert(0, ("title", named))
    columns += [(side, found), ("score", [f"{score:.6g}" for score in ranking.scores])]
    if ranking.because is not None:
        columns.append(
            ("because", [[titles.get(id, id) for id in each.tolist()] for each in ranking.because])
        )
    lines = zip(*(map(_joined, cells) for _, cells in columns), strict=True)
    output.print_table([visible(name) for name, _ in columns], lines)


def _joined(cell: object) -> str:
    return "; ".join(map(str, cell)) if isinstance(cell, list) else "" if cell is None else str(cell)
