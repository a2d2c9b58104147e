"""`jp2kit video plan`: fits a video to a channel and a buffer, and compares the methods."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jp2kit.cli import options
from jp2kit.cli.console import reporting, say, say_json
from jp2kit.cli.progress import frame_progress
from jp2kit.cli.reports import plotting

if TYPE_CHECKING:
    from jp2kit.allocate import Channel, Table
    from jp2kit.video import Video

EXAMPLE = "jp2kit video plan film.mj2 --bitrate 4M --buffer 2MB --plot plan.png -o planned.mj2"


def run(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="VIDEO",
            help="JPEG 2000 in an MJ2, MOV or MXF file or a folder; or any codec's table as CSV.",
        ),
    ],
    bitrate: Annotated[
        str | None, options.option("RATE", "A steady channel, such as 4M or 800k.")
    ] = None,
    trace: Annotated[
        Path | None,
        options.option("CSV", "A channel as rows of seconds, bits_per_second.", "--channel"),
    ] = None,
    buffer: Annotated[
        str | None,
        options.option(
            "SIZE", "The client's buffer, such as 2MB.", default="two seconds of the channel"
        ),
    ] = None,
    criterion: Annotated[
        str, options.option("mmse|mmax", "Lower the mean error, or the worst frame's.")
    ] = "mmse",
    method: Annotated[
        str, options.option("NAME", "The plan to write: sweep, fast, viterbi, lagrange or cbr.")
    ] = "sweep",
    live: Annotated[
        bool,
        typer.Option("--live", help="Learn each change of the channel only when it happens."),
    ] = False,
    budget: Annotated[
        str | None,
        options.option(
            "NAME",
            "The time for each new plan: constant, estimated or weighted.",
            default="weighted",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        options.option(
            "SECONDS", "The constant budget, and the most that weighted takes.", default="0.5"
        ),
    ] = None,
    plan_seconds: Annotated[
        float | None,
        options.option(
            "SECONDS", "Time plans by a repeatable clock, on which the first takes so long."
        ),
    ] = None,
    max_frame_bytes: Annotated[str | None, options.option("SIZE", "A cap on every frame.")] = None,
    plot: Annotated[
        Path | None, options.option("FILE", "Draw PSNR, rate and buffer over time.")
    ] = None,
    output: Annotated[
        Path | None, options.option("FILE.mj2", "Write the planned video.", "--output", "-o")
    ] = None,
    sound: options.Sound = True,
    fps: options.Fps = None,
    cache: Annotated[bool, typer.Option(help="Keep the video's table for the next time.")] = True,
    threads: options.VideoThreads = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Choose each frame's size for a channel and a buffer, and compare the methods."""
    from jp2kit.cli.reports import plan_chart
    from jp2kit.cli.reports.plan_comparison import Settings, compare
    from jp2kit.video import Video, reader_of

    # Mistakes are refused first, since the table can take minutes.
    with reporting():
        channel = _read_channel(bitrate, trace)
        settings = Settings.checked(buffer, max_frame_bytes, criterion, method, live=live)
        settings = settings.timed(budget, time_limit, plan_seconds)
        _check_outputs(output, plot, [source, trace or source], overwrite=overwrite)
    with reporting(source):
        if source.suffix.lower() in (".csv", ".tsv"):
            video, (table, rate) = None, _read_table(source, fps, output)
        else:
            video, table = _read_video(source, fps, threads, cache=cache)
            rate = float(video.fps)
    with reporting(source, doing="Planning"):
        result = compare(table, channel, rate, settings, video.times if video else None)
        if plot:
            plotting.save_figure(plan_chart.draw(result), plot, overwrite=overwrite)
    if output and video:
        with reporting(source), frame_progress("Writing") as progress:
            video.save(
                output,
                result.plans[method].points,
                sound=sound,
                overwrite=overwrite,
                progress=progress,
            )

    if as_json:
        say_json(result.to_dict() | {"plot": plot and str(plot), "output": output and str(output)})
        return
    for line in result.lines():
        say(line)
    if plot:
        say(f"Drew {plot}")
    if output:
        has_sound = reader_of(Video(output)).has_sound
        say(f"Wrote {output}, as {method} planned it{'; its sound adds to the rate' * has_sound}")


def _check_outputs(
    output: Path | None, plot: Path | None, inputs: list[Path], *, overwrite: bool
) -> None:
    from jp2kit import imagefiles

    if output:
        options.check_mj2_name(output)
        imagefiles.refuse_to_replace_source(output, inputs)
        imagefiles.refuse_to_replace(output, overwrite=overwrite)
    if plot:
        imagefiles.refuse_to_replace_source(plot, inputs)
        plotting.check_plot(plot, overwrite=overwrite)


def _read_channel(bitrate: str | None, trace: Path | None) -> "Channel":
    from jp2kit.allocate import Channel

    if bitrate is not None and trace is None:
        return Channel(bitrate)
    if trace is not None and bitrate is None:
        return Channel.from_csv(trace)
    raise ValueError("give either --bitrate, such as 4M, or --channel with a CSV file")


def _read_table(path: Path, fps: str | None, output: Path | None) -> tuple["Table", float]:
    from jp2kit._util import checked_fps
    from jp2kit.allocate import Table

    if output:
        raise ValueError("a table has no frames to write: give the video itself with --output")
    if fps is None:
        raise ValueError("a table does not say how fast it plays: give --fps")
    return Table.from_csv(path), float(checked_fps(fps))


def _read_video(
    path: Path, fps: str | None, threads: int | None, *, cache: bool
) -> tuple["Video", "Table"]:
    from jp2kit.video import Video

    video = Video(path, fps=fps, cache=cache, threads=threads)
    with frame_progress("Measuring") as progress:
        return video, video.table(progress=progress)
