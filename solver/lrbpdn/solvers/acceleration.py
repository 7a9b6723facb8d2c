"""How boldly to sweep: over-relaxed at first, and with momentum once the gains fall slowly."""

import math

_RELAXATION, _BOLD_RELAXATION = 1.3, 1.5
"""Each update overshoots, as in SOR, since the other factor will move the same way. It must stay below 2."""
_BOLD_SWEEPS = 5
"""From random factors, sweeps first have to turn the columns, which bolder steps do sooner."""
_SLOW = 0.5
"""Gains that fall by no more than this, twice running, start the momentum."""
_STIFF = 2.0
"""From this curvature over λ, two CG steps leave the directions that only λ determines unsolved."""
_STEPS, _STIFF_STEPS = 2, 16
"""CG steps in an update. Two are enough while the other factor is still moving."""


class Acceleration:
    """The relaxation, the momentum and the count of CG steps for the next sweep."""

    def __init__(self, cold: bool) -> None:
        self.relaxation = 1.0
        self.momentum: float | None = None
        self.steps = 1 if cold else _STEPS  # Random columns are all but orthogonal on the entries.
        """The most CG steps in one update."""
        self._lam, self._gain, self._slow, self._run = math.inf, math.inf, 0, 0.0
        self._longest, self._bold = math.inf, _BOLD_SWEEPS if cold else 0

    def learn(self, lam: float, gain: float, rose: bool, stiffness: float) -> None:
        """From a sweep: its λ and gain, whether the objective rose, and a typical column's curvature."""
        moved = abs(lam - self._lam) > 0.1 * lam
        self._slow = self._slow + 1 if not moved and gain > _SLOW * self._gain else 0
        self._bold = 0 if moved and self._lam < math.inf else self._bold - 1
        self._lam, self._gain = lam, gain
        self.steps = _STIFF_STEPS if stiffness > _STIFF * lam else _STEPS
        if self.momentum is None and self._slow < 2:
            self.relaxation = _BOLD_RELAXATION if self._bold > 0 else _RELAXATION
            return
        self._longest = max(self._run / 2, 3.0) if rose and self._run > 3 else self._longest + 0.25
        self._run = 0 if rose or moved or self.momentum is None else min(self._run + 1, self._longest)
        self.relaxation, self.momentum = 1.0, self._run / (self._run + 3)  # Nesterov's, with restarts.
