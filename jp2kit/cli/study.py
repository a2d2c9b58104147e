"""`jp2kit study`: `create` and `analyze`, `staircases` and `fit`."""

from pathlib import Path
from typing import Annotated

import typer

from jp2kit.cli import grading, options, visual_options
from jp2kit.cli.console import reporting, say, say_json

_CREATE_EXAMPLE = "Example: jp2kit study create masters/*.jp2 -o study.html"
_CROP, _WINDOW = "WIDTH,HEIGHT", "LOW,HIGH"

app = typer.Typer(
    help="Test whether viewers can see a difference, measure their thresholds, or grade video.",
    epilog=_CREATE_EXAMPLE,
    no_args_is_help=True,
)


@app.command(epilog=_CREATE_EXAMPLE)
def create(
    images: Annotated[
        list[Path], typer.Argument(metavar="IMAGE...", help="JPEG 2000 files or ordinary pictures.")
    ],
    page: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = Path("study.html"),
    pairs: Annotated[
        bool,
        typer.Option("--pairs", help="Take the images two by two: a reference, then its copy."),
    ] = False,
    repeats: Annotated[
        int, typer.Option(metavar="N", min=1, max=1000, help="Show each picture N times.")
    ] = 5,
    rule: Annotated[
        str | None,
        typer.Option(
            metavar="plane|pass|header", help="The visual rule to test.", show_default="plane"
        ),
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar=_WINDOW, help="The values to show as black and white."),
    ] = None,
    crop: Annotated[
        str, typer.Option(metavar=_CROP, help="Keep this much of the middle of a larger picture.")
    ] = "1024,1024",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a page that sets pictures against their visually lossless decodes, or given copies."""
    from jp2kit import study
    from jp2kit.cli.reports.study import page_lines

    with reporting():
        if pairs and len(images) % 2:
            raise ValueError(f"--pairs needs an even number of images, not {len(images)}")
        if pairs and rule:
            raise ValueError("--rule does not go with --pairs, which shows the files as they are")
        model, size = visual_options.make_model(rule, window), _parse_crop(crop)
    with reporting(doing="Decoding"):
        result = study.create(
            zip(images[::2], images[1::2], strict=True) if pairs else images,
            page,
            repeats=repeats,
            rule=rule or None,
            window=model.window,
            crop=size,
            overwrite=overwrite,
        )
    if as_json:
        say_json(result.to_dict())
        return
    for line in page_lines(result):
        say(line)


@app.command(epilog="Example: jp2kit study analyze answers-*.json")
def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="ANSWERS...", help="Files that the page saved.")
    ],
    as_json: options.Json = False,
) -> None:
    """Give the rate of right answers, with its confidence interval, against the 1/3 of chance."""
    from jp2kit import study
    from jp2kit.cli.reports.study import analysis_lines

    with reporting():
        result = study.analyze(files)
    if as_json:
        say_json(result.to_dict())
        return
    for line in analysis_lines(result):
        say(line)


@app.command(epilog="Example: jp2kit study staircases --components Cb,Cr --levels 2,3")
def staircases(
    page: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = Path("staircases.html"),
    components: Annotated[str, typer.Option(metavar="NAME,...", help="Any of Y, Cb and Cr.")] = "Y",
    levels: Annotated[
        str, typer.Option(metavar="N,...", help="Wavelet levels; 1 is the finest.")
    ] = "1,2,3,4,5",
    variances: Annotated[
        str, typer.Option(metavar="V,...", help="Measure each subband at these variances.")
    ] = "5,50,100,175,300",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a page that measures a viewer's visibility thresholds, by QUEST staircases."""
    from jp2kit import study
    from jp2kit.cli.reports.study import page_lines

    with reporting():
        chosen = options.parse_series(levels, option="--levels") or []
        result = study.create_staircases(
            page,
            components=[each.strip().capitalize() for each in components.split(",")],
            levels=[int(each) if each.is_integer() else each for each in chosen],  # type: ignore[misc]
            variances=options.parse_series(variances, option="--variances") or [],
            overwrite=overwrite,
        )
    if as_json:
        say_json(result.to_dict())
        return
    for line in page_lines(result):
        say(line)


@app.command(epilog="Example: jp2kit study fit answers-*.json -o thresholds.json")
def fit(
    files: Annotated[
        list[Path], typer.Argument(metavar="ANSWERS...", help="Files that staircase pages saved.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a file for --thresholds."),
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit a curve of visibility thresholds to each subband that the staircases measured."""
    from jp2kit import study
    from jp2kit.cli.reports.study import threshold_lines

    with reporting():
        result = study.fit_thresholds(files, output, overwrite=overwrite)
    if as_json:
        say_json(result.to_dict())
        return
    for line in threshold_lines(result):
        say(line)


for _command, _example in grading.COMMANDS.items():
    app.command(epilog=f"Example: {_example}")(_command)


def _parse_crop(text: str) -> tuple[int, int]:
    from jp2kit.study import LONGEST_SIDE

    width, height = options.parse_numbers(text, int, option="--crop", form=_CROP)
    if min(width, height) < 1 or max(width, height) > LONGEST_SIDE:
        raise ValueError(f"--crop takes sides from 1 to {LONGEST_SIDE}, not {text!r}")
    return width, height
