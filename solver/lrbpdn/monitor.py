"""The clock of a solve, and the reports that it sends."""

import math
import time
from collections.abc import Callable

from lrbpdn.result import Report

Progress = Callable[[Report], None]
"""Called with each report. An exception that it raises ends the solve and reaches the caller."""


class Monitor:
    def __init__(self, progress: Progress | None = None, time_limit: float | None = None) -> None:
        self._progress = progress
        self._began = time.monotonic()
        self.deadline = self._began + (time_limit or math.inf)
        self.iterations = {"compiling": 0, "searching": 0, "solving": 0}
        self._last = Report(
            sequence=0, phase="", iteration=0, tau=0, misfit=1, target=None, rank=0, elapsed=0
        )

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def report(
        self,
        phase: str,
        tau: float,
        misfit: float,
        target: float | None,
        rank: int,
        held_out: float | None = None,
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
            held_out=held_out,
        )
        if self._progress:
            self._progress(self._last)

    def compiling(self) -> None:
        """Say so once, however many kernels are compiled before the next step."""
        last = self._last
        if last.phase != "compiling":
            self.report("compiling", last.tau, last.misfit, last.target, last.rank)
