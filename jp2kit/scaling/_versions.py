"""Writes versions of a video's shots for viewers to judge."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from jp2kit.scaling._operators import Budget
from jp2kit.scaling._shots import Shot
from jp2kit.video import ScalableVideo, write_preview


def write_version(
    video: ScalableVideo, parts: Iterable[tuple[Shot, str]], bitrate: float, out: Path
) -> None:
    """Write an MP4 of consecutive shots, each fitted to the rate by its own operator."""
    shots, operators = zip(*parts, strict=True)
    budget, start, stop = Budget(video), shots[0].start, shots[-1].stop
    kept = [
        frame
        for shot, operator in zip(shots, operators, strict=True)
        for frame in budget.spend(shot, operator, bitrate) or ()
    ]
    numbers = [each.frame - start for each in kept]
    with tempfile.TemporaryDirectory(prefix="jp2kit-") as folder:
        video.save(adapted := Path(folder, "version.mj2"), kept, overwrite=False, stop=stop)
        write_preview(adapted, out, video.timing[start:stop], numbers, overwrite=True)
