"""`jp2kit video encode`: makes Motion JPEG 2000 from any video."""

from pathlib import Path
from typing import Annotated

import typer

from jp2kit.cli import options, visual_options
from jp2kit.cli.console import reporting, say, say_json
from jp2kit.cli.progress import frame_progress

EXAMPLE = "jp2kit video encode film.mp4 film.mj2"


def run(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A video, or a folder of pictures.")],
    target: Annotated[Path, typer.Argument(metavar="OUT.mj2", help="The file to write.")],
    sound: options.Sound = True,
    fps: options.Fps = None,
    perceptual: visual_options.Perceptual = False,
    thresholds: visual_options.Thresholds = None,
    high_throughput: Annotated[
        bool, typer.Option("--high-throughput", help="Write frames of HTJ2K, in one layer.")
    ] = False,
    threads: options.VideoThreads = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Encode a video as Motion JPEG 2000, with 24 layers that `video plan` can cut."""
    import jp2kit
    from jp2kit.video import Video, encode

    with reporting(source), frame_progress("Encoding") as progress:
        options.check_mj2_name(target)
        if thresholds and not perceptual:
            raise ValueError("--thresholds needs --perceptual")
        encode(
            source,
            target,
            fps=fps,
            perceptual=visual_options.choose_perceptual(perceptual, None, thresholds) or False,
            high_throughput=high_throughput,
            sound=sound,
            overwrite=overwrite,
            threads=threads,
            progress=progress,
        )
        video, size = Video(target), target.stat().st_size
        first = jp2kit.info(video[0])
    height, width = first.shape[:2]
    rate = float(8 * size * video.fps / len(video))
    if as_json:
        say_json(
            {
                "output": str(target),
                "frames": len(video),
                "fps": float(video.fps),
                "width": width,
                "height": height,
                "layers": first.layers,
                "bytes": size,
                "bits_per_second": rate,
            }
        )
        return
    coding = "HTJ2K" if first.high_throughput else f"{first.layers} layers"
    say(
        f"{target}: {len(video):,} frames of {width}x{height} at {float(video.fps):.5g} a second, "
        f"{coding}, {size:,} bytes ({rate / 1e6:.3g} Mbit/s)"
    )
