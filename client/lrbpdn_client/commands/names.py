"""Commands on the names of models."""

import click

from lrbpdn_client.client import Client
from lrbpdn_client.commands import output
from lrbpdn_client.commands.service_flags import with_client


@click.command()
@click.argument("name")
@click.argument("job_id", metavar="[JOB]", required=False)
@click.option("--remove", is_flag=True, help="Remove the name. Its job stays.")
@click.option("--if-match", metavar="JOB", help="Move it only if it still points to this job id.")
@with_client
def name(
    client: Client, name: str, job_id: str | None, remove: bool, if_match: str | None, as_json: bool
) -> None:
    """Programs query the name, and none of their requests fails when it moves to another job.

    \b
    Examples:
      lrbpdn name movies JOB
      lrbpdn name movies --remove
    """
    if (job_id is None) != remove:
        raise click.UsageError("Give either JOB or --remove.")
    if remove and if_match is not None:
        raise click.UsageError("--if-match is for a move. Leave it out with --remove.")
    if job_id is None:
        client.unname_model(name)
    else:
        job_id = client.job(job_id).id  # It may be another name.
        client.name_model(name, job_id, if_match=if_match)
    if as_json:
        output.print_json({"name": name, "job": job_id})
    else:
        output.say(f"The name {name} is removed." if remove else f"The name {name} points to job {job_id}.")


@click.command()
@with_client
def models(client: Client, as_json: bool) -> None:
    """\b
    Example:
      lrbpdn models
    """
    named = client.models()
    if as_json:
        output.print_json({"models": [{"name": name, "job": job} for name, job in named.items()]})
    elif named:
        output.print_table(("job", "name"), ((job, name) for name, job in named.items()), whole=1)
    else:
        output.say("No model has a name yet. Try `lrbpdn name NAME JOB`.")


@click.command()
@click.argument("name")
@with_client
def history(client: Client, name: str, as_json: bool) -> None:
    """The present one is first. To go back, point the name at an earlier one.

    \b
    Example:
      lrbpdn history movies
    """
    moves = client.history(name)
    if as_json:
        output.print_json({"history": [{"job": job, "at": at and at.isoformat()} for job, at in moves]})
    else:
        rows = ((job, f"{at.astimezone():%Y-%m-%d %H:%M}" if at else "") for job, at in moves)
        output.print_table(("job", "since"), rows, whole=1)
