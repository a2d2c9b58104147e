"""The progress bar of every command that counts files, frames or rows."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

Show = Callable[[str, int, int | None], None]  # takes the activity, the count done, and the total


@contextmanager
def progress_bar(first: str = "Opening", total: int | None = None) -> Iterator[Show | None]:
    """Yield a function that updates the bar, or None if stderr is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.completed:,.0f}/{task.total:,.0f}"),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),  # or else results would go to stderr
    ) as bar:
        task = bar.add_task(first, total=total)
        yield lambda doing, done, total: bar.update(
            task, description=doing, completed=done, total=total
        )


@contextmanager
def frame_progress(doing: str) -> Iterator[Callable[[int, int | None], None] | None]:
    with progress_bar(doing) as progress:
        yield partial(progress, doing) if progress else None
