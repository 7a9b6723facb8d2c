"""The problem: minimise τ = ½(‖QL‖² + ‖WR‖²) subject to φ = ½Σwρ(b − A(L Rᴴ)) ≤ ½σ²."""

from dataclasses import dataclass, field

import numpy as np

from lrbpdn.data import Array, SparseRows, squared, total
from lrbpdn.data.shares import Reduction
from lrbpdn.kernels.threads import each
from lrbpdn.problem.metric import Metric
from lrbpdn.problem.penalties import Penalty
from lrbpdn.problem.sampling import Sampling

_BLOCK = 1 << 17
"""Entries that one thread adds up at a time: few enough to stay in its cache."""


@dataclass(frozen=True)
class Problem:
    """The paper's (wBPDN), in the factored form of equations (6.5) and (7.2)."""

    sampling: Sampling
    penalty: Penalty
    metrics: tuple[Metric, Metric]
    """Q and W."""
    bias_metrics: tuple[Metric, Metric] | None
    """The same for the row and column offsets; None without biases."""
    reweight: float
    bias_ridge: float
    """An offset is drawn to its prior as strongly as this many entries draw it to the data."""
    zeros: float = 0.0
    """Under ranking, the weight a of each cell as a zero: φ then has ½a‖L Rᴴ‖² too. See ranking.py."""
    _phi_of_data: list[float] = field(default_factory=list, init=False)

    @property
    def convex(self) -> bool:
        return self.penalty.convex and self.reweight == 0

    @property
    def reduction(self) -> Reduction:
        return self.sampling.shares[0].reduction

    @property
    def bias_columns(self) -> int:
        return 0 if self.bias_metrics is None else 2

    def gamma(self, columns: int) -> Array:
        """γ, in τ = Σ γₜ sₜ."""
        return np.arange(1.0, columns + 1) ** self.reweight

    def phi(self, residual: Array, sparse: SparseRows | None = None) -> float:
        """½Σwρ(residual), for a residual in the order of `sparse`: by default, row by row."""
        weight = (sparse or self.sampling.by_row).weight

        def block(number: int) -> float:
            part = slice(number * _BLOCK, (number + 1) * _BLOCK)
            return total(self.penalty(squared(residual[part])), None if weight is None else weight[part])

        return self.reduction(float(sum(each(block, -(-len(residual) // _BLOCK))))) / 2

    @property
    def phi_of_data(self) -> float:
        # Before Python 3.12, `cached_property` would lock out the other shards of this process.
        if not self._phi_of_data:
            self._phi_of_data.append(self.phi(self.sampling.by_row.value))
        return self._phi_of_data[0]

    def misfit(self, phi: float) -> float:
        return float(np.sqrt(max(phi, 0.0) / self.phi_of_data)) if self.phi_of_data > 0 else 0.0
