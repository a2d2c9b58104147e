"""Arguments and options that several commands take."""

import math
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from jp2kit._util import MJ2_SUFFIXES

_Number = TypeVar("_Number", int, float)
_RANGE = "START,STOP"

File = Annotated[Path, typer.Argument(metavar="FILE", help="A JPEG 2000 file or codestream.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
Threads = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Use N threads.", show_default="all cores")
]
Lost = Annotated[
    list[str] | None,
    typer.Option(metavar=_RANGE, help="Bytes that did not arrive. Repeat it for each range."),
]
Fps = Annotated[
    str | None,
    typer.Option(
        metavar="RATE",
        help="Frames a second, such as 25 or 30000/1001.",
        show_default="the video's, or 24 for a folder",
    ),
]
Sound = Annotated[bool, typer.Option(help="Keep the sound.")]
VideoThreads = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Use N threads, not all cores.")
]


def option(metavar: str, text: str, *names: str, default: str | bool = True) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=default)


def check_mj2_name(path: Path) -> None:
    if path.suffix.lower() not in MJ2_SUFFIXES:
        raise ValueError(f"the output is Motion JPEG 2000: end {path.name} in .mj2")


def parse_numbers(text: str, kind: type[_Number], *, option: str, form: str) -> list[_Number]:
    """Read numbers written like `form`, such as "LOW,HIGH"."""
    try:
        numbers = [kind(word) for word in text.split(",")]
        valid = len(numbers) == len(form.split(",")) and all(map(math.isfinite, numbers))
    except (ValueError, OverflowError):
        valid = False
    if not valid:
        noun = "whole numbers" if kind is int else "numbers"
        raise ValueError(f"{option} takes {noun} as {form}, not {text!r}")
    return numbers


def parse_lost(texts: list[str] | None) -> list[tuple[int, int]] | None:
    ranges = [parse_numbers(each, int, option="--lost", form=_RANGE) for each in texts or ()]
    return [(start, stop) for start, stop in ranges] or None


def parse_series(text: str | None, *, option: str) -> list[float] | None:
    """Read a number for each layer."""
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"{option} takes numbers with commas between, not {text!r}") from None


def parse_pair(text: str | None, *, option: str) -> list[int] | int | None:
    """Read a width and a height, or one number for both."""
    if text is None:
        return None
    if text.strip().isdecimal():
        return int(text)
    return parse_numbers(text.lower().replace("x", ","), int, option=option, form="W,H")


def parse_precincts(text: str | None) -> list[list[int]] | list[int] | int | None:
    """Read one size, or a list of sizes that are each WxH or one number. Two numbers are W,H."""
    words = (text or "").lower().split(",")
    if len(words) == 1 or (len(words) == 2 and not any("x" in each for each in words)):
        return parse_pair(text, option="--precincts")
    sizes = [each.strip().split("x") for each in words]
    if not all(len(size) <= 2 and all(map(str.isdecimal, size)) for size in sizes):
        raise ValueError(f"--precincts takes sizes such as 256x256,128x128, not {text!r}")
    return [[int(size[0]), int(size[-1])] for size in sizes]
