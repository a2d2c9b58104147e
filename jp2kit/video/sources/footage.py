"""The pictures of a video that is to be encoded, from FFmpeg or from a folder."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jp2kit._util import DEFAULT_FPS, FRAME_SUFFIXES, WHITE, in_eight_bits, is_on_byte_scale
from jp2kit.codec.encode import Raster, make_raster
from jp2kit.codec.jp2 import header_box
from jp2kit.errors import FormatError, Jp2kitError, warn
from jp2kit.imagefiles import read_picture
from jp2kit.video.mj2 import (
    INTERLACING_LOST,
    Presentation,
    Timing,
    Track,
    aspect_box,
    colour_box,
)
from jp2kit.video.sources import ffmpeg
from jp2kit.video.sources.clock import FrameClock, decode_noting_times, note_packets
from jp2kit.video.sources.editing import edited_times, ffmpeg_can_follow, frames_at
from jp2kit.video.sources.folders import list_frames
from jp2kit.video.sources.sound import SoundSource

if TYPE_CHECKING:
    from av import VideoFormat, VideoFrame, VideoStream

# FFmpeg's pixel formats that are encoded as they are. 4:4:4 YUV is not one, because players take a
# codestream of three full-size planes for RGB.
_KEPT_FORMATS = re.compile(r"(yuv[aj]?4(20|22|11|10|40)p|gray)(\d+le)?")
_PROBE_SIDE = 64  # PyAV tells a format's subsampling only as the chroma size for a luma size
_COLOURS_CHANGE = "the pixel format or the colours change, and all frames are given the first one's"


class Footage(NamedTuple):
    """Uncompressed frames, which can be read once, and what their source says of them."""

    track: Track
    frames: Iterator[Raster]
    expected: int | None  # the number of frames, if the source tells
    files: list[Path]
    sound: SoundSource | None = None
    clock: FrameClock | None = None  # None if the frames have only an order
    losses: Sequence[str] = ()  # warnings for whoever writes the frames taken so far
    is_retimed: bool = False  # a frame rate was given, which overrules the clock

    def timing(self, frames: int) -> Timing:
        """Return when to show the frames, once they have all been taken."""
        if self.clock and not self.is_retimed:
            return self.clock.timing()
        return Timing.even(self.track.fps, frames)

    def sound_for(self, timing: Timing) -> SoundSource | None:
        """Return the sound, which knows whether frames with this timing would leave it behind."""
        return self.sound and self.sound.against(
            (self.clock.timing() if self.clock else timing), timing
        )


@contextmanager
def open_footage(path: Path, fps: Fraction | None) -> Iterator[Footage]:
    if path.is_dir():
        yield _from_folder(path, fps or DEFAULT_FPS)
        return
    presentations = ffmpeg.presentations_of(path) if path.is_file() else {}
    with ffmpeg.open_stream(path) as (container, stream), ExitStack() as stack:
        presentation = presentations.get(stream.id, Presentation())
        losses = ffmpeg.losses_of(container, stream, presentation)
        rate = ffmpeg.frame_rate(stream)
        decoded: Iterator[VideoFrame]
        if is_plain := ffmpeg_can_follow(presentation):
            clock = FrameClock.for_stream(container, stream)
            decoded = decode_noting_times(container, stream, clock)
            expected = stream.frames or round((container.duration or 0) / 1e6 * rate)
            for edit in presentation.edits[-1:]:
                expected = min(expected, round(edit.ticks / presentation.timescale * rate))
        else:
            timestamps, durations = edited_times(path, presentation)
            decoded = stack.enter_context(closing(frames_at(path, timestamps.tolist())))
            timing = Timing.of_ticks(durations, presentation.timescale)
            expected, rate, clock = len(timing), timing.fps, FrameClock(timing.fps)
            for start, duration in zip(timing.starts, timing.durations, strict=True):
                clock.note(start, duration)
        if (first := next(decoded, None)) is None:
            raise FormatError(
                f"the {'edit list shows' if presentation.edits else 'video has'} no frames"
            )
        layout = _planar_format(first.format)
        raster = _raster_of(first.reformat(format=layout))
        is_rgb = raster.colorspace == "rgb"
        display = aspect_box(stream.sample_aspect_ratio) + colour_box(
            stream.codec_context.color_primaries,
            stream.codec_context.color_trc,
            ffmpeg.RGB_MATRIX if is_rgb else first.colorspace,
            full_range=is_rgb or _has_full_range(first),
        )
        display += presentation.aperture
        track = Track(
            raster.size, fps or rate, header_box(raster), display, ffmpeg.matrix_of(first)
        )
        lost = [*losses, *ffmpeg.side_losses(first)]
        if _drops_alpha(first, stream):
            lost.append("the alpha channel is left out")
        rasters = _rasters(first, decoded, layout, lost)
        origin = clock.starts[0] if is_plain else presentation.origin(clock.timing().seconds)
        sound = SoundSource(path, origin, clock.shifts) if container.streams.audio else None
        yield Footage(track, rasters, expected or None, [path], sound, clock, lost, bool(fps))


def timing_of_file(path: Path) -> Timing:
    """Time a video from its packets, without decoding."""
    presentations = ffmpeg.presentations_of(path)
    with ffmpeg.open_stream(path) as (container, stream):
        presentation = presentations.get(stream.id, Presentation())
        if not ffmpeg_can_follow(presentation):
            return Timing.of_ticks(
                edited_times(path, presentation).durations, presentation.timescale
            )
        note_packets(container, stream, clock := FrameClock.for_stream(container, stream))
    return clock.timing()


def footage_of_array(frames: ArrayLike, fps: Fraction | None) -> Footage:
    clip = np.asarray(frames)
    if clip.dtype.kind not in "uif":
        raise TypeError(
            f"a video is a path, a Video or an array of frames, not {type(frames).__name__}"
        )
    is_gray = clip.ndim == 3 and clip.shape[2] not in (3, 4)
    if not clip.size or not (is_gray or (clip.ndim == 4 and clip.shape[3] == 3)):
        raise ValueError(
            f"the video has the shape {clip.shape}: expected (frames, height, width) "
            "or, for RGB, (frames, height, width, 3)"
        )
    is_kept = clip.dtype in (np.uint8, np.uint16)
    if not is_kept and not is_on_byte_scale(clip):
        raise ValueError(f"{clip.dtype.name} frames must be on the scale of 0 to {WHITE}")

    def raster(frame: NDArray[Any]) -> Raster:
        pixels = frame if is_kept else in_eight_bits(frame, WHITE)
        return make_raster(pixels, None, None, "gray" if is_gray else "rgb", None)

    first = raster(clip[0])
    track = Track(first.size, fps or DEFAULT_FPS, header_box(first))
    return Footage(track, map(raster, clip), len(clip), [])


def _from_folder(folder: Path, fps: Fraction) -> Footage:
    files = list_frames(folder, FRAME_SUFFIXES)
    first, profile = _read_file(files[0])
    losses = []
    if first.colorspace == "cmyk":
        losses.append("FFmpeg shows CMYK in an MJ2 as RGBA, in wrong colours")

    def rasters() -> Iterator[Raster]:
        for file in files:
            raster, own_profile = _read_file(file)
            if own_profile != profile and _COLOURS_CHANGE not in losses:
                losses.append(_COLOURS_CHANGE)
            if _describe(raster) != _describe(first):
                raise FormatError(
                    f"{file.name} is {_describe(raster)}, but {files[0].name} is {_describe(first)}"
                )
            yield raster

    track = Track(first.size, fps, header_box(first, profile))
    return Footage(track, rasters(), len(files), files, losses=losses)


def _read_file(file: Path) -> tuple[Raster, bytes | None]:
    try:
        picture = read_picture(file)
    except Jp2kitError as error:
        raise type(error)(f"{file.name}: {error}") from error
    is_unnamed = picture.extra_bands or picture.colorspace == "other"
    colorspace = "unknown" if is_unnamed else picture.colour_model
    alpha = picture.has_alpha, picture.premultiplied
    raster = make_raster(picture.pixels, picture.precision, None, colorspace, *alpha)
    return raster, picture.icc_profile


def _describe(raster: Raster) -> str:
    (width, height), channels = raster.size, raster.components
    traits = {
        "signed": channels[0].signed,
        "CMYK": raster.colorspace == "cmyk",
        "with alpha": raster.has_alpha,
        "premultiplied": raster.premultiplied,
    }
    shape = f"{width}x{height}x{len(channels)} at {channels[0].precision} bits"
    return ", ".join([shape, *(name for name, holds in traits.items() if holds)])


def _drops_alpha(first: "VideoFrame", stream: "VideoStream") -> bool:
    """WebM keeps alpha as a second picture, which FFmpeg's own VP8 and VP9 decoders skip."""
    states_alpha = any(
        key.lower() == "alpha_mode" and value != "0" for key, value in stream.metadata.items()
    )
    return states_alpha and len(first.format.components) not in (2, 4)


