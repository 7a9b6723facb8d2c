"""Filling in a table, here or on a service."""

from pathlib import Path

import click

import lrbpdn
from lrbpdn.errors import OptionError
from lrbpdn.options import Options
from lrbpdn_client import formats
from lrbpdn_client.commands import flags, output, results
from lrbpdn_client.commands.progress import Display


def _is_for_tables(name: str) -> bool:
    try:
        Options().updated(**{name: True}).check_kind("table")
    except OptionError:
        return False
    return name not in ("layout", "row_column", "col_column", "value_column")


_FIRST = ("missing", "sheet", "encoding", "time_column", "add_times", "period", "coverage")


@click.command()
@click.argument("file", type=flags.INPUT)
@click.option(
    "-o", "--output", "out", type=flags.Output(), help="Save the whole table here: .csv, .xlsx or .parquet."
)
@click.option("--cells", type=flags.Output(), help="Save each filled cell here, with its bounds, as CSV.")
@click.option("--url", metavar="URL", help="Send it to this service. Without it, the work is done here.")
@click.option("--api-key", metavar="KEY", help="For --url. Default LRBPDN_API_KEY.")
@flags.json_flag
@flags.option_flags(dict.fromkeys([*_FIRST, *filter(_is_for_tables, Options.model_fields)]))
def fill(
    file: Path,
    out: Path | None,
    cells: Path | None,
    url: str | None,
    api_key: str | None,
    as_json: bool,
    **options: str | None,
) -> None:
    """FILE is CSV, xlsx or parquet. All else in it stays as it is, and no option is needed.

    \b
    Examples:
      lrbpdn fill meters.csv -o whole.csv
      lrbpdn fill parts.xlsx --missing -999 -o whole.xlsx --cells filled.csv
      lrbpdn fill meters.csv -o whole.csv --url http://localhost:8000
    """
    flags.check_output(out, file)
    flags.check_output(cells, file, out)
    if api_key and url is None:
        raise click.UsageError("--api-key is for a service. Give --url too, or leave it out.")
    Options.parse(named := flags.given(options))
    if url is not None:
        from lrbpdn_client.client import Client  # Local work needs no HTTP.
        from lrbpdn_client.commands.jobs import see_through

        if out:
            formats.table_format(out, file.name)
        with Client(url, api_key) as client:
            with Display("Uploading", quiet=as_json) as display:
                job = client.submit(table=file, on_upload=display.upload, **named)
            see_through(client, job, {"table": out, "cells": cells}, as_json)
        return
    with Display("Reading", quiet=as_json, plain=True) as display:
        filled = lrbpdn.fill(file, progress=display.report, **named)
    if out:
        filled.save(out)
    if cells:
        filled.save_cells(cells)
    if as_json:
        output.print_json(filled.result.model_dump(mode="json"))
    else:
        results.print_result(filled.result, *results.saved({"table": out, "cells": cells}))
