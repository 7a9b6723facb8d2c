"""The flags of every command that speaks to a service."""

import functools
from collections.abc import Callable
from typing import Any

import click

from lrbpdn_client.client import Client
from lrbpdn_client.commands.flags import json_flag


def with_client(function: Callable[..., None]) -> Callable[..., None]:
    """Add --url, --api-key and --json, and call the function with a client as its first argument."""

    @click.option("--url", metavar="URL", help="The service. Default LRBPDN_URL, or http://localhost:8000.")
    @click.option("--api-key", metavar="KEY", help="Default LRBPDN_API_KEY, which other users cannot see.")
    @json_flag
    @functools.wraps(function)
    def command(url: str | None, api_key: str | None, **arguments: Any) -> None:
        with Client(url, api_key) as client:
            function(client, **arguments)

    return command
