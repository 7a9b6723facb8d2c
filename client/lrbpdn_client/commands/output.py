"""Printing for people and for scripts. Results go to stdout, and all else to stderr."""

import json
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lrbpdn_client.commands.text import visible
from lrbpdn_client.fields import field_text

Fact = tuple[str, object]


def console(stderr: bool = False) -> Console:
    """One that reads no markup in what it prints, and folds no line that goes to a pipe."""
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 10_000
    return made


def say(text: object = "", style: str = "", *, stderr: bool = False) -> None:
    console(stderr).print(Text(visible(text), style), soft_wrap=True)


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2))


def print_facts(facts: Iterable[Fact]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for label, value in facts:
        table.add_row(f"  {label}", visible(value))
    _print(table)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], whole: int = 0) -> None:
    """On a narrow terminal the first `whole` columns stay whole, so that an id can be copied."""
    table = Table(box=None, pad_edge=False, header_style="dim")
    for place, heading in enumerate(headings):
        table.add_column(heading, no_wrap=place < whole, overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else visible(cell) for cell in row))
    _print(table)


def _print(table: Table) -> None:
    out = console()
    with out.capture() as captured:
        out.print(table)
    for line in captured.get().splitlines():
        click.echo(line.rstrip(), color=True)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow", stderr=True)


def flags_text(options: dict[str, Any]) -> str:
    """Options as they would be typed."""
    return " ".join(
        f"--{name.replace('_', '-')} {shlex.quote(_flag_value(value))}" for name, value in options.items()
    )


def _flag_value(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else field_text(value)


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
