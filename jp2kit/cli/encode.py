"""`jp2kit encode`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import jp2kit
from jp2kit._util import FORMAT_BY_SUFFIX, HT_FORMATS, parse_size
from jp2kit.cli import batch, layout_options, metadata_options, options, visual_options
from jp2kit.cli.console import reporting
from jp2kit.cli.reports.info import layer_rows

EXAMPLE = "jp2kit encode scan.tif scan.jp2 --psnr 30,40 --lossless"


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


def _switch(name: str, description: str) -> Any:
    return typer.Option(f"--{name}/--no-{name}", help=description, show_default=False)


def run(
    context: typer.Context,
    *,
    source: batch.Sources = None,
    output: batch.Output,
    psnr: Annotated[str | None, _option("DB,...", "Make a layer that reaches each PSNR.")] = None,
    bpp: Annotated[
        str | None, _option("BITS,...", "Make a layer within each number of bits a pixel.")
    ] = None,
    ratio: Annotated[
        str | None, _option("N,...", "Make a layer within each compression ratio, such as 20,10.")
    ] = None,
    max_bytes: Annotated[
        str | None, _option("SIZE,...", "Make a layer within each size, such as 200k.")
    ] = None,
    slopes: Annotated[
        str | None, _option("SLOPE,...", "End a layer at each rate-distortion slope.")
    ] = None,
    visually_lossless: Annotated[
        bool, typer.Option("--visually-lossless", help="Add a layer that leaves no visible error.")
    ] = False,
    window: Annotated[
        str | None, _option("LOW,HIGH", "The values shown as black and white, for that layer.")
    ] = None,
    perceptual: visual_options.Perceptual = False,
    thresholds: visual_options.Thresholds = None,
    lossless: Annotated[
        bool, typer.Option("--lossless", help="End in an exact layer, as with no target at all.")
    ] = False,
    reversible: Annotated[
        bool, typer.Option("--reversible", help="Use the 5/3 wavelet for lossy layers too.")
    ] = False,
    irreversible: Annotated[
        bool, typer.Option("--no-reversible", help="Use the 9/7 wavelet whatever the targets.")
    ] = False,
    high_throughput: batch.HighThroughput = None,
    precision: Annotated[int | None, _option("BITS", "The depth, if not the input's own.")] = None,
    colorspace: Annotated[
        str | None, _option("NAME", "gray, rgb, sycc, cmyk or unknown, if not the input's own.")
    ] = None,
    has_alpha: Annotated[
        bool | None, _switch("has-alpha", "Whether the last channel is alpha.")
    ] = None,
    premultiplied: Annotated[
        bool | None, _switch("premultiplied", "Whether the colours are multiplied by alpha.")
    ] = None,
    color_transform: Annotated[
        bool | None, _switch("color-transform", "Whether to code RGB as luma and chroma.")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Save the result only if every sample is the input's.")
    ] = False,
    like: layout_options.Like = None,
    preset: layout_options.Preset = None,
    levels: layout_options.Levels = None,
    block: layout_options.Block = "64,64",
    tile: layout_options.Tile = None,
    precincts: layout_options.Precincts = None,
    progression: layout_options.Progression = "LRCP",
    markers: layout_options.Markers = None,
    modes: layout_options.Modes = None,
    tile_parts: layout_options.TileParts = None,
    comment: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="A comment in the codestream.", rich_help_panel="Metadata"
        ),
    ] = None,
    metadata: metadata_options.All = None,
    strip: metadata_options.Strip = False,
    dpi: metadata_options.Dpi = None,
    icc_profile: metadata_options.Profile = None,
    xml: metadata_options.Xml = None,
    xmp: metadata_options.Xmp = None,
    exif: metadata_options.Exif = None,
    georeference: metadata_options.Place = None,
    threads: Annotated[int | None, _option("N", "Use N threads, not all cores.")] = None,
    suffix: batch.Format = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    report: batch.Report = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Encode a picture, losslessly or to targets, keeping its depth, alpha and metadata.

    IN is PNG, TIFF, PNM, NPY or another picture. OUT is a .jp2, or a bare codestream: .j2k, .j2c or
    .jpc. For HTJ2K it is a .jph, or a bare .jhc. A folder gets .jp2 files, or .jph with
    --high-throughput, unless --format names another.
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
        if reversible and irreversible:
            raise ValueError("--reversible and --no-reversible contradict each other")
        named = call.output_name(".jp2").suffix.lower()
        settings = {
            "psnr": options.parse_series(psnr, option="--psnr"),
            "bpp": options.parse_series(bpp, option="--bpp"),
            "ratio": options.parse_series(ratio, option="--ratio"),
            "max_bytes": _parse_sizes(max_bytes),
            "slopes": options.parse_series(slopes, option="--slopes"),
            "visually_lossless": visual_options.choose_model(
                visually_lossless, None, window, thresholds=thresholds, perceptual=perceptual
            ),
            "perceptual": visual_options.choose_perceptual(perceptual, window, thresholds),
            "lossless": lossless or None,
            "reversible": False if irreversible else reversible or None,
            "high_throughput": high_throughput,
            "precision": precision,
            "colorspace": colorspace and colorspace.lower(),
            "has_alpha": has_alpha,
            "premultiplied": premultiplied,
            "color_transform": color_transform,
            "verify": verify,
            "comment": comment,
            **layout_options.choose_layout(
                like,
                preset,
                levels,
                for_ht=bool(high_throughput) or FORMAT_BY_SUFFIX.get(named) in HT_FORMATS,
                block=block if _was_typed(context, "block") else None,
                tile=tile,
                precincts=precincts,
                progression=progression if _was_typed(context, "progression") else None,
                markers=markers,
                modes=modes,
                tile_parts=tile_parts,
            ),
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
    batch.run("encode", call, settings, doing="Encoding", as_json=as_json, details=_layers)


def _was_typed(context: typer.Context, name: str) -> bool:
    """A default must not override --like or --preset."""
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _layers(facts: dict[str, Any]) -> list[str]:
    with jp2kit.open(Path(facts["output"])) as image:
        return [f"{label:<12} {value}" for label, value in layer_rows(image.info)]


def _parse_sizes(text: str | None) -> list[int] | None:
    return None if text is None else [parse_size(each, "--max-bytes") for each in text.split(",")]
