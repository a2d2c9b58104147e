"""`jp2kit video adapt`: fits a video to a rate, shot by shot."""

from pathlib import Path
from typing import Annotated

import typer

from jp2kit.cli import options
from jp2kit.cli.console import reporting, say, say_json
from jp2kit.cli.progress import progress_bar

EXAMPLE = "jp2kit video adapt film.mp4 small.mj2 --bitrate 600k --viewer motion-first"


def run(
    source: Annotated[
        Path, typer.Argument(metavar="VIDEO", help="Any video, or a folder of frames.")
    ],
    target: Annotated[Path, typer.Argument(metavar="OUT.mj2", help="The stream to write.")],
    bitrate: Annotated[str, options.option("RATE", "The rate to keep, such as 600k or 2M.")],
    viewer: Annotated[
        str, options.option("NAME", "Whose weights: all, picture-first or motion-first.")
    ] = "all",
    weights: Annotated[Path | None, options.option("JSON", "Weights of your own.")] = None,
    shots: Annotated[
        Path | None, options.option("CSV", "The shots, as rows of start frame and type.")
    ] = None,
    save_shots: Annotated[
        Path | None, options.option("CSV", "Write the shots, to correct and give to --shots.")
    ] = None,
    operators: Annotated[
        str | None,
        options.option(
            "NAMES", "Choose only among these, such as snr,temporal.", default="all six"
        ),
    ] = None,
    as_published: Annotated[
        bool,
        typer.Option("--as-published", help="Take the paper's least cost, whatever it gives up."),
    ] = False,
    preview: Annotated[bool, typer.Option(help="Write OUT.preview.mp4, for any player.")] = True,
    report: Annotated[bool, typer.Option(help="Write OUT.report.html.")] = True,
    sound: options.Sound = True,
    fps: options.Fps = None,
    cache: Annotated[bool, typer.Option(help="Keep the video's tables for the next time.")] = True,
    threads: options.VideoThreads = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Fit a video to a rate, giving up sharpness, frame rate or fidelity shot by shot."""
    from jp2kit.cli.reports import adaptation, adaptation_page
    from jp2kit.scaling import AdaptRequest
    from jp2kit.scaling import save_shots as write_shot_list
    from jp2kit.video import open_scalable
    from jp2kit.video.sources import require_av

    # Mistakes are refused first, since the work can take minutes.
    with reporting():
        options.check_mj2_name(target)
        request = AdaptRequest.checked(
            bitrate,
            viewer,
            weights,
            shots,
            operators and operators.split(","),
            sound=sound,
            as_published=as_published,
        )
        movie = target.with_suffix(".preview.mp4") if preview else None
        page = target.with_suffix(".report.html") if report else None
        outputs = {"output": target, "preview": movie, "report": page, "shot_list": save_shots}
        written = [each for each in outputs.values() if each]
        _check_outputs(written, [each for each in (source, weights, shots) if each], overwrite)
        if movie:
            require_av("the preview (which --no-preview leaves out)")
    with (
        reporting(source),
        progress_bar() as progress,
        open_scalable(
            source,
            fps=fps,
            cache=cache,
            threads=threads,
            progress=progress,
            sound_rate=request.sound_rate,
        ) as video,
    ):
        _check_outputs(written, video.files, overwrite)
        choices = request.choose(video)
        result = request.write(video, choices, target, overwrite=overwrite)
        weights_name = weights.name if weights else viewer
        if save_shots:
            write_shot_list(choices, save_shots, overwrite=overwrite)
        if page:
            adaptation_page.write(
                page, source.name, video, result, weights_name, movie, overwrite=overwrite
            )
        if movie:
            result.write_preview(movie, progress, overwrite=overwrite)

    if as_json:
        paths = {name: path and str(path) for name, path in outputs.items()}
        say_json(adaptation.as_dict(result, weights_name) | paths)
        return
    for line in adaptation.lines(result):
        say(line)
    say(f"Wrote {', '.join(map(str, written))}")


def _check_outputs(outputs: list[Path], inputs: list[Path], overwrite: bool) -> None:
    from jp2kit import imagefiles

    if len({each.resolve() for each in outputs}) < len(outputs):
        raise ValueError("--save-shots names another of the outputs: choose another name")
    for each in outputs:
        imagefiles.refuse_to_replace_source(each, inputs)
        imagefiles.refuse_to_replace(each, overwrite=overwrite)
