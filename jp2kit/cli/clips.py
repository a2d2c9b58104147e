"""Reading any video as frames of luma."""

import re
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit.cli.pairs import luma_of_rgb
from jp2kit.codec.codestream import Codestream
from jp2kit.codec.decoding import decode_components
from jp2kit.codec.header import Component
from jp2kit.codec.source import in_memory
from jp2kit.errors import Jp2kitError, UnsupportedError
from jp2kit.video._footage import open_footage
from jp2kit.video._frames import Frames, names_ycc
from jp2kit.video._track import DEFAULT_FPS, Track

# MJ2, MP4 and MOV, Matroska and WebM, AVI, MXF, Y4M, IVF, FLV, Ogg, ASF, and MPEG's streams.
_VIDEO_SIGNATURE = re.compile(
    rb".{16}ftypmj[p2]|.{4}(?:ftyp(?!avi|hei|hev|mif|msf)|moov|mdat|wide|free)|\x1aE\xdf\xa3"
    rb"|RIFF.{4}AVI |\x06\x0e\x2b\x34|YUV4MPEG2|DKIF|FLV\x01|OggS|0&\xb2u|\0\0\x01[\xb3\xba]"
    rb"|\0\0\0\x01|(?:.{4})?G.{187}(?:.{4})?G.{187}(?:.{4})?G",
    re.DOTALL,
)
_PICTURE_SIGNATURE = re.compile(rb"GIF8|\x89PNG|II|MM|P\d|BM|\xff|\x93NUMPY")
_RANGE_FLAG = re.compile(rb"colrnclx.{6}(.)", re.DOTALL)


class Frame(NamedTuple):
    luma: NDArray[Any]  # never negative
    precision: int
    full_range: bool | None  # if not, black is 16 and white 235 at 8 bits; None if unknown
    expected: int | None  # frames in the video


def is_video(path: Path) -> bool:
    if path.is_dir():
        return True
    with path.open("rb") as file:
        head = file.read(512)
    return bool(_VIDEO_SIGNATURE.match(head) and not _PICTURE_SIGNATURE.match(head))


def read_luma(path: Path, threads: int | None) -> Generator[Frame, None, None]:
    try:
        frames = _jpeg2000_frames(path)
        yield from _from_footage(path) if frames is None else _from_codestreams(frames, threads)
    except Jp2kitError as error:
        raise type(error)(f"{path}: {error}") from error


def _jpeg2000_frames(path: Path) -> Frames | None:
    try:
        return None if path.is_dir() else Frames(path)
    except UnsupportedError:  # another codec, or a container that only FFmpeg can take apart
        return None


def _from_codestreams(frames: Frames, threads: int | None) -> Iterator[Frame]:
    with warnings.catch_warnings(action="ignore"):  # they are about writing this track
        track = frames.track(frames.fps)
    for number in range(len(frames)):
        try:
            data = frames.read(number)
            planes = decode_components(data, threads=threads, strict=True)
            first = Codestream(in_memory(data)).header.components[0]
        except Jp2kitError as error:
            raise type(error)(f"{frames.name(number)}: {error}") from error
        yield _frame(planes, first, track, len(frames))


def _from_footage(path: Path) -> Iterator[Frame]:
    warnings.filterwarnings("ignore", "the sound is left out")
    with open_footage(path, DEFAULT_FPS) as footage:  # frames pair by order, not by time
        for raster in footage.frames:
            planes = [
                plane for each in raster.arrays for plane in np.moveaxis(np.atleast_3d(each), 2, 0)
            ]
            yield _frame(planes, raster.components[0], footage.track, footage.expected)


def _frame(
    planes: Sequence[NDArray[Any]], first: Component, track: Track, expected: int | None
) -> Frame:
    is_ycc = names_ycc(track.header) or len({plane.shape for plane in planes}) > 1
    is_rgb = len(planes) >= 3 and not is_ycc
    luma = luma_of_rgb(planes) if is_rgb else planes[0]
    if first.signed:
        luma = luma + float(1 << first.precision - 1)
    full_range = None if is_ycc else True
    if not is_rgb and (flag := _RANGE_FLAG.search(track.display)):
        full_range = flag[1] >= b"\x80"
    return Frame(luma, first.precision, full_range, expected)
