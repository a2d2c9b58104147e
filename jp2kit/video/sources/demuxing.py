"""Finds the JPEG 2000 frames of MXF and other containers, with FFmpeg's demuxers."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jp2kit.codec.core import Bytes
from jp2kit.codec.encode import encode
from jp2kit.errors import UnsupportedError
from jp2kit.video.mj2 import (
    UNSPECIFIED,
    Presentation,
    Samples,
    Timing,
    apply_edits,
    aspect_box,
    colour_box,
)
from jp2kit.video.sources import ffmpeg

if TYPE_CHECKING:
    from av import VideoFrame, VideoStream

# FFmpeg gives the position of the container's header before a frame, which is shorter than this.
_LONGEST_PACKET_HEADER = 256


class OtherCodecError(UnsupportedError):
    """The video can be read, but has to be encoded first."""


def demux_samples(path: Path, data: Bytes) -> Samples:
    offsets: list[int] = []
    lengths, starts, durations = [], [], []
    presentations = ffmpeg.presentations_of(path)
    with ffmpeg.open_stream(path, ignore_edits=bool(presentations)) as (container, stream):
        presentation = presentations.get(stream.id, Presentation())
        codec = stream.codec_context
        if codec.codec.canonical_name != "jpeg2000":
            raise OtherCodecError(
                f"the video is {codec.codec.canonical_name}, not JPEG 2000: "
                "convert it with `jp2kit video encode`"
            )
        for packet in container.demux(stream):
            if not packet.size or packet.is_discard:
                continue
            position = max(packet.pos or 0, 0)
            skipped = data.read(position, packet.size + _LONGEST_PACKET_HEADER).find(bytes(packet))
            if skipped < 0:
                raise UnsupportedError(
                    f"this {container.format.name} file does not keep each frame in one piece: "
                    "copy the video to a MOV or MXF file"
                )
            if packet.pts is not None:
                starts.append(packet.pts)
                durations.append(packet.duration or 0)
            offsets.append(position + skipped)
            lengths.append(packet.size)
        # FFmpeg calls any three full-size planes RGB, so only a stated matrix shows YCbCr.
        is_ycc = codec.colorspace not in (ffmpeg.RGB_MATRIX, UNSPECIFIED)
        is_rgb = bool(codec.format and codec.format.is_rgb) and not is_ycc
        display = aspect_box(stream.sample_aspect_ratio) + colour_box(
            codec.color_primaries,
            codec.color_trc,
            ffmpeg.RGB_MATRIX if is_rgb else codec.colorspace,
            full_range=codec.color_range == ffmpeg.FULL_RANGE if codec.color_range else is_rgb,
        )
        frames, is_timed = np.arange(len(offsets)), len(starts) == len(offsets)
        origin: float | None = 0
        if presentation.edits and is_timed:
            frames, shown_for = apply_edits(
                presentation.edits, np.array(starts, np.int64), np.array(durations, np.int64)
            )
            timing = Timing.of_ticks(shown_for, presentation.timescale)
            origin = presentation.origin(timing.seconds)
        elif starts and is_timed and (tick := float(stream.time_base or 0)):
            times, last = np.multiply(starts, tick), durations[-1] * tick
            timing = Timing.of_starts(times, ffmpeg.frame_rate(stream), last)
            origin = float(times[0])
        else:
            timing = Timing.even(ffmpeg.frame_rate(stream), len(frames))
        losses = ffmpeg.losses_of(container, stream, presentation)
        probe = _probe(stream)
        return Samples(
            np.array(offsets, np.int64)[frames],
            np.array(lengths, np.int64)[frames],
            timing.fps,
            has_sound=bool(container.streams.audio),
            display=display + presentation.aperture,
            is_ycc=is_ycc,
            rate_varies=not timing.is_even,
            timing=timing,
            origin=origin,
            losses=losses + ffmpeg.side_losses(probe),
            matrix=ffmpeg.matrix_of(probe),
        )


def _probe(stream: "VideoStream") -> "VideoFrame":
    """PyAV gives the container's matrix and HDR metadata only with a frame, so decode a tiny one.

    The video's own frames may be slow, or beyond FFmpeg. This resets the codec's size and format.
    """
    import av

    codec, tiny = stream.codec_context, encode(np.zeros((1, 1), np.uint8), format="j2k")
    return [*codec.decode(av.Packet(tiny)), *codec.decode(None)][0]
