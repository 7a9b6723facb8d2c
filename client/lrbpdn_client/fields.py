"""Options as text."""

from typing import Any


def field_text(value: Any) -> str:
    """An option's JSON value as a form field or a flag takes it."""
    if isinstance(value, list):
        return ",".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
