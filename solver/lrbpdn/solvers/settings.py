"""What a fit is asked for, what it may spend, and how it ended."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

from lrbpdn.data import StopReason
from lrbpdn.data.shares import Reduction
from lrbpdn.options import Spec
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.problem import Problem


@dataclass(frozen=True)
class Start:
    """Factors to go on from, and their multiplier where it is known."""

    factors: Factors
    lam: float | None = None
    sweeps: int = 0
    """How many it took to get here."""


Observer = Callable[[float, float, int, Start], None]
"""Called at each τ iteration with τ, the misfit, the rank and the state."""


@dataclass(frozen=True)
class SolverSettings:
    """The target, the rank and the budget of one fit, in the solver's units. One of η and λ is set."""

    eta: float | None
    lam: float | None
    max_rank: int
    grow: bool
    """Whether to start with fewer than `max_rank` columns."""
    max_sweeps: int
    tolerance: float = 1e-3
    init: str = "random"
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    observe: Observer = field(default=lambda *_: None)
    reduction: Reduction = field(default_factory=Reduction)

    @classmethod
    def of(cls, problem: Problem, spec: Spec, deadline: float, observe: Observer) -> Self:
        lam = min(spec.level / problem.sampling.ridge_unit, 1e15) if spec.target == "ridge" else None
        rank, grow = min(spec.rank, *problem.sampling.shape), lam is None or not spec.rank_given
        budget = spec.max_sweeps, spec.tolerance, spec.init, deadline
        return cls(eta_of(problem, spec), lam, rank, grow, *budget, observe, problem.reduction)

    def spent(self, sweeps: int) -> bool:
        timed = self.deadline < math.inf
        return sweeps >= self.max_sweeps or (
            timed and self.reduction.agreed(time.monotonic() >= self.deadline)
        )


@dataclass(frozen=True)
class Fit:
    """Where a solver ended."""

    factors: Factors
    """Balanced, with no spare column."""
    lam: float | None
    phi: float
    stop_reason: StopReason
    sweeps: int

    @property
    def converged(self) -> bool:
        return self.stop_reason in ("target_reached", "zero_solution")


def eta_of(problem: Problem, spec: Spec) -> float | None:
    """The misfit that the target asks for; None for a ridge."""
    if spec.target != "sigma":
        return spec.level if spec.target == "eta" else None
    size = math.sqrt(2 * problem.phi_of_data * problem.sampling.weight_unit) * problem.sampling.unit
    return spec.level / size if size else 1.0
