"""Tells videos from pictures, and reads either from whatever `compare` is given."""

import os
import re
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import PIL.Image
from numpy.typing import ArrayLike, NDArray

from jp2kit._util import hide_passwords, local_path, luma_of_rgb, naming, option_name
from jp2kit.codec.decode import Image
from jp2kit.codec.sources import Src, is_url
from jp2kit.errors import UnsupportedError
from jp2kit.imagefiles import Picture, as_pixels, from_pillow, read_picture
from jp2kit.video import Video, reader_of
from jp2kit.video.mj2 import Timing
from jp2kit.video.sources import LumaFrame, read_luma, timing_of

Comparable: TypeAlias = Src | ArrayLike | Image | PIL.Image.Image | Video

# MJ2, MP4 and MOV, Matroska and WebM, AVI, MXF, Y4M, IVF, FLV, Ogg, ASF, and MPEG's streams.
_VIDEO_SIGNATURE = re.compile(
    rb".{16}ftypmj[p2]|.{4}(?:ftyp(?!avi|hei|hev|mif|msf)|moov|mdat|wide|free)|\x1aE\xdf\xa3"
    rb"|RIFF.{4}AVI |\x06\x0e\x2b\x34|YUV4MPEG2|DKIF|FLV\x01|OggS|0&\xb2u|\0\0\x01[\xb3\xba]"
    rb"|\0\0\0\x01|(?:.{4})?G.{187}(?:.{4})?G.{187}(?:.{4})?G",
    re.DOTALL,
)
_PICTURE_SIGNATURE = re.compile(rb"GIF8|\x89PNG|II|MM|P\d|BM|\xff|\x93NUMPY")
# A last axis that is any longer could as well be the width of a video's frames.
_MOST_OBVIOUS_CHANNELS = 16
# As `encode` reads them: the colour space, and whether the last channel is alpha.
_USUAL_CHANNELS = {1: ("gray", False), 2: ("gray", True), 3: ("rgb", False), 4: ("rgb", True)}


class Input(NamedTuple):
    name: str  # for messages: a path, a URL, or the name of the argument
    content: Any  # a Path, an array, an opened image or video, or another source of JPEG 2000


def as_input(argument: str, value: Any) -> Input:
    if isinstance(value, str) and is_url(value):
        return Input(hide_passwords(value), value)
    if isinstance(value, str | os.PathLike):
        path = local_path(os.fsdecode(value))
        return Input(str(path), path)
    is_source = isinstance(value, bytes | bytearray | memoryview) or hasattr(value, "read")
    if is_source or isinstance(value, Image | PIL.Image.Image | Video):
        return Input(argument, value)
    array = np.asarray(value)
    if array.dtype.kind == "f":
        raise TypeError(
            f"{argument} holds floats, and compare takes integers: round them, "
            "or use the functions of jp2kit.metrics"
        )
    if array.dtype.kind not in "biu" or array.ndim == 0:
        raise TypeError(
            f"{argument} must be a path, an array of integers, JPEG 2000 data, an image or a "
            f"video, not {type(value).__name__}"
        )
    if array.ndim not in (2, 3, 4) or array.size == 0:
        raise ValueError(f"{argument} has the shape {array.shape}, which no picture or video has")
    return Input(argument, array)


def is_video(path: Path) -> bool:
    """Whether a path is a folder of frames, or a file that starts as a video container does."""
    if path.is_dir():
        return True
    with path.open("rb") as file:
        head = file.read(512)
    return bool(_VIDEO_SIGNATURE.match(head) and not _PICTURE_SIGNATURE.match(head))


def are_videos(first: Input, second: Input, *, arrays_are_videos: bool | None) -> list[bool]:
    """Say of each input whether it is a video, which an array of three axes does not show."""
    answers = [_is_surely_video(each.content) for each in (first, second)]
    for (name, content), answer in zip((first, second), answers, strict=True):
        if None not in (answer, arrays_are_videos) and answer != arrays_are_videos:
            kind = _kind_of(content) if answer else "a picture"
            raise ValueError(
                f"{name} is {kind}, which contradicts {option_name('video', arrays_are_videos)}"
            )
    is_unsettled = arrays_are_videos is None and answers == [None, None]
    if is_unsettled and first.content.shape[2] > _MOST_OBVIOUS_CHANNELS:
        raise ValueError(
            f"arrays of shape {first.content.shape} may be (frames, height, width) or "
            "(height, width, channels): pass video=True or video=False"
        )
    guess = any(answers) if arrays_are_videos is None else arrays_are_videos
    return [guess if each is None else each for each in answers]


