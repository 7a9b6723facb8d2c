import socket

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lrbpdn_client import Client
from tests.harness import sample


@pytest.fixture(autouse=True)
def absent_url(monkeypatch):
    """An address that refuses connections. It is the default, so that no test reaches a stranger's port."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}"
        monkeypatch.setenv("LRBPDN_URL", url)
        monkeypatch.delenv("LRBPDN_API_KEY", raising=False)
        yield url


@pytest.fixture
def client(server):
    with Client(server.url) as connected:
        yield connected


@pytest.fixture(scope="session")
def ratings(tmp_path_factory):
    path = tmp_path_factory.mktemp("ratings") / "ratings.parquet"
    pq.write_table(pa.table(sample()), path)
    return path
