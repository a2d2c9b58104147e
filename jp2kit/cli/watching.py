"""What `play` and `rtp receive` share to show a video as it arrives."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import IO, Annotated

import typer

Watch = Annotated[bool, typer.Option("--watch", help="Show the video, in ffplay or else mpv.")]


def is_stdout(output: Path | None) -> bool:
    return str(output) == "-"


@contextmanager
def destination(output: Path | None, *, watch: bool) -> Iterator[Path | IO[bytes] | None]:
    """Yield where the video goes. If that is stdout, the block's reports go to stderr."""
    from jp2kit.video import find_viewer

    if watch:
        find_viewer()
    if not is_stdout(output):
        yield output
        return
    if sys.stdout.isatty():
        raise ValueError("a video cannot go to a terminal: add `| ffplay -`, or use --watch")
    pipe = sys.stdout.buffer
    try:
        with redirect_stdout(sys.stderr):
            yield pipe
    finally:
        try:
            pipe.flush()
        except BrokenPipeError:
            # Or Python would try again at exit, and print the error.
            os.dup2(os.open(os.devnull, os.O_WRONLY), pipe.fileno())
