"""`jp2kit verify`."""

from functools import partial
from typing import Annotated

import typer

import jp2kit
from jp2kit.cli import batch, options
from jp2kit.cli.console import FAILED, reporting, say, say_json

EXAMPLE = "jp2kit verify scan.jp2"


def run(
    file: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="JPEG 2000 files, folders or patterns.")
    ],
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    report: batch.Report = None,
    as_json: options.Json = False,
) -> None:
    """Check that a file is whole and that OpenJPEG decodes the same samples."""
    with reporting():
        call = batch.Call(
            sources=file, jobs=jobs, scheduler=scheduler, report=report, as_json=as_json
        )
    if call.is_batch:
        batch.run_all(call, batch.Command("verify", partial(_verify), _describe, _objection))
        return
    job = call.only_job()
    with reporting(job.source, doing="Verifying"):
        facts = _verify(job)
    if as_json:
        say_json(facts)
    else:
        say(_describe(facts | {"input": job.source}))
    if not facts["ok"]:
        raise typer.Exit(FAILED)


def _verify(job: batch.Job) -> batch.Facts:
    return jp2kit.verify(job.source).to_dict()


def _describe(facts: batch.Facts) -> str:
    return f"{facts['input']}: {'ok' if facts['ok'] else 'not ok'}: {facts['detail']}"


def _objection(facts: batch.Facts) -> str | None:
    return None if facts["ok"] else str(facts["detail"])
