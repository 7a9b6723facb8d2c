"""The Python client of the lrbpdn service.

Each name loads its module at first use, so that the `lrbpdn` command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lrbpdn_client.client import Client
    from lrbpdn_client.errors import Error, JobError, ServiceError, Unreachable
    from lrbpdn_client.job import Job
    from lrbpdn_client.remote import Prediction, RemoteModel

__all__ = ["Client", "Error", "Job", "JobError", "Prediction", "RemoteModel", "ServiceError", "Unreachable"]

_HOMES = {
    "Client": "client",
    "Job": "job",
    "Prediction": "remote",
    "RemoteModel": "remote",
    **dict.fromkeys(("Error", "JobError", "ServiceError", "Unreachable"), "errors"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'lrbpdn_client' has no attribute {name!r}")
        return getattr(import_module(f"lrbpdn_client.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
