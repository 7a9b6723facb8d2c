"""From an exception to one line and an exit code."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import click

from lrbpdn_client.commands.text import visible
from lrbpdn_client.errors import Error, JobError, ServiceError, Unreachable

JOB_FAILED, BAD_CALL, NO_SERVICE, INTERRUPTED = 1, 2, 3, 130
MEANINGS = {
    0: "Done.",
    JOB_FAILED: "The job failed or was canceled.",
    BAD_CALL: "A bad call: an option, a file, an id or a key.",
    NO_SERVICE: "No service or cluster answers, or it cannot take the request now.",
    INTERRUPTED: "Interrupted. A job that was submitted goes on.",
}
JSON = "lrbpdn.json"
"""The key of click's `Context.meta` that says whether --json was given."""


@contextmanager
def reported(ctx: click.Context) -> Iterator[None]:
    try:
        yield
    except Error as error:
        _exit(ctx, error)
    except BrokenPipeError:
        raise  # click ends quietly on it.
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        _exit(ctx, Error(cause, "file_error"))
    except KeyboardInterrupt as interrupt:
        click.echo(f"Interrupted.{_notes(interrupt)}", err=True)
        ctx.exit(INTERRUPTED)
    except click.UsageError as error:
        error.message = visible(error.message)  # type: ignore[misc]
        raise


def _exit(ctx: click.Context, error: Error) -> NoReturn:
    if ctx.meta.get(JSON) and not isinstance(error, JobError):  # A job is printed whole, with its error.
        problem = {"code": error.code, "detail": error.detail, "field": error.field}
        click.echo(json.dumps({"error": problem}, indent=2))
    status = error.status if isinstance(error, ServiceError) else 0
    fix = " Here, set LRBPDN_API_KEY." if status == 401 else _notes(error)
    click.echo(f"{click.style('Error:', fg='red', bold=True)} {visible(error.detail)}{fix}", err=True)
    away = error.code in ("unexpected_reply", "cluster_unavailable") and not isinstance(error, JobError)
    if isinstance(error, Unreachable) or status >= 500 or status == 429 or away:
        ctx.exit(NO_SERVICE)
    ctx.exit(JOB_FAILED if isinstance(error, JobError) else BAD_CALL)


def _notes(error: BaseException) -> str:
    return "".join(f" {visible(note)}" for note in getattr(error, "__notes__", ()))
