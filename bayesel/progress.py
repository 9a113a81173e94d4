"""The one progress bar, on standard error."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def progress_bar(description: str, total: int, *, show: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of steps done. The bar appears at its first call."""
    with contextlib.ExitStack() as stack:
        bars: list[Any] = []

        def report(done: int) -> None:
            if not show:
                return
            if not bars:
                from rich.console import Console
                from rich.progress import Progress

                console = Console(stderr=True)
                watched = console.is_terminal or console.is_jupyter
                bars.append(stack.enter_context(Progress(console=console, transient=True, disable=not watched)))
                bars[0].add_task(description, total=total)
            bars[0].update(bars[0].task_ids[0], completed=done)

        yield report