def _rasters(
    first: "VideoFrame", others: Iterable["VideoFrame"], layout: str, losses: list[str]
) -> Iterator[Raster]:
    """Bring each frame to the first one's size and layout, and add to `losses` what that loses."""
    size = first.width, first.height
    for frame in itertools.chain([first], others):
        if (frame.width, frame.height) != size:
            warn(f"the size changes, and all frames are scaled to {size[0]}x{size[1]}", UserWarning)
        if frame.interlaced_frame and INTERLACING_LOST not in losses:
            losses.append(INTERLACING_LOST)
        if _colours_of(frame) != _colours_of(first) and _COLOURS_CHANGE not in losses:
            losses.append(_COLOURS_CHANGE)
        yield _raster_of(frame.reformat(*size, format=layout))


def _colours_of(frame: "VideoFrame") -> tuple[str, int, bool]:
    return frame.format.name, frame.colorspace, _has_full_range(frame)


def _has_full_range(frame: "VideoFrame") -> bool:
    if frame.color_range:
        return frame.color_range == ffmpeg.FULL_RANGE
    return frame.format.name.startswith(("yuvj", "gray", "mono"))


def _planar_format(source: "VideoFormat") -> str:
    """Choose the pixel format to encode: the source's if it is kept, or the nearest planar one."""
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
