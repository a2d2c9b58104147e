"""`jp2kit play`."""

import re
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import typer

from jp2kit.cli import options, watching
from jp2kit.cli.console import reporting, say, say_json
from jp2kit.cli.progress import frame_progress
from jp2kit.cli.reports import plotting
from jp2kit.errors import Jp2kitError

if TYPE_CHECKING:
    from jp2kit.net.stream import Player

EXAMPLE = "jp2kit play http://127.0.0.1:8000/film.mj2 --buffer 2MB -o received.mj2"


def run(
    url: Annotated[str, typer.Argument(metavar="URL", help="A video that `jp2kit serve` offers.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.mj2",
            help="Save the frames as they came. With -, stream them to stdout for ffplay or mpv.",
        ),
    ] = None,
    watch: watching.Watch = False,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Begin at this time, such as 90 or 1:30.")
    ] = None,
    buffer: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="The play-out buffer, such as 2MB.",
            show_default="four seconds of the channel",
        ),
    ] = None,
    criterion: Annotated[
        str, typer.Option(metavar="mmse|mmax", help="Lower the mean error, or the worst frame's.")
    ] = "mmse",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="How the server plans: sweep, fast or cbr.")
    ] = "sweep",
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw PSNR, rate and buffer over time.")
    ] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Receive a video in real time, fitted to the channel, and report its stalls and PSNR."""
    from jp2kit.cli.reports import playback as report
    from jp2kit.imagefiles import refuse_to_replace
    from jp2kit.net.stream import Player

    with reporting(), watching.destination(output, watch=watch) as out:
        seconds = _parse_time(start or "0")
        if isinstance(out, Path):
            options.check_mj2_name(out)
            refuse_to_replace(out, overwrite=overwrite)
        if plot:
            plotting.check_plot(plot, overwrite=overwrite)
        with frame_progress("Waiting for the server") as progress:
            player = Player(
                url,
                buffer_bytes=buffer,
                criterion=criterion,
                method=method,
                start=seconds,
                progress=progress,
            )
        with player:
            failure = _play(player, out, watch=watch, overwrite=overwrite)
        playback = player.playback()
        if plot:
            plotting.save_figure(report.draw(playback), plot, overwrite=overwrite)
        if as_json:
            files = {"output": output and str(output), "plot": plot and str(plot)}
            say_json(report.to_dict(playback) | files)
        else:
            for line in report.lines(playback, len(player)):
                say(line)
            if plot:
                say(f"Drew {plot}")
            if isinstance(out, Path):
                say(f"Wrote {output}")
        if failure and not isinstance(failure, BrokenPipeError):  # the viewer was closed
            raise failure


def _parse_time(text: str) -> float:
    if not re.fullmatch(r"([0-9]{1,6}:){0,2}[0-9]{1,9}(\.[0-9]*)?", text.strip()):
        raise ValueError(
            f"--start takes seconds, or a time such as 1:30 or 1:02:03.5, not {text!r}"
        )
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


def _play(
    player: "Player", output: Path | IO[bytes] | None, *, watch: bool, overwrite: bool
) -> BaseException | None:
    """Return what ended the stream early, so that the frames before it can still be reported."""
    try:
        with frame_progress("Playing") as progress:
            if output or watch:
                player.save(output, watch=watch, overwrite=overwrite, progress=progress)
            for shown, _ in enumerate(player, 1):
                if progress:
                    progress(shown, len(player))
    except (Jp2kitError, ConnectionError, TimeoutError, KeyboardInterrupt) as error:
        if not len(player.playback().bytes):
            raise
        return error
    return None
