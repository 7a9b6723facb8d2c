"""The cells that `predict` is asked for, as arguments or on the standard input."""

import csv
import sys
from collections.abc import Sequence

import click

from lrbpdn.io.names import likely_role, usual_role


def rows_and_cols(arguments: Sequence[str]) -> tuple[list[str], list[str]]:
    pairs: Sequence[Sequence[str]] = [arguments[at : at + 2] for at in range(0, len(arguments), 2)]
    if not arguments and not sys.stdin.isatty():
        try:
            pairs = _below_header(_split(sys.stdin.read()))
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


def _split(text: str) -> list[list[str]]:
    """By tabs where every line has one and commas do not make pairs, since an id may hold either."""
    lines = [line for line in text.removeprefix("\ufeff").splitlines() if line]
    cells = list(csv.reader(lines))
    if all("\t" in line for line in lines) and any(len(line) != 2 for line in cells):
        return list(csv.reader(lines, delimiter="\t"))
    return cells


def _below_header(lines: list[list[str]]) -> list[list[str]]:
    """A first line that names the rows and the columns says where they are. Any other is a cell."""
    names = lines[0] if lines else []
    roles = [likely_role(name) for name in names]
    if roles.count("row") != 1 or roles.count("col") != 1 or not any(map(usual_role, names)):
        return lines
    places = roles.index("row"), roles.index("col")
    return [[line[at] for at in places if at < len(line)] for line in lines[1:]]
