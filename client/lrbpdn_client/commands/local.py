"""Commands that need no service."""

from pathlib import Path

import click

import lrbpdn
from lrbpdn import workflows
from lrbpdn.io import holds_traces
from lrbpdn.options import READING_OPTIONS, Options
from lrbpdn_client.commands import drawing, flags, output, results
from lrbpdn_client.commands.progress import Display

_STACK_OPTIONS = ("transform", "inline_byte", "crossline_byte", "extend")


@click.command()
@click.argument("file", type=flags.INPUT)
@click.option("-o", "--output", "out", type=flags.Output(), help=flags.OUTPUT_HELP)
@flags.priors_flag
@flags.validation_flag
@flags.feature_flags
@flags.noise_flag
@click.option("--warm-start", type=flags.INPUT, metavar="FILE", help="Start from this factors file.")
@click.option("--cluster", metavar="ADDRESS", help="Share the matrix among this Dask scheduler's workers.")
@flags.json_flag
@flags.option_flags(
    name for name in Options.model_fields if name not in ("warm_start", "prior_job", "distributed")
)
def solve(
    file: Path,
    out: Path | None,
    priors: Path | None,
    validation: Path | None,
    row_features: Path | None,
    col_features: Path | None,
    noise: Path | None,
    warm_start: Path | None,
    cluster: str | None,
    as_json: bool,
    **options: str | None,
) -> None:
    """With no options, the error level and all else is chosen on held-out entries.

    \b
    Examples:
      lrbpdn solve ratings.csv -o factors.npz
      lrbpdn solve ratings.parquet --eta 0.2 --rank 20 --validation test.parquet
      lrbpdn solve tonight.parquet --warm-start factors.npz -o factors.npz
      lrbpdn solve clicks.csv --col-features items.csv -o factors.npz
      lrbpdn solve line.sgy -o filled.sgy
      lrbpdn solve cube.sgy --denoise -o clean.sgy --noise noise.sgy
    """
    parsed = Options.parse(named := flags.given(options))  # Before the solver, which takes a while to load.
    flags.check_outputs(out, noise, parsed, file, validation, row_features, col_features)
    with Display("Reading", quiet=as_json) as display:
        named |= {"priors": priors, "validation": validation, "warm_start": warm_start}
        named |= {"row_features": row_features, "col_features": col_features}
        model = lrbpdn.solve(file, progress=display.report, cluster=cluster, **named)
    if out:
        model.save(out)
    if noise:
        model.save(noise, part="noise")
    if as_json:
        output.print_json(model.result.model_dump(mode="json"))
    else:
        product = "traces" if model.result.traces else "factors"
        results.print_result(model.result, *results.saved({product: out, "noise": noise}))


@click.command()
@click.argument("file", type=flags.INPUT)
@click.option(
    "--filled", type=flags.INPUT, metavar="FILE", help="A solve's output for a stack, to draw beside it."
)
@flags.json_flag
@flags.option_flags((*READING_OPTIONS, *_STACK_OPTIONS))
def inspect(file: Path, filled: Path | None, as_json: bool, **options: str | None) -> None:
    """Its format, its columns, and what is dropped or merged. A fault is the one that a job would meet.

    \b
    Examples:
      lrbpdn inspect ratings.csv
      lrbpdn inspect export.csv --row-column customer --col-column sku --value-column stars
      lrbpdn inspect cube.sgy --filled filled.sgy
    """
    if holds_traces(file):
        _inspect_traces(file, Options.parse(flags.given(options)), filled, as_json)
        return
    if unsuited := [name for name in _STACK_OPTIONS if options[name]] + ["filled"] * bool(filled):
        raise click.UsageError(f"--{unsuited[0].replace('_', '-')} is for seismic traces. Leave it out.")
    found = workflows.inspect(file, Options.parse(flags.given(options)))
    if as_json:
        output.print_json(found.model_dump(mode="json"))
        return
    kind = "complex, of magnitude " if found.complex else ""
    limits = " to ".join(map(output.number, found.value_range))
    output.say(file, "bold")
    output.print_facts(
        [
            results.matrix_fact(found.shape, found.entries),
            *results.reading_facts(found.input),
            ("rows", _first_ids(found.input.ids, found.row_ids, found.shape[0])),
            ("columns", _first_ids(found.input.ids, found.col_ids, found.shape[1])),
            ("values", kind + limits + (", with weights" if found.weighted else "")),
        ]
    )
    output.print_warnings(found.warnings)


def _inspect_traces(file: Path, options: Options, filled: Path | None, as_json: bool) -> None:
    found = workflows.inspect_traces(file, options, filled, drawing.room())
    traces = found.traces
    if as_json:
        grid = traces.model_dump(exclude={"filled", "slices"}) | {"missing": traces.filled}
        output.print_json(found.model_dump(exclude={"traces", "section"}) | grid)
        return
    output.say(file, "bold")
    counts = f"{found.recorded:,} recorded, {traces.filled:,} missing"
    counts += f", {traces.outside:,} outside the survey" if traces.outside else ""
    output.print_facts([results.volume_fact(traces), *results.reading_facts(found.input), ("traces", counts)])
    if found.map and found.section:
        drawing.print_map(found.map)
        drawing.print_section(found.section, found.map.axes, bool(filled))


def _first_ids(kind: str, ids: list[int] | list[str], size: int) -> str:
    return f"{kind} {', '.join(map(repr, ids))}{', …' if size > len(ids) else ''}"
