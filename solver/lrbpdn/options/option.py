"""What the declaration of an option says, beside its type."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Tries:
    """The values that the search tries for an option, a step up or down at a time."""

    turn: int
    """Options that tend to gain most come first."""
    values: tuple[Any, ...]
    start: Any = None
    """Where that is not the default."""
    where: str | None = None
    """What the data must be like: a trait that search/space.py or a workflow finds."""
    needs: tuple[str, ...] = ()
    """The option changes nothing unless one of these options, or traits, is on."""
    in_norm: bool = True
    """Whether it changes the norm, and with it the best ridge."""


@dataclass(frozen=True)
class Option:
    """An option's help text, with an example of a value."""

    help: str
    example: Any
    default: Any = None
    tries: Tries | None = None
    takes: str | None = None
    """Its values in words, where its type does not say enough."""
    only: tuple[str, ...] = ("entries", "traces", "table")
    """The kinds of job that take it."""
    scale_of: tuple[str, int] | None = None
    """For the scale of a penalty: that penalty, and the power of the data's units that the option has."""
