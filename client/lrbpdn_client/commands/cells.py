"""The cells that `predict` is asked for, as arguments or on the standard input."""

import csv
import sys
from collections.abc import Callable, Sequence

import click

from lrbpdn.data import Result


def rows_and_cols(
    arguments: Sequence[str], fitted: Callable[[], Result | None]
) -> tuple[list[str], list[str]]:
    """`fitted` gives the model's result, which has the names that a header may use."""
    pairs: Sequence[Sequence[str]] = [arguments[at : at + 2] for at in range(0, len(arguments), 2)]
    if not arguments and not sys.stdin.isatty():
        try:
            pairs = _below_header(_split(sys.stdin.read()), fitted)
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


def _below_header(lines: list[list[str]], fitted: Callable[[], Result | None]) -> list[list[str]]:
    """A first line that names the rows and the columns says where they are. Any other is a cell."""
    names = [name.strip().casefold() for name in lines[0]] if lines else []
    if not names or any(map(str.isdecimal, names)):
        return lines
    own = result.input.columns if (result := fitted()) and result.input else {}
    for header in ((own.get("row", "row"), own.get("col", "col")), ("row", "col"), ("user", "item")):
        if all(name.casefold() in names for name in header):
            places = [names.index(name.casefold()) for name in header]
            return [[line[at] for at in places if at < len(line)] for line in lines[1:]]
    return lines
