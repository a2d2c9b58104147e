"""Opens a video for streaming, and cuts its frames."""

import weakref
from pathlib import Path
from typing import BinaryIO

from jp2kit._util import Progress
from jp2kit.allocate import Table
from jp2kit.codec.sources import in_memory, starts_an_image
from jp2kit.errors import UnsupportedError
from jp2kit.net.site import is_video
from jp2kit.net.stream._protocol import (
    FRAME_HEADER,
    TIMING_LOST,
    Offer,
    Play,
    timing_fields,
    track_fields,
)
from jp2kit.video import ReadOnlyVideo, reader_of
from jp2kit.video.mj2 import FIRST_BOXES, Timing
from jp2kit.video.sources import SOUND_LOST

_HEAD_BYTES = 32  # enough to include a JP2 file's brand
_OTHER_CONTAINERS = (b"\x06\x0e\x2b\x34", b"\x1a\x45\xdf\xa3", b"RIFF")  # MXF, Matroska and AVI


class ServedVideo:
    """A video and its table, which can take minutes to make unless cached. It owns `file`."""

    def __init__(self, file: BinaryIO, path: Path, threads: int, progress: Progress) -> None:
        weakref.finalize(self, file.close)
        start = file.read(_HEAD_BYTES)
        if starts_an_image(start) and not is_video(in_memory(start), path.name):
            raise UnsupportedError("this is a picture, not a video: get it with `jp2kit fetch`")
        # FFmpeg would also take a playlist, and open the files and URLs that it names.
        if start[4:8] not in FIRST_BOXES and start[:4] not in _OTHER_CONTAINERS:
            raise UnsupportedError("this is not an MJ2, MOV, MP4, MXF, Matroska or AVI file")
        # This path names the open file, even if another is later put at its own path.
        pinned = Path(f"/proc/self/fd/{file.fileno()}")
        # A client's request is no reason to write to the served folder.
        self._video = ReadOnlyVideo(pinned if pinned.exists() else path, threads=threads)
        self.table = table = self._video.table(progress=progress)
        self.fps = float(self._video.fps)
        rows = [table[frame][0] for frame in range(len(table))]
        self.peak_rate = float(max(sizes[-1] for sizes in rows)) * max(self.fps, 1)
        self.least_buffer_bytes = int(max(sizes[0] for sizes in rows))
        reader = reader_of(self._video)
        self._track, self._timing = reader.track(self._video.fps), reader.timing
        self._timing_fields = timing_fields(self._timing)
        self.longest_frame_seconds = float(self._timing.durations.max())
        self._losses = [*reader.losses, *[TIMING_LOST] * (not self._timing.is_even)]
        self._losses += [SOUND_LOST] * reader.has_sound

    def offer(self, bytes_per_second: float) -> Offer:
        return Offer(
            frames=len(self.table),
            mse_is_relative=self.table.relative,
            bits_per_second=8 * min(bytes_per_second, self.peak_rate),
            least_buffer_bytes=self.least_buffer_bytes,
            seekable=True,
            losses="\n".join(self._losses),
            **track_fields(self._track),
            **self._timing_fields,
        )

    def part_for(self, play: Play) -> tuple[Table, Timing]:
        """Return the frames that this client plays, and when it will show them."""
        table, first = self.table, play.first_frame
        is_timed = play.timed and self._timing_fields
        timing = self._timing if is_timed else Timing.even(self._video.fps, len(table))
        if not first:
            return table, timing
        rows = [table[frame] for frame in range(first, len(table))]
        return Table(*zip(*rows, strict=True)), timing[first:]

    def cut_frame(self, frame: int, point: int) -> bytes:
        """Return a frame cut at a point of its table, after the protocol's frame header."""
        codestream = self._video.cut(frame, point)
        return FRAME_HEADER.pack(len(codestream), self.table[frame][1][point]) + codestream
