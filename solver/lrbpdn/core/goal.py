"""What a fit is asked for, what it may spend, and how it ended."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from lrbpdn.core.factors import Factors
from lrbpdn.result import StopReason


@dataclass(frozen=True)
class Start:
    """Factors to go on from, and their multiplier where it is known."""

    factors: Factors
    lam: float | None = None
    sweeps: int = 0
    """How many it took to get here."""


@dataclass(frozen=True)
class Goal:
    """One of `eta` and `lam` is set."""

    eta: float | None
    lam: float | None
    most: int
    """The most columns."""
    grow: bool
    """Whether to start with fewer than `most` even when λ is given."""
    max_sweeps: int
    tolerance: float = 1e-3
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    init: str = "random"
    observe: Callable[[float, float, int, Start], None] = field(default=lambda *_: None)
    """Called at each τ iteration with τ, the misfit, the rank and the state."""

    def spent(self, sweeps: int) -> bool:
        return sweeps >= self.max_sweeps or time.monotonic() >= self.deadline


@dataclass(frozen=True)
class Fit:
    factors: Factors
    """Balanced, with no spare column."""
    lam: float | None
    phi: float
    stop_reason: StopReason
    sweeps: int

    @property
    def converged(self) -> bool:
        return self.stop_reason in ("target_reached", "zero_solution")
