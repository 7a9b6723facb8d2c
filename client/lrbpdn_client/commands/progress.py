"""Progress on stderr: a bar on a terminal, and plain lines in a log."""

import math
import time
from typing import Self

from rich.filesize import decimal
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from lrbpdn.data import Report
from lrbpdn_client.commands.output import console, number

_FIRST_STEPS, _SECONDS_BETWEEN = 12, 2.0
"""The first steps of a solve each get a line. Later ones, and those of a search, get one now and then."""


class Display:
    """Shows the stages of one job. With `keep`, a terminal gets the lines as well as the bar.

    `plain` leaves the solver's figures out, for a table, whose fits are in no units of its own.
    """

    def __init__(self, stage: str, *, quiet: bool = False, keep: bool = False, plain: bool = False) -> None:
        self._plain = plain
        self._console = console(stderr=True)
        live = self._console.is_terminal and not self._console.is_dumb_terminal
        self._lines = not quiet and (keep or not live)
        self._live = live and not quiet
        self._bar = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", style="bold", markup=False),
            BarColumn(20),
            TextColumn("{task.fields[detail]}", markup=False, table_column=Column(overflow="ellipsis")),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(stage, total=None, detail="")
        self._last_line = -math.inf

    def __enter__(self) -> Self:
        if self._live:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._bar.stop()

    def stage(self, name: str, detail: str = "", share: float | None = None) -> None:
        # Progress.update cannot take a total back to None, which is what makes the bar pulse.
        self._bar.tasks[0].total = None if share is None else 1
        self._bar.update(self._task, description=name, detail=detail, completed=min(share or 0, 0.999))

    def upload(self, sent: int, total: int) -> None:
        self.stage("Uploading", f"{decimal(sent)} of {decimal(total)}", sent / (total or 1))

    def report(self, report: Report) -> None:
        name, detail = describe(report, self._plain)
        self.stage(name, detail, None if self._plain else _share(report))
        early = report.iteration <= (_FIRST_STEPS if report.phase == "solving" and not report.slices else 1)
        if self._lines and (
            (early and not self._plain) or time.monotonic() > self._last_line + _SECONDS_BETWEEN
        ):
            self._last_line = time.monotonic()
            self._console.print(f"  {name:<9}  {detail}", style="dim", soft_wrap=True)


def describe(report: Report, plain: bool = False) -> tuple[str, str]:
    """The phase, and how far it has come."""
    if report.phase == "compiling":
        return "Compiling", "the kernels, at their first use on this machine"
    if report.phase == "searching":
        score = "" if plain or report.held_out is None else f", held-out score {number(report.held_out)}"
        return "Searching", f"fit {report.iteration}{score}"
    if plain:
        return "Filling", "the empty cells"
    if report.slices:
        what = "blocks" if report.frequency is None else f"slices, at {number(report.frequency)} Hz"
        return "Filling", f"{report.slices_done} of {report.slices} {what}"
    target = f" → {number(report.target)}" if report.target else ""
    return "Solving", f"τ {number(report.tau)}, rank {report.rank}, misfit {number(report.misfit)}{target}"


def _share(report: Report) -> float | None:
    """How far the misfit has come from 1 to the target, on a log scale; or the share of slices done."""
    if report.slices:
        return (report.slices_done or 0) / report.slices
    if not (report.phase == "solving" and report.target and report.target < 1 and report.misfit > 0):
        return None
    return max(math.log(report.misfit) / math.log(report.target), 0.0)
