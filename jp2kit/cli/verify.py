"""`jp2kit verify`."""

from typing import Annotated

import typer

from jp2kit.cli import batch, options
from jp2kit.cli.console import reporting

EXAMPLE = "jp2kit verify scan.jp2 --against scan.tif"


def run(
    file: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="JPEG 2000 files, folders or patterns.")
    ],
    against: Annotated[
        str | None,
        typer.Option(
            metavar="MASTER",
            help="Compare every sample with this picture, or with its namesake in this folder.",
        ),
    ] = None,
    threads: options.Threads = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    report: batch.Report = None,
    as_json: options.Json = False,
) -> None:
    """Check that a file is whole, and that its samples are its master's or OpenJPEG's."""
    with reporting():
        call = batch.make_call(file, threads=threads, jobs=jobs, scheduler=scheduler, report=report)
    batch.run("verify", call, {"against": against}, doing="Verifying", as_json=as_json)
