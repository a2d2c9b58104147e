"""`jp2kit repack`."""

from typing import Annotated

import typer

from jp2kit.cli import batch, metadata_options, options
from jp2kit.cli.console import reporting

EXAMPLE = "jp2kit repack scan.jp2 served.jp2 --progression RPCL --precincts 256"


def run(
    *,
    source: batch.Sources = None,
    output: batch.Output,
    high_throughput: batch.HighThroughput = None,
    progression: Annotated[
        str | None, typer.Option(metavar="ORDER", help="LRCP, RLCP, RPCL, PCRL or CPRL.")
    ] = None,
    precincts: Annotated[
        str | None,
        typer.Option(metavar="WxH,...", help="Their sizes, from the largest resolution down."),
    ] = None,
    layer_psnr: Annotated[
        str | None,
        typer.Option(metavar="DB,DB,...", help="Make layers that reach these, and a last one."),
    ] = None,
    markers: Annotated[
        str, typer.Option(metavar="LIST", help="Any of PLT, TLM, SOP and EPH; or none.")
    ] = "PLT,TLM",
    metadata: metadata_options.All = None,
    strip: metadata_options.Strip = False,
    dpi: metadata_options.Dpi = None,
    icc_profile: metadata_options.Profile = None,
    xml: metadata_options.Xml = None,
    xmp: metadata_options.Xmp = None,
    exif: metadata_options.Exif = None,
    georeference: metadata_options.Place = None,
    threads: options.Threads = None,
    verify: batch.Verify = False,
    suffix: batch.Format = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    report: batch.Report = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Lay a file out anew, with the same pixels: progression, precincts, indexes and layers.

    It also converts to HTJ2K and back. Another suffix than IN's chooses the block coder: .jph and
    .jhc are HTJ2K, and .jp2 and .j2k Part 1. A folder's files get suffixes that fit.
    """
    with reporting():
        call = batch.make_call(
            source,
            output,
            format=suffix,
            overwrite=overwrite,
            threads=threads,
            jobs=jobs,
            scheduler=scheduler,
            report=report,
        )
        settings = {
            "verify": verify,
            "high_throughput": high_throughput,
            "progression": progression,
            "precincts": options.parse_precincts(precincts),
            "layer_psnr": options.parse_series(layer_psnr, option="--layer-psnr"),
            "markers": _parse_markers(markers),
            "metadata": metadata_options.choose_metadata(
                metadata,
                strip,
                dpi,
                xml,
                icc_profile=icc_profile,
                xmp=xmp,
                exif=exif,
                georeference=georeference,
            ),
        }
    batch.run("repack", call, settings, doing="Rewriting", as_json=as_json)


def _parse_markers(text: str) -> list[str]:
    is_none = text.strip().lower() in ("", "none")
    return [] if is_none else [name.strip() for name in text.split(",")]
