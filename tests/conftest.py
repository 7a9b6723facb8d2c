"""The real service, shared by every test that does not harm it."""

import pytest

from tests.harness import Server

KEYS = {"ann": "ann-key-4f1c", "bob": "bob-key-9e27"}


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`lrbpdn serve` with one worker and no keys. Cancel what you leave running."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def keyed_server(tmp_path_factory):
    """The same with the `keys` of two owners. Its own requests are ann's."""
    keys = ",".join(f"{owner}:{key}" for owner, key in KEYS.items())
    settings = {"api_keys": keys, "cors_origins": "https://dashboard.example", "log_level": "debug"}
    with Server(tmp_path_factory.mktemp("keyed"), KEYS["ann"], **settings) as running:
        running.keys = KEYS
        yield running
