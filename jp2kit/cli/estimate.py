"""`jp2kit estimate`."""

import math
from typing import Annotated

import typer

import jp2kit
from jp2kit.cli import options
from jp2kit.cli.console import reporting, say, say_json

EXAMPLE = "jp2kit estimate frame.j2k --lost 4200,5600 --lost 9800,12600"


def run(
    file: options.File,
    lost: options.Lost = None,
    layer_psnr: Annotated[
        str | None,
        typer.Option(metavar="DB,...", help="The PSNR after each layer, if the file lacks it."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Estimate the PSNR of a file that is cut short or has lost bytes, without decoding it."""
    with reporting(file):
        estimate = jp2kit.estimate_psnr(
            file,
            lost=options.parse_lost(lost) or (),
            layer_psnr=options.parse_series(layer_psnr, option="--layer-psnr"),
        )
    if as_json:
        say_json(estimate.to_dict())
        return
    say(f"PSNR          {_decibels(estimate.psnr)}")
    say(f"Whole layers  {estimate.layers}, which alone give {_decibels(estimate.psnr_floor)}")


def _decibels(psnr: float) -> str:
    return f"{psnr:.2f} dB" if psnr < math.inf else "no error"
