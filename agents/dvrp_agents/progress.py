"""Progress bars, on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn


@contextmanager
def progress_bar(label: str, done: int, total: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that advances the bar."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True, quiet=not shown)
    with Progress(*columns, console=console, disable=not shown, refresh_per_second=2) as bar:
        yield partial(bar.advance, bar.add_task(label, total=total, completed=done))
