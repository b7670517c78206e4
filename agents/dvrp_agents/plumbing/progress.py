"""Progress bars, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

from dvrp_agents.plumbing.wording import worded
from dvrp_gym import Simulation

_REPORT_SECONDS = 3


@contextmanager
def progress_bar(label: str, done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Show a progress bar, and yield a function that advances it."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True, quiet=not shown)
    with Progress(*columns, console=console, disable=not shown, refresh_per_second=2) as bar:
        yield partial(bar.advance, bar.add_task(label, total=total, completed=done))


@contextmanager
def day_progress() -> Iterator[Callable[..., Simulation]]:
    """Report the progress of a slow day. Yield the function that makes the day."""
    days: list[Simulation] = []
    began, over = time.monotonic(), threading.Event()

    def report() -> None:
        while not over.wait(_REPORT_SECONDS):
            state = "making the first plan"
            if days:
                day = days[-1]
                state = f"{len(day.served):,} of {day.instance.customers:,} customers served"
            print(f"{time.monotonic() - began:.0f} s: {state}", file=sys.stderr, flush=True)

    def make_day(*arguments: Any) -> Simulation:
        days.append(Simulation(*arguments))
        return days[-1]

    threading.Thread(target=report, daemon=True).start()
    try:
        yield make_day
    finally:
        over.set()


def say(lines: list[str]) -> None:
    """Print lines on standard error, which leaves standard output to the result."""
    for line in lines:
        print(worded(line), file=sys.stderr)
