"""A job's result, in words."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lrbpdn.data import HeldOut, Reading, Result, Score, Traces
from lrbpdn_client.commands.output import (
    Fact,
    flags_text,
    number,
    print_facts,
    print_table,
    print_warnings,
    say,
)

_ENDINGS = {
    "target_reached": "Solved.",
    "zero_solution": "No factors were needed: the target is met without them.",
    "rank_too_low": "Stopped short of the target: the rank is too low.",
    "budget_exhausted": "Stopped short of the target: the budget ran out.",
}
_KINDS = {"number": "numbers", "whole": "whole numbers", "yes_no": "yes or no", "category": "categories"}
_KEPT = {"time": "times", "label": "labels", "text": "text, kept as it is", "empty": "no value at all"}
_MOST_SUSPECTS = 10


def print_result(result: Result, *more: Fact) -> None:
    if result.columns is not None:
        _print_table_result(result, *more)
    else:
        say(_ENDINGS[result.stop_reason], "bold green" if result.converged else "bold yellow")
        effort = f"{result.seconds:.2f} s, {result.iterations:,} iterations, {result.sweeps:,} sweeps"
        facts = _volume_facts(result, result.traces) if result.traces else _facts(result)
        print_facts([*facts, ("took", effort), ("options", flags_text(result.options)), *more])
    print_warnings(result.warnings)


def saved(files: Mapping[Any, Path | None], otherwise: str = "not saved: give -o FILE") -> list[Fact]:
    """Where each download went. The first is the job's product, which is told of either way."""
    (product, out), *others = files.items()
    return [(product, out or otherwise), *((what, path) for what, path in others if path)]


def _print_table_result(result: Result, *more: Fact) -> None:
    columns, suspects = result.columns or [], result.suspects or []
    count = sum(column.filled for column in columns)
    say(
        f"Filled in {count:,} {'cell' if count == 1 else 'cells'}." if count else "Nothing to fill in.",
        "bold green",
    )
    notes = reading_facts(result.input) if result.input else []
    print_facts([*notes, ("took", f"{result.seconds:.2f} s"), *more])
    say()
    rows = (
        (
            one.name,
            _KINDS[one.kind],
            f"{one.filled:,}",
            _error(one.kind, one.rmse),
            _error(one.kind, one.baseline_rmse),
        )
        if one.kind in _KINDS
        else (one.name, _KEPT[one.kind], "", "", "")
        for one in columns
    )
    print_table(("column", "holds", "filled", "typical error", "a simple guess's"), rows)
    say(
        "Errors are in each column's units, on given cells that were hidden for a test. The simple guess "
        "is a straight line in a series, and otherwise the mean or the commonest value.",
        "dim",
    )
    if suspects:
        say()
        say(f"Given cells that look wrong, and were kept: {len(suspects):,}.", "bold yellow")
        worst = (
            (one.row, one.column, f"{one.value:.12g}", number(one.expected))
            for one in suspects[:_MOST_SUSPECTS]
        )
        print_table(("row", "column", "given", "expected"), worst)
    if len(suspects) > _MOST_SUSPECTS:
        say("These are the worst. --json lists the others.", "dim")


def _error(kind: str, error: float | None) -> str:
    if error is None:
        return "not known"
    return f"{error:.0%} wrong" if kind in ("yes_no", "category") else f"±{number(float(f'{error:.3g}'))}"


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
    for side, use in (("row", result.row_features), ("column", result.col_features)):
        if use:
            counts = f"{use.matched:,} ids matched, {use.added:,} new, {use.unmatched:,} not in the table"
            taken = ", ".join(f"{name} ({kind})" for name, kind in use.columns.items())
            facts += [(f"{side} features", counts), ("", taken)]
    if (held := result.held_out) and held.rmse is None:
        facts.append(("held out", _lists(held)))
    elif held:
        baselines = f"biases alone {number(held.biases_rmse)}, the mean {number(held.mean_rmse)}"
        facts.append(("held out", f"RMSE {number(held.rmse)} ({baselines})"))
    if score := result.validation:
        snr = "" if score.snr_db is None else f", SNR {score.snr_db:.1f} dB"
        quality = _lists(score) if score.rmse is None else f"RMSE {number(score.rmse)}{snr}"
        facts.append(("validation", f"{quality}, on {score.entries:,} entries"))
    return facts + _bad_shots(result)


def _lists(score: HeldOut | Score) -> str:
    if score.ndcg is None:
        return "no score, since the lists could hold none of them"
    ours = f"nDCG {number(score.ndcg)}, recall {number(score.recall)} in the top 20"
    alone = "" if score.factors_ndcg is None else f"; the factors alone: nDCG {number(score.factors_ndcg)}"
    return f"{ours} (popularity: {number(score.popular_ndcg)} and {number(score.popular_recall)}{alone})"


def volume_fact(traces: Traces) -> Fact:
    sources, receivers, stack = (
        " × ".join(f"{size:,}" for size in grid)
        for grid in (traces.sources, traces.receivers, traces.grid or ())
    )
    samples = f"{traces.samples:,} samples of {number(1000 * traces.dt)} ms"
    if traces.grid:
        return "cube" if len(traces.grid) == 2 else "section", f"{stack} traces, {samples}"
    return "volume", f"{sources} sources, {receivers} receivers, {samples}"


def _volume_facts(result: Result, traces: Traces) -> list[Fact]:
    facts = [volume_fact(traces), *(reading_facts(result.input) if result.input else [])]
    facts += [("filled in", f"{traces.filled:,} traces, from {result.entries:,}"), *_bad_shots(result)]
    if traces.outside:
        facts.append(("outside", f"{traces.outside:,} traces beyond the survey's edge, left dead"))
    if result.options.get("denoise"):
        facts.append(("denoised", "the recorded traces are replaced by their fit"))
    if slices := traces.slices:
        band = (
            f"{len(slices):,} slices from {number(slices[0].frequency)} to {number(slices[-1].frequency)} Hz"
        )
        facts.append(("fit", f"{band}, rank up to {result.rank}, misfit {number(result.misfit)}"))
    if (held := result.held_out) and held.rmse and held.mean_rmse:
        snr = 20 * math.log10(held.mean_rmse / held.rmse)
        where = "on the traces" if traces.grid else "at the frequencies"
        facts.append(("held out", f"SNR {snr:.1f} dB, {where} that the options were chosen on"))
    return facts


def _bad_shots(result: Result) -> list[Fact]:
    return (
        [] if result.bad_shots is None else [("bad shots", ", ".join(map(str, result.bad_shots)) or "none")]
    )
