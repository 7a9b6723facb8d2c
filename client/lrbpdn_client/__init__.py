"""The Python client of the lrbpdn service."""

from typing import TYPE_CHECKING

from lrbpdn_client.errors import Error, JobError, ServiceError, Unreachable

__all__ = ["Client", "Error", "Job", "JobError", "Prediction", "RemoteModel", "ServiceError", "Unreachable"]

if TYPE_CHECKING:
    from lrbpdn_client.client import Client
    from lrbpdn_client.job import Job
    from lrbpdn_client.remote import Prediction, RemoteModel
else:

    def __getattr__(name: str) -> object:
        """These bring NumPy and httpx, which `lrbpdn --help` does without. So they load at first use."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from lrbpdn_client import client, remote

        return getattr(client, name, None) or getattr(remote, name)

    def __dir__() -> list[str]:
        return __all__
