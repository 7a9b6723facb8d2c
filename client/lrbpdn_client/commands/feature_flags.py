"""The flags that speak of a table of features: --where, --show and --features."""

import json
import re
from typing import Any

import click

_CONDITION = re.compile(r"(.+?)([<>]?=)(.*)", re.DOTALL)
_ENDS = {">=": "min", "<=": "max"}


def _cells(_: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any] | None:
    """The query's object. Values stay text, which the model reads as their column's cells were read."""
    if len(texts) == 1 and texts[0].lstrip().startswith("{"):
        try:
            return dict(json.loads(texts[0]))
        except ValueError as error:
            raise click.BadParameter(f"It begins as a JSON object, but is none: {error}.") from None
    values: dict[str, list[str]] = {}
    ranges: dict[str, dict[str, str]] = {}
    for text in texts:
        match = _CONDITION.fullmatch(text)
        if not match or (match[2] in _ENDS and flag.name != "where"):
            forms = "NAME=VALUE, NAME>=MIN or NAME<=MAX" if flag.name == "where" else "NAME=VALUE"
            raise click.BadParameter(f"{text!r:.80} is not {forms}, or one JSON object.")
        name, sign, value = match[1].strip(), match[2], match[3].strip()
        if sign in _ENDS:
            ranges.setdefault(name, {})[_ENDS[sign]] = value
        else:
            values.setdefault(name, []).append(value)
        if name in values and name in ranges:
            raise click.BadParameter(f"{name!r:.80} has both values and a range. Give one or the other.")
    return {name: given[0] if len(given) == 1 else given for name, given in values.items()} | ranges or None


where = click.option(
    "--where",
    multiple=True,
    callback=_cells,
    metavar="CONDITION",
    help="Offer only those whose features have NAME=VALUE, NAME>=MIN or NAME<=MAX. "
    "Several values for one name mean any of them.",
)
features = click.option(
    "--features",
    multiple=True,
    callback=_cells,
    metavar="NAME=VALUE",
    help="Instead of ROW: a feature of a new row. Give it once for each.",
)
show = click.option(
    "--show",
    multiple=True,
    callback=lambda _context, _flag, names: list(names) or None,
    metavar="NAME",
    help="Add this column of the features.",
)
