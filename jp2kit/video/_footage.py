"""The pictures of a video that is to be encoded, from FFmpeg or from a folder."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jp2kit.codec.raster import Raster, make_raster
from jp2kit.codec.wrapping import header_box
from jp2kit.errors import FormatError, Jp2kitError, warn
from jp2kit.imagefiles import read_picture
from jp2kit.video import _ffmpeg
from jp2kit.video._folders import PICTURE_SUFFIXES, list_frames
from jp2kit.video._track import (
    DEFAULT_FPS,
    MOST_DRIFT,
    Track,
    aspect_box,
    colour_box,
    rotation_matrix,
    warn_of_evening,
)

if TYPE_CHECKING:
    from av import VideoFormat, VideoFrame

# Not 4:4:4 YUV: players take a codestream of three full-size planes for RGB.
_KEPT_FORMATS = re.compile(r"(yuv[aj]?4(20|22|11|10|40)p|gray)(\d+le)?")
_PROBE_SIDE = 64


class Footage(NamedTuple):
    track: Track
    frames: Iterator[Raster]
    expected: int | None  # frames
    files: list[Path]


@contextmanager
def open_footage(path: Path, fps: Fraction | None) -> Iterator[Footage]:
    if path.is_dir():
        yield _from_folder(path, fps or DEFAULT_FPS)
        return
    with _ffmpeg.open_stream(path) as (container, stream):
        if container.streams.audio:
            warn("the sound is left out", UserWarning)
        decoded = container.decode(stream)
        if (first := next(decoded, None)) is None:
            raise FormatError("the video has no frames")
        frames: Iterable[VideoFrame] = itertools.chain([first], decoded)
        if fps is None:
            fps = _ffmpeg.frame_rate(stream)
            frames = _checking_times(frames, fps)
        layout = _planar_format(first.format)
        raster = _raster_of(first.reformat(format=layout))
        is_rgb = raster.colorspace == "rgb"
        display = aspect_box(stream.sample_aspect_ratio) + colour_box(
            stream.codec_context.color_primaries,
            stream.codec_context.color_trc,
            _ffmpeg.RGB_MATRIX if is_rgb else first.colorspace,
            full_range=is_rgb or _has_full_range(first),
        )
        track = Track(
            raster.size, fps, header_box(raster), display, rotation_matrix(first.rotation)
        )
        seconds = (container.duration or 0) / 1e6
        expected = stream.frames or round(seconds * _ffmpeg.frame_rate(stream)) or None
        yield Footage(track, _rasters(frames, raster.size, layout), expected, [path])


def _from_folder(folder: Path, fps: Fraction) -> Footage:
    files = list_frames(folder, PICTURE_SUFFIXES)
    first, profile = _read_file(files[0])

    def rasters() -> Iterator[Raster]:
        for file in files:
            raster = _read_file(file)[0]
            if (raster.size, raster.components) != (first.size, first.components):
                raise FormatError(
                    f"{file.name} is {_describe(raster)}, but {files[0].name} is {_describe(first)}"
                )
            yield raster

    return Footage(Track(first.size, fps, header_box(first, profile)), rasters(), len(files), files)


def _read_file(file: Path) -> tuple[Raster, bytes | None]:
    try:
        picture = read_picture(file)
    except Jp2kitError as error:
        raise type(error)(f"{file.name}: {error}") from error
    colorspace = "unknown" if picture.extra_bands else picture.color_model
    raster = make_raster(picture.pixels, picture.precision, None, colorspace, picture.has_alpha)
    return raster, picture.icc_profile


def _describe(raster: Raster) -> str:
    (width, height), channels = raster.size, raster.components
    return f"{width}x{height}x{len(channels)} at {channels[0].precision} bits"


def _checking_times(frames: Iterable["VideoFrame"], fps: Fraction) -> Iterator["VideoFrame"]:
    earliest, latest = np.inf, -np.inf
    for number, frame in enumerate(frames):
        if frame.time is not None:
            lag = frame.time * float(fps) - number
            earliest, latest = min(earliest, lag), max(latest, lag)
        yield frame
    if latest - earliest > MOST_DRIFT:
        warn_of_evening(fps)


def _rasters(
    frames: Iterable["VideoFrame"], size: tuple[int, int], layout: str
) -> Iterator[Raster]:
    for frame in frames:
        if (frame.width, frame.height) != size:
            warn(f"the size changes, and all frames are scaled to {size[0]}x{size[1]}", UserWarning)
        yield _raster_of(frame.reformat(*size, format=layout))


def _has_full_range(frame: "VideoFrame") -> bool:
    if frame.color_range:
        return frame.color_range == _ffmpeg.FULL_RANGE
    return frame.format.name.startswith(("yuvj", "gray", "mono"))


def _planar_format(source: "VideoFormat") -> str:
    if _KEPT_FORMATS.fullmatch(source.name):
        return source.name
    bits = max(each.bits for each in source.components)
    depth = "" if bits <= 8 else f"{bits if bits in (10, 12) else 16}le"
    has_alpha = len(source.components) in (2, 4)
    if len(source.components) == 1 and not source.has_palette:
        return f"gray{depth}"
    if source.chroma_width(_PROBE_SIDE) < _PROBE_SIDE and not has_alpha:
        return f"yuv42{0 if source.chroma_height(_PROBE_SIDE) < _PROBE_SIDE else 2}p{depth}"
    return f"gbr{'a' * has_alpha}p{depth}"


def _raster_of(frame: "VideoFrame") -> Raster:
    layout = frame.format
    bits = layout.components[0].bits
    dtype = np.dtype("u1" if bits <= 8 else "<u2")
    planes = [
        np.ndarray(
            (plane.height, plane.width),
            dtype,
            memoryview(plane),
            strides=(plane.line_size, dtype.itemsize),
        )
        for plane in (frame.planes[each.plane] for each in layout.components)
    ]
    chroma = (
        _PROBE_SIDE // layout.chroma_width(_PROBE_SIDE),
        _PROBE_SIDE // layout.chroma_height(_PROBE_SIDE),
    )
    subsampling = [(1, 1), chroma, chroma, (1, 1)][: len(planes)]
    colorspace = "rgb" if layout.is_rgb else "gray" if len(planes) == 1 else "sycc"
    return make_raster(planes, bits, subsampling, colorspace, None)
