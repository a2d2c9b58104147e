"""The codestreams of an existing JPEG 2000 video, each of which can be read alone."""

import re
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np

from jp2kit._util import DEFAULT_FPS, JPEG2000_SUFFIXES
from jp2kit.codec.headers import Codestream
from jp2kit.codec.sources import CODESTREAM_SIGNATURE, in_memory, open_source
from jp2kit.errors import FormatError, UnsupportedError
from jp2kit.video.mj2 import (
    Samples,
    Timing,
    Track,
    jp2_header_of,
    read_samples,
    rearranges_channels,
    warn_of_ignored_header,
    with_header,
)
from jp2kit.video.sources.demuxing import demux_samples
from jp2kit.video.sources.folders import list_frames
from jp2kit.video.sources.sound import SoundSource

# The header of the 'jp2c' box around a sample's codestream. Its length is not read, because
# QuickTime writes it little-endian and too large, and may reverse the box's type too.
_SAMPLE_HEADER = re.compile(rb"(?:.{4}(?:jp2c|c2pj)(?:.{8})??)(?=\xff\x4f\xff\x51)", re.DOTALL)
# An EOC that is soon followed by another SOC and SIZ.
_SECOND_FIELD = re.compile(rb"\xff\xd9.{0,32}\xff\x4f\xff\x51", re.DOTALL)


class FrameReader:
    """Reads the frames of a video file or a folder. No file stays open, so any thread may read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._samples: Samples | None = None  # None for a folder
        if path.is_dir():
            self.files = list_frames(path, JPEG2000_SUFFIXES)
            return
        self.files, data = [path], open_source(path)
        if data.read(0, len(CODESTREAM_SIGNATURE)) == CODESTREAM_SIGNATURE:
            raise FormatError("this is a picture, not a video; for a series, give its folder")
        self._samples = samples = read_samples(data) or demux_samples(path, data)
        if not len(self):
            raise FormatError("the video has no frames")
        outside = (samples.offsets < 0) | (samples.offsets > data.size - samples.lengths)
        for frame in np.flatnonzero(outside)[:1]:
            raise FormatError(f"the file is cut short: frame {frame} of {len(self)} is not in it")

    def __len__(self) -> int:
        return len(self._samples.lengths if self._samples else self.files)

    @property
    def fps(self) -> Fraction:
        return self._samples.fps if self._samples else DEFAULT_FPS

    @property
    def timing(self) -> Timing:
        return (self._samples and self._samples.timing) or Timing.even(self.fps, len(self))

    @property
    def is_timed(self) -> bool:
        """False for a folder, whose frames have only an order."""
        return self._samples is not None

    @property
    def has_sound(self) -> bool:
        return bool(self._samples and self._samples.has_sound)

    @property
    def sound(self) -> SoundSource | None:
        samples = self._samples
        return SoundSource(self.path, samples.origin) if samples and samples.has_sound else None

    @property
    def rate_varies(self) -> bool:
        return bool(self._samples and self._samples.rate_varies)

    @property
    def losses(self) -> tuple[str, ...]:
        """Warnings of what else the source holds, for whoever writes or sends the frames."""
        return self._samples.losses if self._samples else ()

    @property
    def arrangement(self) -> bytes:
        """Tells this order of the file's frames from others. It is empty for the stored order."""
        if self._samples is None or (np.diff(self._samples.offsets) > 0).all():
            return b""
        return self._samples.offsets.astype(">i8").tobytes()

    def name(self, frame: int) -> str:
        """What messages call a frame."""
        return f"frame {frame}" if self._samples else self.files[frame].name

    def read(self, frame: int) -> bytes:
        """A bare codestream, or a JP2 file where the video holds those or orders the channels."""
        if self._samples is None:
            return self.files[frame].read_bytes()
        with self.path.open("rb") as file:
            file.seek(self._samples.offsets[frame])
            sample = file.read(self._samples.lengths[frame])
        if _SECOND_FIELD.search(sample):
            raise UnsupportedError("the video is interlaced, with a codestream for each field")
        header = _SAMPLE_HEADER.match(sample)
        stored = sample[header.end() :] if header else sample
        if self._needs_header and stored.startswith(CODESTREAM_SIGNATURE):
            return with_header(self._samples.header, stored)
        return stored

    @cached_property
    def _needs_header(self) -> bool:
        header = self._samples.header if self._samples else b""
        return bool(header) and rearranges_channels(header)

    def track(self, fps: Fraction) -> Track:
        """Describe the track of an MJ2 that would hold these frames."""
        first = Codestream(in_memory(self.read(0)))
        height, width = first.header.area.shape
        samples = self._samples
        header = (samples and samples.header) or jp2_header_of(
            first, bool(samples and samples.is_ycc)
        )
        warn_of_ignored_header(header, first)
        if samples is None:
            return Track((width, height), fps, header)
        return Track((width, height), fps, header, samples.display, samples.matrix)
