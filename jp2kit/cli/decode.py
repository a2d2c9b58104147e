"""`jp2kit decode`."""

import time
import warnings
from pathlib import Path
from typing import Annotated

import typer

import jp2kit
from jp2kit.cli import options, visual_options
from jp2kit.cli.console import reporting, say, say_json
from jp2kit.codec.metadata import Info

EXAMPLE = "jp2kit decode scan.jp2 corner.png --region 0,0,2000,2000 --reduce 1"
_REGION = "X0,Y0,X1,Y1"


def run(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A JPEG 2000 file or codestream.")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="A .png, .tif, .pnm, .pgm, .ppm, .pbm or .npy.")
    ],
    visually_lossless: visual_options.Switch = False,
    rule: visual_options.Rule = None,
    window: visual_options.Window = None,
    reduce: Annotated[int, typer.Option(metavar="N", min=0, help="Halve the size N times.")] = 0,
    region: Annotated[
        str | None, typer.Option(metavar=_REGION, help="Decode this box, in full-size pixels.")
    ] = None,
    layers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Use the first N quality layers.")
    ] = None,
    threads: options.Threads = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on a damaged file.")] = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Decode a file to PNG, TIFF, PNM or NPY, keeping its depth, ICC profile and DPI."""
    from jp2kit import imagefiles

    with reporting(source, doing="Decoding"):
        box, model = (
            parse_region(region),
            visual_options.choose_model(visually_lossless, rule, window),
        )
        imagefiles.check_suffix(target)
        imagefiles.refuse_to_replace_source(target, [source])
        imagefiles.refuse_to_replace(target, overwrite=overwrite)
        start = time.perf_counter()
        with jp2kit.open(source) as image:
            pixels, report = image.decode_with_report(
                region=box,
                reduce=reduce,
                layers=layers,
                visually_lossless=model,
                threads=threads,
                strict=strict,
            )
            seconds = time.perf_counter() - start
            if pixels.size == 0:
                raise ValueError(f"no pixel of the region is left after --reduce {reduce}")
            picture = imagefiles.Picture.from_decoded(pixels, image.info, reduce=reduce)
            warn_of_misleading_looks(image.info)
        imagefiles.write_picture(target, picture, overwrite=overwrite)

    if as_json:
        output = {"output": str(target), "shape": pixels.shape, "dtype": pixels.dtype.name}
        run_facts = {"seconds": seconds, "simd_level": jp2kit.simd_level()}
        say_json(output | report.to_dict() | run_facts)
        return
    say(f"{target}: {pixels.shape[1]} x {pixels.shape[0]}, {picture.describe()}")
    say(
        f"Decoded {report.bytes_decoded:,} of {report.bytes_total:,} bytes "
        f"in {1000 * seconds:.1f} ms ({jp2kit.simd_level()})"
    )
    if visually_lossless:
        reached = "Every" if report.visually_lossless else "Not every"
        say(f"{reached} visibility threshold was reached")


def parse_region(text: str | None) -> tuple[int, int, int, int] | None:
    if text is None:
        return None
    x0, y0, x1, y1 = options.parse_numbers(text, int, option="--region", form=_REGION)
    return x0, y0, x1, y1


def warn_of_misleading_looks(info: Info) -> None:
    if info.premultiplied:
        warnings.warn(
            "the colours stay premultiplied by alpha, but the output does not say so", stacklevel=2
        )
    if (
        info.colorspace == "unknown"
        and info.format != "j2k"
        and info.shape[2:] == (3 + info.has_alpha,)
    ):
        warnings.warn(
            "the colour space is not known, so the channels are written as if RGB", stacklevel=2
        )
    shallowest = min(each.precision for each in info.components)
    if info.has_alpha and not info.palette and shallowest < info.precision:
        warnings.warn(
            f"a {shallowest}-bit channel is written unscaled beside {info.precision}-bit ones; "
            "if it is the alpha, viewers will show the picture as transparent",
            stacklevel=2,
        )
