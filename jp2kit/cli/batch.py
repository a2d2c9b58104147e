"""What `decode`, `encode`, `trim`, `repack` and `verify` share: their files, and their runs."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import typer

from jp2kit.batch import Call, execute, make_task
from jp2kit.cli.console import FAILED, reporting, say, say_json
from jp2kit.cli.progress import Show, progress_bar
from jp2kit.cli.reports import batch as report
from jp2kit.codec.sources import is_url

_PANEL = "Many files"

# These are text, because a Path folds the "//" of a URL and drops the "/" that ends a folder.
Sources = Annotated[
    list[str] | None,
    typer.Argument(metavar="IN", help="A file; or files, folders and patterns like '**/*.jp2'."),
]
Output = Annotated[str, typer.Argument(metavar="OUT", help="The new file, or a folder for them.")]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="SUFFIX",
        help="The outputs' format, where OUT is a folder.",
        rich_help_panel=_PANEL,
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        help="Work on N files at once.",
        show_default="one for each thread",
        rich_help_panel=_PANEL,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Run on this Dask cluster, whose workers see the same files.",
        rich_help_panel=_PANEL,
    ),
]
Report = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Keep the JSON Lines report here. A rerun skips the work that it lists as finished.",
        rich_help_panel=_PANEL,
    ),
]
HighThroughput = Annotated[
    bool | None,
    typer.Option(
        "--high-throughput/--no-high-throughput",
        help="Write HTJ2K, or Part 1.",
        show_default="by OUT's suffix",
    ),
]
Verify = Annotated[
    bool, typer.Option("--verify", help="Have OpenJPEG decode the result before it is saved.")
]


def make_call(sources: list[str] | None, output: str | None = None, **arguments: Any) -> Call:
    if not sources:
        raise ValueError("give both IN and OUT")
    return Call(sources=sources, output=output, **arguments)


def run(
    name: str,
    call: Call,
    options: dict[str, Any],
    *,
    doing: str,
    as_json: bool,
    details: Callable[[dict[str, Any]], list[str]] = lambda _: [],
) -> None:
    """Run an operation and print its results. The exit status is 1 if any file failed.

    `details` gives the further lines that are printed when there is only one file.
    """
    with reporting():
        task = make_task(name, call, options)
    if call.is_batch:
        with reporting(), ExitStack() as stack:
            # The bar starts with the work, after the finished files have been skipped.
            @cache
            def start_bar(total: int) -> Show | None:
                return stack.enter_context(progress_bar(name, total))

            def progress(done: int, total: int) -> None:
                if show := start_bar(total):
                    show(name, done, total)

            result = execute(
                call,
                task,
                progress=progress,
                on_file=lambda outcome: report.say_outcome(name, outcome, as_json=as_json),
            )
        if as_json:
            say_json(result.to_dict())
        else:
            say(report.summary(result))
    else:
        (source,) = call.sources
        with reporting(source if is_url(source) else Path(source)), progress_bar(doing) as show:
            result = execute(call, task, row_progress=show and partial(show, doing))
            (outcome,) = result.files
            assert outcome.result is not None  # an error would have been raised
            lines = [report.describe(name, outcome), *details(outcome.result)]
        if as_json:
            say_json(outcome.result)
        else:
            for line in lines:
                say(line)
    if result.failed:
        raise typer.Exit(FAILED)
