"""What the client raises. Each is an `lrbpdn.Error`, with `code`, `detail` and `field`."""

from lrbpdn.errors import Error

__all__ = ["Error", "JobError", "ServiceError", "Unreachable"]


class ServiceError(Error):
    """The service refused a request."""

    status: int
    """The HTTP status."""


class JobError(Error):
    """A job failed or was canceled."""

    job_id: str


class Unreachable(Error, ConnectionError):
    """No service answers."""

    default_code = "unreachable"
