"""The dashboard: static files that use the public API like any other client."""

from lrbpdn_service.dashboard.files import mount

__all__ = ["mount"]