def _kind_of(video: object) -> str:
    if isinstance(video, np.ndarray):
        return "an array of four axes and so a video"
    if isinstance(video, Path) and video.is_dir():
        return "a folder and so a video (`compare_by_name` pairs its pictures)"
    return "a video"


def _is_surely_video(content: object) -> bool | None:
    if isinstance(content, np.ndarray):
        return None if content.ndim == 3 else content.ndim == 4
    return is_video(content) if isinstance(content, Path) else isinstance(content, Video)


def read_timing(video: Input) -> Timing | None:
    if isinstance(video.content, Video):
        return timing_of(reader_of(video.content))
    return timing_of(video.content) if isinstance(video.content, Path) else None


def read_frames(video: Input, threads: int) -> Generator[LumaFrame, None, None]:
    if isinstance(video.content, Video):
        yield from read_luma(reader_of(video.content), threads)
        return
    if isinstance(video.content, Path):
        yield from read_luma(video.content, threads)
        return
    frames = video.content
    if frames.dtype.kind != "u" or frames.itemsize > 2 or frames.shape[3:] not in {(), (1,), (3,)}:
        raise UnsupportedError(
            f"{video.name}: frames must be uint8 or uint16, and luma or RGB; "
            f"these are {frames.dtype.name} of shape {frames.shape[1:]}"
        )
    precision = 8 * frames.itemsize
    for frame in frames:
        planes = list(np.moveaxis(np.atleast_3d(frame), 2, 0))
        if len(planes) == 3:
            yield LumaFrame(luma_of_rgb(planes), precision, True, len(frames))
        else:
            # Bare luma does not say whether its range is limited, so it is compared as it is.
            yield LumaFrame(planes[0], precision, None, len(frames))


def read_pictures(
    first: Input, second: Input, videos: list[bool], *, peak: float | None, threads: int
) -> tuple[Picture, Picture]:
    """Read both. An array says less than a file does, so it takes after the other input."""
    contents = []
    for (name, content), is_a_video in zip((first, second), videos, strict=True):
        with naming(name):
            if is_a_video:
                raise UnsupportedError("a video can be compared only with another video")
            contents.append(content if isinstance(content, np.ndarray) else _read(content, threads))
    ours, theirs = contents
    if isinstance(ours, Picture):
        return ours, theirs if isinstance(theirs, Picture) else _from_array(theirs, like=ours)
    if isinstance(theirs, Picture):
        return _from_array(ours, like=theirs), theirs
    return _from_arrays(ours, theirs, peak)


def _read(content: Any, threads: int) -> Picture:
    if isinstance(content, Path):
        return read_picture(content)
    if isinstance(content, PIL.Image.Image):
        return from_pillow(content)
    if isinstance(content, Image):
        return Picture.from_decoded(content.decode(threads=threads), content.info)
    with Image(content) as image:
        return _read(image, threads)


def _states_no_depth(array: NDArray[Any]) -> bool:
    """Integers of 32 and 64 bits are what arithmetic on narrower samples gives."""
    return array.itemsize > 2


def _from_array(array: NDArray[Any], *, like: Picture | None = None) -> Picture:
    is_wide = _states_no_depth(array)
    # `as_pixels` gives 64-bit samples the narrowest type that holds them.
    pixels, precision = as_pixels(array.astype(np.int64) if array.itemsize == 4 else array)
    picture = Picture(pixels, precision)
    if like and like.channels == picture.channels:
        colorspace, has_alpha = like.colorspace, like.has_alpha
        picture = replace(picture, premultiplied=like.premultiplied)
    else:
        colorspace, has_alpha = _USUAL_CHANNELS.get(picture.channels, ("unknown", False))
    picture = replace(picture, colorspace=colorspace, has_alpha=has_alpha)
    # With the other's depth, an array's alpha is opaque where the other's is.
    may_take_depth = like and (is_wide or array.dtype == like.pixels.dtype)
    if like and may_take_depth and like.limits[0] <= pixels.min() <= pixels.max() <= like.limits[1]:
        pixels = pixels.astype(like.pixels.dtype, copy=False)
        return replace(picture, pixels=pixels, precision=like.precision)
    return picture


def _from_arrays(
    first: NDArray[Any], second: NDArray[Any], peak: float | None
) -> tuple[Picture, Picture]:
    if not _states_no_depth(first):
        ours = _from_array(first)
        return ours, _from_array(second, like=ours)
    theirs = _from_array(second)
    if not _states_no_depth(second):
        return _from_array(first, like=theirs), theirs
    ours = _from_array(first)
    if peak is None and not ours.pixels.dtype == theirs.pixels.dtype == np.uint8:
        raise ValueError(
            f"{first.dtype.name} samples that are not all from 0 to 255 have no known depth: "
            "give the distance from black to white, as in peak=4095"
        )
    return ours, theirs
