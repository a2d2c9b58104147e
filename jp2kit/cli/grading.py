"""`jp2kit study grades`, `preferences` and `weights`: the viewer tests of the scaling paper."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jp2kit.cli import options
from jp2kit.cli.console import reporting, say, say_json
from jp2kit.cli.progress import progress_bar

if TYPE_CHECKING:
    from jp2kit.study import GradingPage

_Video = Annotated[Path, typer.Argument(metavar="VIDEO", help="Any video, or a folder of frames.")]
_Rates = Annotated[str, options.option("RATE,...", "The rates to show, such as 300k,600k,1M.")]
_Page = Annotated[Path, options.option("FILE", "The page to write.", "--output", "-o")]
_Shots = Annotated[Path | None, options.option("CSV", "The shots, as for `video adapt`.")]


def grades(
    video: _Video,
    bitrates: _Rates,
    page: _Page = Path("grades.html"),
    shots: _Shots = None,
    seconds: Annotated[float, options.option("N", "Show at most so much of a shot.")] = 5,
    threads: options.VideoThreads = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a page for grading the six scaled versions of a shot good, fair or poor."""
    from jp2kit.study import create_grades

    with reporting(video), progress_bar() as progress:
        result = create_grades(
            video,
            page,
            bitrates=bitrates.split(","),
            shots=shots,
            seconds=seconds,
            overwrite=overwrite,
            threads=threads,
            progress=progress,
        )
    _report(result, as_json=as_json)


def preferences(
    video: _Video,
    bitrates: _Rates,
    page: _Page = Path("preferences.html"),
    shots: _Shots = None,
    weights: Annotated[Path | None, options.option("JSON", "Weights of your own.")] = None,
    as_published: Annotated[
        bool, typer.Option("--as-published", help="Adapt by the paper's least cost alone.")
    ] = False,
    threads: options.VideoThreads = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write a page for choosing between a video adapted by shot and by each fixed operator."""
    from jp2kit.study import create_preferences

    with reporting(video), progress_bar() as progress:
        result = create_preferences(
            video,
            page,
            bitrates=bitrates.split(","),
            shots=shots,
            weights=weights,
            as_published=as_published,
            overwrite=overwrite,
            threads=threads,
            progress=progress,
        )
    _report(result, as_json=as_json)


def weights(
    files: Annotated[
        list[Path], typer.Argument(metavar="ANSWERS...", help="Files that those pages saved.")
    ],
    output: Annotated[
        Path | None, options.option("FILE", "Write weights for `video adapt`.", "--output", "-o")
    ] = None,
    viewer: Annotated[
        str, options.option("NAME", "Whose weights to write: all, picture-first or motion-first.")
    ] = "all",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Give the scaling paper's statistics for grades and preferences, and fit its weights."""
    from jp2kit.cli.reports import grading as report
    from jp2kit.study import analyze_grades

    with reporting():
        result = analyze_grades(files, output, viewer=viewer, overwrite=overwrite).to_dict()
    if as_json:
        say_json(result | {"output": output and str(output)})
        return
    for line in report.lines(result):
        say(line)
    if output:
        say(f"Wrote {output}")


def _report(page: "GradingPage", *, as_json: bool) -> None:
    if as_json:
        paths = {"page": str(page.path), "folder": str(page.folder)}
        say_json(paths | {"rounds": page.rounds, "clips": page.clips})
        return
    rounds = f"{page.rounds} round{'s' * (page.rounds != 1)}"
    say(f"Wrote {page.path}: {rounds} with {page.clips} clips. Keep {page.folder} beside it.")
    say("Give the files that viewers save to `jp2kit study weights`.")


COMMANDS: dict[Callable[..., None], str] = {
    grades: "jp2kit study grades film.mj2 --bitrates 300k,600k,1200k",
    preferences: "jp2kit study preferences film.mj2 --bitrates 600k --weights own.json",
    weights: "jp2kit study weights grades-*.json -o own.json",
}
