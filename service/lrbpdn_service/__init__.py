"""The HTTP API, and the supervisor behind `lrbpdn serve`."""
