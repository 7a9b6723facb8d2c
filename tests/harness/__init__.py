"""The real service as processes on loopback, for tests and benchmarks.

`Server` is `lrbpdn serve`. `Cluster` is Redis, APIs and workers, each started and killed on its own.
Both are an `Api`: an httpx client with a few shorthands.
"""

from tests.harness.api import Api, refusal
from tests.harness.processes import Cluster, Server, until
from tests.harness.samples import ENDLESS, QUICK, npz, sample

__all__ = ["ENDLESS", "QUICK", "Api", "Cluster", "Server", "npz", "refusal", "sample", "until"]
