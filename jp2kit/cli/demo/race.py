"""The demo's first section: jp2kit and the OpenJPEG inside Pillow decode the same picture."""

import io
import statistics
import time
from collections.abc import Callable
from html import escape

import numpy as np
from PIL import Image, Jpeg2KImagePlugin, features

import jp2kit
from jp2kit.cli.demo.page import Section, data_url, details
from jp2kit.cli.demo.subject import Subject
from jp2kit.cli.reports.markup import paragraph
from jp2kit.errors import Jp2kitError
from jp2kit.imagefiles import Pixels

_TURNS = 7
_SLOWEST_REPLAY_SECONDS = 2.5
_THUMBNAIL, _THUMBNAIL_QUALITY = (640, 640), 88
_LEAD = (
    "The same lossless picture, decoded on one core of this computer. Each decoder gave exactly "
    "the same pixels."
)
_METHOD = (
    "The picture as it is shown, {width} x {height} in 8 bits, was encoded losslessly: in "
    "{part_1:,} bytes as JPEG 2000 Part 1, and in {htj2k:,} as High-Throughput JPEG 2000. The "
    "decoders were called in turns, {turns} times each, and each time is the median processor "
    "time of a whole call. jp2kit decodes up to 64 code-blocks at once in vector registers, here "
    "with {level}, so its lead is smaller on small pictures."
)
_NAMES = {"openjpeg": "OpenJPEG in Pillow", "jp2kit": "jp2kit", "htj2k": "jp2kit, as HTJ2K"}


def build_section(subject: Subject) -> Section:
    pixels = subject.shown.pixels
    part_1, htj2k = jp2kit.encode(pixels), jp2kit.encode(pixels, high_throughput=True)
    decoders: dict[str, Callable[[], Pixels]] = {
        # The class is named because `Image.open` may have been given jp2kit's own plug-in.
        "openjpeg": lambda: np.asarray(Jpeg2KImagePlugin.Jpeg2KImageFile(io.BytesIO(part_1))),
        "jp2kit": lambda: jp2kit.decode(part_1, threads=1),
        "htj2k": lambda: jp2kit.decode(htj2k, threads=1),
    }
    version = features.version("jpg_2000")
    if version is None:
        del decoders["openjpeg"]
    seconds = _time_in_turns(decoders, pixels)
    verdicts = {name: _verdict(name, seconds, version) for name in seconds}
    slowdown = _SLOWEST_REPLAY_SECONDS / max(seconds.values())
    method = _METHOD.format(
        width=pixels.shape[1],
        height=pixels.shape[0],
        part_1=len(part_1),
        htj2k=len(htj2k),
        turns=_TURNS,
        level=f"the SIMD level {jp2kit.simd_level()}",
    )
    lanes = "".join(_lane(name, each, slowdown, verdicts[name]) for name, each in seconds.items())
    style = f"--shape: {pixels.shape[1]} / {pixels.shape[0]}; --picture: url({_thumbnail(pixels)})"
    parts = [
        f'<div class="race" style="{style}">{lanes}</div>',
        f'<p class="aside"><button id="replay">Replay, {slowdown:,.0f} times slower</button></p>',
        details(paragraph(method)),
    ]
    lines = [
        f"{_NAMES[name]:<20}{1000 * each:>8.1f} ms   {verdicts[name]}"
        for name, each in seconds.items()
    ]
    return Section(
        name="race",
        title="How fast it is",
        lead=_LEAD,
        html="\n".join(parts),
        summary=[f"Decoding {subject.name} losslessly, on one core:", *lines],
        figures={"openjpeg_version": version, "seconds": seconds},
        command='pixels = jp2kit.decode("master.jp2")',
    )


def _time_in_turns(decoders: dict[str, Callable[[], Pixels]], pixels: Pixels) -> dict[str, float]:
    """Calling them in turns spreads a busy moment of the machine over all of them."""
    for name, decode in decoders.items():
        if not np.array_equal(decode(), pixels):
            raise Jp2kitError(f"{_NAMES[name]} did not decode the lossless picture exactly")
    times: dict[str, list[float]] = {name: [] for name in decoders}
    for _ in range(_TURNS):
        for name, decode in decoders.items():
            start = time.process_time()
            decode()
            times[name].append(time.process_time() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def _verdict(name: str, seconds: dict[str, float], version: str | None) -> str:
    if version is None:
        return "this Pillow has no OpenJPEG to race"
    if name == "openjpeg":
        return f"version {version}"
    return f"{seconds['openjpeg'] / seconds[name]:.1f} times as fast"


def _lane(name: str, seconds: float, slowdown: float, verdict: str) -> str:
    return (
        f'<div class="lane {name}" style="--time: {seconds * slowdown:.3f}s">'
        f'<div class="track" role="img" aria-label="The picture"></div>'
        f"<h3>{escape(_NAMES[name])}</h3><b>{1000 * seconds:.1f} <small>ms</small></b>"
        f"<span>{escape(verdict)}</span></div>"
    )


def _thumbnail(pixels: Pixels) -> str:
    image, file = Image.fromarray(pixels), io.BytesIO()
    image.thumbnail(_THUMBNAIL)
    image.save(file, "JPEG", quality=_THUMBNAIL_QUALITY)
    return data_url("jpeg", file.getvalue())
