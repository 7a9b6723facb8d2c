"""The `lrbpdn` command. A subcommand's module is loaded only when that one is run."""

from difflib import get_close_matches
from importlib import import_module
from inspect import cleandoc
from typing import Any

import click

from lrbpdn_client.commands.exits import MEANINGS, reported

# Heading → command → its module, and the first line of its help.
_COMMANDS = {
    "Run the service": {
        "serve": ("running", "Run the API, the workers and Redis together."),
        "api": ("running", "Run the API alone."),
        "worker": ("running", "Run a worker alone."),
    },
    "Work here, with no service": {
        "solve": ("local", "Complete a matrix on this machine."),
        "fill": ("tables", "Fill in the empty cells of a table: CSV, xlsx or parquet."),
        "inspect": ("local", "Show how a file is read, without solving."),
    },
    "Jobs of a service": {
        "submit": ("jobs", "Upload a job, show its progress and download its factors."),
        "jobs": ("jobs", "List your jobs, newest first."),
        "status": ("jobs", "Show a job, or wait for it."),
        "download": ("jobs", "Save a job's factors, its table or its traces."),
        "cancel": ("jobs", "Stop a job."),
        "delete": ("jobs", "Remove a job and its files."),
    },
    "Models": {
        "predict": ("models", "Give the values at some cells."),
        "recommend": ("models", "Give the best columns for a row."),
        "similar": ("models", "Give the nearest rows or columns."),
        "evaluate": ("models", "Score a model on entries, beside the baselines or another model."),
        "name": ("names", "Point a stable name at a job's model."),
        "models": ("names", "List the names, and their jobs."),
        "history": ("names", "List the jobs that a name has pointed to."),
    },
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for section in _COMMANDS.values() for name in section]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for section in _COMMANDS.values():
            if cmd_name in section and cmd_name not in self.commands:
                module, summary = section[cmd_name]
                command: click.Command = getattr(import_module(f"{__name__}.{module}"), cmd_name)
                command.help = f"{summary}\n\n{cleandoc(command.help or '')}"
                self.add_command(command)
        return self.commands.get(cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        names = self.list_commands(ctx)
        if args[0] not in names and not args[0].startswith("-") and not ctx.resilient_parsing:
            nearest = get_close_matches(args[0], names, n=1)
            ctx.fail(f"No such command {args[0]!r}." + (f" Did you mean {nearest[0]!r}?" if nearest else ""))
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for heading, section in _COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), summary) for name, (_, summary) in section.items()])
        with formatter.section("Exit codes"):
            formatter.write_dl([(str(code).ljust(width), meaning) for code, meaning in MEANINGS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        with reported(ctx):
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="lrbpdn", message="lrbpdn %(version)s")
def main() -> None:
    """Fill in the missing entries of a matrix: ratings, sensor readings, seismic data.

    \b
    Examples:
      lrbpdn fill meters.csv -o whole.csv
      lrbpdn serve --demo
      lrbpdn submit ratings.csv -o factors.npz
      lrbpdn solve ratings.csv -o factors.npz
      lrbpdn recommend factors.npz 42
    """
