"""The clock of a solve, and the reports that it sends."""

import time
from collections.abc import Callable
from typing import Any

from lrbpdn.data import Report

Progress = Callable[[Report], None]
"""Called with each report. An exception that it raises ends the solve and reaches the caller."""


class Monitor:
    """Numbers the reports and passes them on. `elapsed` seconds of the job are behind it."""

    def __init__(self, progress: Progress | None = None, elapsed: float = 0.0) -> None:
        self._progress = progress
        self._began = time.monotonic() - elapsed
        self.iterations = {"compiling": 0, "searching": 0, "solving": 0}
        self.slices: dict[str, Any] = {}
        """For traces: the fields of a report that count the slices."""
        self._last = Report(
            sequence=0, phase="", iteration=0, tau=0, misfit=1, target=None, rank=0, elapsed=0
        )

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def report(
        self, phase: str, tau: float, misfit: float, target: float | None, rank: int, **more: Any
    ) -> None:
        self.iterations[phase] += 1
        self._last = Report(
            sequence=self._last.sequence + 1,
            phase=phase,
            iteration=self.iterations[phase],
            tau=tau,
            misfit=misfit,
            target=target,
            rank=rank,
            elapsed=self.elapsed,
            **more | self.slices,
        )
        if self._progress:
            self._progress(self._last)

    def compiling(self) -> None:
        """Say so once, however many kernels are compiled before the next step."""
        last = self._last
        if last.phase != "compiling":
            self.report("compiling", last.tau, last.misfit, last.target, last.rank)
