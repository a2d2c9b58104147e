"""`jp2kit decode`."""

from typing import Annotated, Any

import typer

from jp2kit.cli import batch, options, visual_options
from jp2kit.cli.console import reporting

EXAMPLE = "jp2kit decode scan.jp2 corner.png --region 0,0,2000,2000 --reduce 1"
_REGION = "X0,Y0,X1,Y1"


def run(
    *,
    source: batch.Sources = None,
    output: batch.Output,
    visually_lossless: visual_options.Switch = False,
    rule: visual_options.Rule = None,
    window: visual_options.DisplayWindow = None,
    thresholds: visual_options.Thresholds = None,
    display: Annotated[
        bool, typer.Option("--display", help="Convert to 8-bit sRGB, as JPEG and WebP always are.")
    ] = False,
    quality: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=100, help="That of JPEG or WebP.", show_default="85"),
    ] = None,
    reduce: Annotated[int, typer.Option(metavar="N", min=0, help="Halve the size N times.")] = 0,
    region: Annotated[
        str | None, typer.Option(metavar=_REGION, help="Decode this box, in full-size pixels.")
    ] = None,
    layers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Use the first N quality layers.")
    ] = None,
    threads: options.Threads = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on a damaged file.")] = False,
    lost: options.Lost = None,
    suffix: batch.Format = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    report: batch.Report = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Decode to PNG, TIFF, PNM or NPY with the depth and metadata, or to JPEG or WebP.

    The suffix of OUT chooses the format. A folder gets TIFF files, unless --format names another.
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
            "region": parse_region(region),
            "reduce": reduce,
            "layers": layers,
            "visually_lossless": visual_options.choose_model(
                visually_lossless,
                rule,
                window if visually_lossless else None,
                thresholds=thresholds,
            ),
            "strict": strict,
            "lost": options.parse_lost(lost),
            "display": display or None,
            "window": None if visually_lossless else visual_options.parse_window(window),
            "quality": quality,
        }
    batch.run("decode", call, settings, doing="Decoding", as_json=as_json, details=_details)


def _details(facts: dict[str, Any]) -> list[str]:
    counts = f"{facts['bytes_decoded']:,} of {facts['bytes_total']:,} bytes"
    lines = [f"Decoded {counts} in {1000 * facts['seconds']:.1f} ms ({facts['simd_level']})"]
    if facts["visually_lossless"] is not None:  # None where no model was applied
        reached = "Every" if facts["visually_lossless"] else "Not every"
        lines.append(f"{reached} visibility threshold was reached")
    return lines


def parse_region(text: str | None) -> tuple[int, int, int, int] | None:
    if text is None:
        return None
    x0, y0, x1, y1 = options.parse_numbers(text, int, option="--region", form=_REGION)
    return x0, y0, x1, y1
