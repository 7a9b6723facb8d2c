"""`lrbpdn serve`: the API, workers and an embedded Redis server, together."""

from lrbpdn_service.supervisor.run import serve

__all__ = ["serve"]
