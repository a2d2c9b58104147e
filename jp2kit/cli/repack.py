"""`jp2kit repack`."""

from functools import partial
from typing import Annotated, Any

import typer

import jp2kit
from jp2kit.cli import batch, options, rewriting
from jp2kit.cli.console import reporting

EXAMPLE = "jp2kit repack scan.jp2 served.jp2 --progression RPCL --precincts 256"


def run(
    *,
    source: batch.Sources = None,
    target: batch.Target,
    progression: Annotated[
        str | None, typer.Option(metavar="ORDER", help="LRCP, RLCP, RPCL, PCRL or CPRL.")
    ] = None,
    precincts: Annotated[
        str | None, typer.Option(metavar="N|W,H", help="The size of precincts, in powers of two.")
    ] = None,
    layer_psnr: Annotated[
        str | None,
        typer.Option(metavar="DB,DB,...", help="Make layers that reach these, and a last one."),
    ] = None,
    markers: Annotated[
        str, typer.Option(metavar="LIST", help="Any of PLT, TLM, SOP and EPH; or none.")
    ] = "PLT,TLM",
    threads: options.Threads = None,
    verify: rewriting.Verify = False,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    report: batch.Report = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Lay a file out anew, with the same pixels: progression, precincts, indexes and layers."""
    with reporting():
        call = batch.Call(
            sources=source or [],
            target=target,
            overwrite=overwrite,
            threads=threads,
            jobs=jobs,
            scheduler=scheduler,
            report=report,
            as_json=as_json,
        )
        sides = options.parse_pair(precincts, option="--precincts")
        targets = options.parse_series(layer_psnr, option="--layer-psnr")
    names = (
        []
        if markers.strip().lower() in ("", "none")
        else [name.strip() for name in markers.split(",")]
    )
    work = partial(
        _repack,
        verify=verify,
        progression=progression,
        precincts=sides,
        layer_psnr=targets,
        markers=names,
    )
    rewriting.rewrite_all(call, "repack", work)


def _repack(job: batch.Job, *, verify: bool, **settings: Any) -> batch.Facts:
    job.check_output()
    data = jp2kit.repack(job.source, threads=job.threads, **settings)
    return rewriting.save(job, data, verify=verify)
