"""Printing for people and for scripts. Results go to stdout, and all else to stderr."""

import json
import math
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from lrbpdn.data import Reading, Result, Traces
from lrbpdn_client.commands.text import visible
from lrbpdn_client.fields import field_text

Fact = tuple[str, object]

_ENDINGS = {
    "target_reached": "Solved.",
    "zero_solution": "No factors were needed: the target is met without them.",
    "rank_too_low": "Stopped short of the target: the rank is too low.",
    "budget_exhausted": "Stopped short of the target: the budget ran out.",
}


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


def print_result(result: Result, *more: Fact) -> None:
    say(_ENDINGS[result.stop_reason], "bold green" if result.converged else "bold yellow")
    effort = f"{result.seconds:.2f} s, {result.iterations:,} iterations, {result.sweeps:,} sweeps"
    facts = _volume_facts(result, result.traces) if result.traces else _facts(result)
    print_facts([*facts, ("took", effort), ("options", flags_text(result.options)), *more])
    print_warnings(result.warnings)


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


def matrix_fact(shape: tuple[int, int], entries: int) -> Fact:
    rows, cols = shape
    return "matrix", f"{rows:,} × {cols:,}, {entries:,} entries ({100 * entries / rows / cols:.3g}%)"


def reading_facts(reading: Reading) -> list[Fact]:
    columns = ", ".join(f"{role} = {name}" for role, name in reading.columns.items() if role != name)
    return [
        ("read as", reading.format + (f": {columns}" if columns else "")),
        *(("", note) for note in reading.notes),
        *([("dropped", f"{reading.dropped:,} entries with no value")] if reading.dropped else []),
        *([("merged", f"{reading.merged:,} entries that repeat a cell")] if reading.merged else []),
    ]


def _facts(result: Result) -> list[Fact]:
    bound = f" (lower bound {number(result.lower_bound)})" if result.converged and result.lower_bound else ""
    facts: list[Fact] = [
        matrix_fact(result.shape, result.entries),
        *(reading_facts(result.input) if result.input else []),
        ("fit", f"rank {result.rank}, misfit {number(result.misfit)}, τ {number(result.tau)}{bound}"),
    ]
    if held := result.held_out:
        baselines = f"biases alone {number(held.biases_rmse)}, the mean {number(held.mean_rmse)}"
        facts.append(("held out", f"RMSE {number(held.rmse)} ({baselines})"))
    if score := result.validation:
        snr = "" if score.snr_db is None else f", SNR {score.snr_db:.1f} dB"
        facts.append(("validation", f"RMSE {number(score.rmse)}{snr}, on {score.entries:,} entries"))
    return facts + _bad_shots(result)


def volume_fact(traces: Traces) -> Fact:
    sources, receivers = (
        " × ".join(f"{size:,}" for size in grid) for grid in (traces.sources, traces.receivers)
    )
    samples = f"{traces.samples:,} samples of {number(1000 * traces.dt)} ms"
    return "volume", f"{sources} sources, {receivers} receivers, {samples}"


def _volume_facts(result: Result, traces: Traces) -> list[Fact]:
    facts = [volume_fact(traces), *(reading_facts(result.input) if result.input else [])]
    facts += [("filled in", f"{traces.filled:,} traces, from {result.entries:,}"), *_bad_shots(result)]
    if slices := traces.slices:
        band = (
            f"{len(slices):,} slices from {number(slices[0].frequency)} to {number(slices[-1].frequency)} Hz"
        )
        facts.append(("fit", f"{band}, rank up to {result.rank}, misfit {number(result.misfit)}"))
    if (held := result.held_out) and held.rmse and held.mean_rmse:
        snr = 20 * math.log10(held.mean_rmse / held.rmse)
        facts.append(("held out", f"SNR {snr:.1f} dB, at the frequencies that the options were chosen on"))
    return facts


def _bad_shots(result: Result) -> list[Fact]:
    return (
        [] if result.bad_shots is None else [("bad shots", ", ".join(map(str, result.bad_shots)) or "none")]
    )


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"
