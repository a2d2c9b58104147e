"""Reads any video as frames of luma, for the metrics."""

import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import luma_of_rgb
from jp2kit.codec.core import Component
from jp2kit.codec.cuts import planes_of
from jp2kit.codec.decode import decode_components
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import in_memory
from jp2kit.errors import Jp2kitError, UnsupportedError
from jp2kit.video.mj2 import Orientation, Timing, Track, declares_sycc, orientation_of
from jp2kit.video.sources.footage import open_footage, timing_of_file
from jp2kit.video.sources.frames import FrameReader

Mode = Literal["L", "YCbCr", "RGB"]  # as Pillow names them

_LIMITED_BLACK, _LIMITED_SPAN = 16 / 256, 219 / 256
_AS_STORED = Orientation()


class LumaFrame(NamedTuple):
    luma: NDArray[Any]  # never negative
    precision: int
    full_range: bool | None  # if not, black is 16 and white 235 at 8 bits; None if unknown
    expected: int | None  # the number of frames in the video, if that is known
    offset: int = 0  # what was added to signed samples
    orientation: Orientation = _AS_STORED  # in which a player shows it
    had_more_channels: bool = False  # colour or alpha
    time: float = 0  # at which it is shown, in seconds from any origin

    @property
    def white(self) -> int:
        return (1 << self.precision) - 1

    def as_shown(self) -> "LumaFrame":
        return self._replace(luma=self.orientation.apply(self.luma), orientation=_AS_STORED)

    def in_full_range(self) -> NDArray[Any]:
        """Return the luma, stretched if it is known to have limited range."""
        if self.full_range is not False:
            return self.luma
        share = (self.luma / (self.white + 1) - _LIMITED_BLACK) / _LIMITED_SPAN
        return np.asarray(np.rint(share.clip(0, 1) * self.white))


def pillow_mode(components: Sequence[Component], track: Track, *, transformed: bool) -> Mode:
    """Tell what the decoded planes hold.

    Undoing a component transform gives RGB, whatever the track's header says.
    """
    if len(components) < 3:
        return "L"
    is_subsampled = len({each.subsampling for each in components[:3]}) > 1
    return "YCbCr" if is_subsampled or (declares_sycc(track.header) and not transformed) else "RGB"


def white_of(component: Component) -> int:
    return (1 << component.precision) - 1


def as_unsigned(plane: NDArray[Any], component: Component) -> NDArray[Any]:
    return plane + float(1 << component.precision - 1) if component.signed else plane


def luma_of(
    planes: Sequence[NDArray[Any]], components: Sequence[Component], mode: Mode
) -> NDArray[Any]:
    """Return the luma of decoded planes, from 0 to the white of the first component."""
    if mode != "RGB":
        return as_unsigned(planes[0], components[0])
    colours = [as_unsigned(*each) for each in zip(planes[:3], components, strict=False)]
    whites = [white_of(each) for each in components[:3]]
    if len(set(whites)) > 1:
        colours = [each * (whites[0] / white) for each, white in zip(colours, whites, strict=True)]
    return luma_of_rgb(colours)


def channels_of(
    planes: Sequence[NDArray[Any]], frame: Codestream
) -> tuple[list[NDArray[Any]], list[Component]]:
    """Put a frame's decoded components in the order of its colours, and apply any palette."""
    channels, formats = [], []
    for each in frame.appearance.channels:
        plane = planes[each.component]
        channels.append(plane if each.palette is None else each.palette.take(plane, mode="clip"))
        formats.append(Component(*each.format, frame.header.components[each.component].subsampling))
    return channels, formats


def read_luma(source: Path | FrameReader, threads: int | None) -> Generator[LumaFrame, None, None]:
    """Yield each frame. jp2kit decodes a JPEG 2000 video file, and FFmpeg any other."""
    if isinstance(source, FrameReader):
        yield from _from_codestreams(source, threads)
        return
    try:
        frames = _jpeg2000_frames(source)
        yield from _from_footage(source) if frames is None else _from_codestreams(frames, threads)
    except Jp2kitError as error:
        raise type(error)(f"{source}: {error}") from error


def timing_of(source: Path | FrameReader) -> Timing | None:
    """Return when the frames of `read_luma` are shown, or None if they have only an order."""
    if isinstance(source, FrameReader):
        return source.timing if source.is_timed else None
    try:
        frames = _jpeg2000_frames(source)
        return frames.timing if frames else None if source.is_dir() else timing_of_file(source)
    except Jp2kitError as error:
        raise type(error)(f"{source}: {error}") from error


def _jpeg2000_frames(path: Path) -> FrameReader | None:
    try:
        return None if path.is_dir() else FrameReader(path)
    except UnsupportedError:  # another codec, or a container that only FFmpeg can take apart
        return None


def _from_codestreams(frames: FrameReader, threads: int | None) -> Iterator[LumaFrame]:
    with warnings.catch_warnings(action="ignore"):  # its warnings only concern writing an MJ2
        track = frames.track(frames.fps)
    for number, time in enumerate(frames.timing.starts):
        try:
            data = frames.read(number)
            codestream = Codestream(in_memory(data))
            planes = decode_components(data, threads=threads, strict=True)
        except Jp2kitError as error:
            raise type(error)(f"{frames.name(number)}: {error}") from error
        planes, components = channels_of(planes, codestream)
        transformed = bool(codestream.header.component_transform)
        mode = pillow_mode(components, track, transformed=transformed)
        yield _frame(planes, components, mode, track, len(frames))._replace(time=time)


def _from_footage(path: Path) -> Iterator[LumaFrame]:
    with open_footage(path, None) as footage:
        for number, raster in enumerate(footage.frames):
            planes, track = planes_of(raster.arrays), footage.track
            mode = pillow_mode(raster.components, track, transformed=False)
            frame = _frame(planes, raster.components, mode, track, footage.expected)
            yield frame._replace(time=footage.clock.starts[number]) if footage.clock else frame


def _frame(
    planes: Sequence[NDArray[Any]],
    components: Sequence[Component],
    mode: Mode,
    track: Track,
    expected: int | None,
) -> LumaFrame:
    full_range = None if mode == "YCbCr" else True
    if mode != "RGB" and (codes := track.colour_codes) and codes.full_range is not None:
        full_range = codes.full_range
    first = components[0]
    return LumaFrame(
        luma_of(planes, components, mode),
        first.precision,
        full_range,
        expected,
        first.signed << first.precision - 1,
        orientation_of(track.matrix),
        len(planes) > 1,
    )
