"""Flags that several commands take. Those of a job's options are made from the `Options` model."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from lrbpdn.options import Options
from lrbpdn_client.commands.exits import JSON
from lrbpdn_client.formats import check_binary

Function = TypeVar("Function", bound=Callable[..., Any])

INPUT = click.Path(exists=True, path_type=Path)
OUTPUT_HELP = "Save the factors here, as npz; or the filled traces, in the format that they came in."


class Output(click.Path):
    """A file that can be written, checked before the work that it is to hold."""

    def __init__(self) -> None:
        super().__init__(dir_okay=False, writable=True, readable=False, path_type=Path)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        folder = Path(value).parent
        if not folder.is_dir():
            self.fail(f"The folder {str(folder)!r} does not exist. Make it first.", param, ctx)
        if not (Path(value).exists() or os.access(folder, os.W_OK)):
            self.fail(f"The folder {str(folder)!r} cannot be written to. Choose another.", param, ctx)
        return super().convert(value, param, ctx)


def check_output(output: Path | None, *inputs: Path | None) -> None:
    def same(one: Path, other: Path) -> bool:
        return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()

    if output and any(path and same(output, path) for path in inputs):
        raise click.UsageError(f"The output would replace the data in {str(output)!r}. Give another name.")


def check_outputs(out: Path | None, noise: Path | None, options: Options, *inputs: Path | None) -> None:
    """Those of `solve` and `submit`, before the work that they are to hold."""
    check_output(out, *inputs)
    check_output(noise, out, *inputs)
    check_binary(out)
    check_binary(noise)
    if noise and not options.denoise:
        raise click.UsageError("--noise saves what denoise takes out. Add --denoise.")


def _remember_json(ctx: click.Context, _: click.Parameter, value: bool) -> bool:
    ctx.meta[JSON] = value
    return value


json_flag = click.option(
    "--json", "as_json", is_flag=True, callback=_remember_json, help="Print JSON, for scripts."
)
priors_flag = click.option(
    "--priors", type=INPUT, metavar="FILE", help="Prior directions: an npz with U or V, or a factors file."
)
validation_flag = click.option(
    "--validation", type=INPUT, metavar="FILE", help="Entries to score the model on. They are never fitted."
)
noise_flag = click.option("--noise", type=Output(), help="With --denoise: save what was taken out here.")


def feature_flags(function: Function) -> Function:
    for side, help in (
        ("col", "The same for the columns, such as items with their titles and genres."),
        ("row", "A table that describes the rows, such as users, with their ids in its first column."),
    ):
        function = click.option(f"--{side}-features", type=INPUT, metavar="FILE", help=help)(function)
    return function


def option_flags(names: Iterable[str]) -> Callable[[Function], Function]:
    """A flag for each of these options. Its text goes to `Options.parse`, as a form field's does."""

    def decorate(function: Function) -> Function:
        for name in reversed(list(names)):
            field = Options.model_fields[name]
            # `--biases` alone means true.
            bare: dict[str, Any] = (
                {"is_flag": False, "flag_value": "true"} if bool in get_args(field.annotation) else {}
            )
            help = f"{field.description} [{Options.accepts(name)}]"
            flag = click.option(f"--{name.replace('_', '-')}", metavar="VALUE", help=help, **bare)
            function = flag(function)
        return function

    return decorate


def given(options: dict[str, str | None]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
