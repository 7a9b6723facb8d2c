"""Timing, and printing tables."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def timed(call: Callable[[], Any], repeats: int = 9) -> tuple[float, Any]:
    """The median time of a call, and what it returns. A first call, which may compile, is not counted."""
    times, result = [], call()
    for _ in range(repeats):
        began = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - began)
    return statistics.median(times), result


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """In Markdown, each row as soon as it is ready."""
    print("| " + " | ".join(header) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
