"""Commands that run the service. Each loads only the role that it runs."""

from pathlib import Path

import click

from lrbpdn_client.commands.output import print_facts, say

_host = click.option("--host", help="The address to listen on. Default LRBPDN_HOST, or 127.0.0.1.")
_port = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="Default LRBPDN_PORT, or 8000. 0 takes a free one.",
)


@click.command()
@_host
@_port
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where jobs and results are kept. Default LRBPDN_DATA_DIR, or ./lrbpdn-data.",
)
@click.option("--workers", type=click.IntRange(1), metavar="N", help="How many jobs run at once.")
@click.option("--demo", is_flag=True, help="Also make a sample, submit it and show how it went.")
def serve(host: str | None, port: int | None, data_dir: Path | None, workers: int | None, demo: bool) -> None:
    """Nothing else need be installed. Ctrl-C stops them all, and jobs go on at the next start.

    \b
    Examples:
      lrbpdn serve --demo
      lrbpdn serve --port 9000 --data-dir /srv/lrbpdn --workers 4
      LRBPDN_API_KEYS=team:SECRET lrbpdn serve --host 0.0.0.0
    """
    from lrbpdn_service import supervisor

    def on_ready(url: str) -> None:
        say(f"lrbpdn is running at {url}", "bold")
        if demo:
            from lrbpdn_client.commands.demo import run_demo

            run_demo(url, data_dir)
        print_facts([("dashboard", f"{url}/"), ("API docs", f"{url}/docs"), ("to stop", "Ctrl-C")])

    supervisor.serve(host=host, port=port, data_dir=data_dir, workers=workers, on_ready=on_ready)


@click.command()
@_host
@_port
def api(host: str | None, port: int | None) -> None:
    """It uses LRBPDN_REDIS_URL, and LRBPDN_STORAGE_URL: a folder or s3://. Run as many as you need.

    \b
    Example:
      LRBPDN_REDIS_URL=redis://queue:6379 LRBPDN_STORAGE_URL=s3://bucket/lrbpdn lrbpdn api
    """
    from lrbpdn_service.server import run_api

    run_api(host=host, port=port)


@click.command()
def worker() -> None:
    """It uses the same Redis and storage as the API. Run as many as you need.

    \b
    Example:
      LRBPDN_REDIS_URL=redis://queue:6379 LRBPDN_STORAGE_URL=s3://bucket/lrbpdn lrbpdn worker
    """
    from lrbpdn_worker.main import run_worker

    run_worker()
