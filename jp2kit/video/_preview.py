"""Turns an MJ2 into an MP4 that ordinary players show."""

from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import Progress
from jp2kit.errors import UnsupportedError, warn
from jp2kit.imagefiles import atomic_write
from jp2kit.video.mj2 import Orientation, Timing, orientation_of
from jp2kit.video.sources import SoundWriter, ffmpeg

if TYPE_CHECKING:
    from av import Packet, VideoFrame, VideoStream
    from av.container import InputContainer, OutputContainer

# The settings are fine enough to add no visible loss. Not every build of FFmpeg has x264.
_ENCODERS = {"libx264": {"crf": "14", "preset": "veryfast"}, "mpeg4": {"qmax": "2"}}
_FINE_TICK = Fraction(1, 60_000)  # MPEG-4 allows no more than 65,535 ticks a second
_LIMITED_RANGE, _BT601 = 1, 6  # AVCOL_RANGE_MPEG and AVCOL_SPC_SMPTE170M


def write_preview(
    source: Path,
    out: Path,
    timing: Timing,
    kept: list[int],
    *,
    overwrite: bool,
    progress: Progress | None = None,
) -> None:
    """Write the MJ2 `source` as an MP4. It has the frames `kept` of a video with this `timing`.

    Each is repeated in place of those that were dropped after it, since some players mishandle a
    rate that varies.
    """
    tick = 1 / timing.fps if timing.is_even else _FINE_TICK
    stamps = _rising(
        np.rint(np.append(timing.starts, float(timing.seconds)) / float(tick))
    ).tolist()
    durations = {start: stop - start for start, stop in pairwise(stamps)}
    periods = np.diff([*kept, len(timing)]).tolist()
    with ffmpeg.open_stream(source) as (container, played):
        import av

        with atomic_write(out, overwrite=overwrite) as file, av.open(file, "w", "mp4") as preview:
            sound = None
            stream, shown, total = None, 0, sum(periods)
            for decoded, count in zip(container.decode(played), periods, strict=False):
                if stream is None:
                    orientation = _orientation_of(decoded)
                frame = _playable(decoded, orientation)
                if stream is None:
                    stream = _add_stream(preview, frame, timing.fps)
                    stream.codec_context.time_base = tick
                    if not timing.is_even:  # with B-frames, the MP4 would state too short a length
                        stream.codec_context.max_b_frames = 0
                    sound = _sound_writer(container, preview)
                    if aspect := played.sample_aspect_ratio:
                        stream.codec_context.sample_aspect_ratio = (
                            1 / aspect if orientation.transposed else aspect
                        )
                for frame.pts in stamps[shown : shown + count]:
                    frame.time_base = tick
                    _mux(preview, stream.encode(frame), durations)
                shown += count
                if progress:
                    progress(shown, total)
            if stream is None or shown != total:
                raise UnsupportedError("FFmpeg cannot decode these frames, so there is no preview")
            _mux(preview, stream.encode(), durations)
            if sound:
                with ffmpeg.open_stream(source) as (from_start, _):
                    sound.write(from_start)


def _mux(
    preview: "OutputContainer", packets: "list[Packet[VideoStream]]", durations: dict[int, int]
) -> None:
    """The encoder would give every frame the mean duration, and the file ends with the last's."""
    for packet in packets:
        packet.duration = durations[packet.pts or 0]
        preview.mux(packet)


def _sound_writer(source: "InputContainer", preview: "OutputContainer") -> SoundWriter | None:
    try:
        return SoundWriter(list(source.streams.audio), preview) if source.streams.audio else None
    except UnsupportedError as error:
        warn(f"the preview has no sound: {error}", UserWarning)
        return None


def _rising(ticks: NDArray[np.float64]) -> NDArray[np.int64]:
    order = np.arange(len(ticks))
    return np.asarray(np.maximum.accumulate(ticks - order) + order, np.int64)


def _orientation_of(frame: "VideoFrame") -> Orientation:
    orientation = orientation_of(ffmpeg.matrix_of(frame))
    if not orientation.is_exact:
        warn("the video is slanted, but the preview has the nearest quarter turn", UserWarning)
    return orientation


def _playable(frame: "VideoFrame", orientation: Orientation) -> "VideoFrame":
    """Upright, and in 8-bit 4:2:0 of limited range, whose sides must be even."""
    from av import VideoFrame
    from av.video.frame import PictureType

    if (
        orientation.moves_pixels
        or frame.width % 2
        or frame.height % 2
        or not frame.format.name.startswith("yuv")
    ):
        pixels = orientation.apply(frame.to_ndarray(format="rgb24"))
        even = np.pad(pixels, [(0, len(pixels) % 2), (0, pixels.shape[1] % 2), (0, 0)], "edge")
        frame = VideoFrame.from_ndarray(np.ascontiguousarray(even, np.uint8), format="rgb24")
        frame = frame.reformat(format="yuv420p", dst_colorspace="ITU601", dst_color_range="MPEG")
        frame.colorspace = _BT601
    else:
        frame = frame.reformat(
            format="yuv420p", src_color_range=frame.color_range, dst_color_range="MPEG"
        )
    frame.pict_type = PictureType.NONE  # decoded frames are all key frames; these need not be
    return frame


def _add_stream(preview: "OutputContainer", first: "VideoFrame", fps: Fraction) -> "VideoStream":
    import av

    name = next((each for each in _ENCODERS if each in av.codecs_available), "mpeg4")
    stream = preview.add_stream(name, fps, dict(_ENCODERS[name]))
    assert isinstance(stream, av.VideoStream)
    stream.width, stream.height, stream.pix_fmt = first.width, first.height, "yuv420p"
    stream.codec_context.colorspace = first.colorspace
    stream.codec_context.color_range = _LIMITED_RANGE
    return stream
