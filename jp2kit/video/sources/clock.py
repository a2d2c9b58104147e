"""Finds when each frame is shown, from timestamps that may be out of order or may jump."""

import math
from array import array
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from jp2kit.video.mj2 import Timing
from jp2kit.video.sources import ffmpeg

if TYPE_CHECKING:
    from av import VideoFrame, VideoStream
    from av.container import InputContainer

_CLOCK_MAY_JUMP = 0x200  # AVFMT_TS_DISCONT, which MPEG's transport and program streams have
_LONGEST_PAUSE = 10  # seconds. In those, FFmpeg takes a longer one for a jump of the clock


class FrameClock:
    """Notes the times of the frames that have been taken, in seconds.

    Where the file's clock is set back, or jumps by over `longest_pause`, the video plays on.
    `shifts` has what is added to the file's times after each such join.
    """

    def __init__(self, stated: Fraction, longest_pause: float = math.inf) -> None:
        self.starts, self._stated, self._last = array("d"), stated, 0.0
        self.shifts: list[float] = []
        self._longest_pause, self._skipped = longest_pause, 0.0

    @classmethod
    def for_stream(cls, container: "InputContainer", stream: "VideoStream") -> Self:
        rate, may_jump = ffmpeg.frame_rate(stream), container.format.flags & _CLOCK_MAY_JUMP
        return cls(rate, max(_LONGEST_PAUSE, float(2 / rate)) if may_jump else math.inf)

    def note(self, start: float | None, duration: float) -> None:
        if start is not None and self.shifts:
            start += self.shifts[-1]
        if self.starts:
            next_due = self.starts[-1] + (self._last or 1 / self._stated)
            if start is None:
                start = next_due
            elif self.is_join(start - self.starts[-1]):
                self.shifts.append(sum(self.shifts[-1:]) + next_due - start)
                self._skipped += max(start - next_due, 0)
                start = next_due
        self.starts.append(start or 0)
        self._last = duration

    def is_join(self, step: float) -> bool:
        return not 0 <= step <= self._longest_pause

    @property
    def losses(self) -> list[str]:
        jump = f"the clock jumps ahead by {self._skipped:,.1f} s, and that time is left out"
        return [jump] if self._skipped else []

    def timing(self) -> Timing:
        return Timing.of_starts(self.starts, self._stated, self._last)


def decode_noting_times(
    container: "InputContainer", stream: "VideoStream", clock: FrameClock
) -> Iterator["VideoFrame"]:
    """Yield the stream's frames, and note each one's time first.

    AVI and ASF files, and copies of them or of bare streams, stamp frames in the order in which
    they are stored. B-frames among stamps that have only risen show this, and the stamps are then
    given out in the order in which frames are shown.
    """
    from av import VideoFrame
    from av.video.frame import PictureType

    tick, unused, latest = float(stream.time_base or 0), deque[int](), -math.inf
    has_risen, is_stored_order = True, False
    for packet in container.demux(stream):
        if packet.pts is not None and not packet.is_discard:
            has_risen, latest = has_risen and packet.pts > latest, packet.pts
            if has_risen or is_stored_order:
                unused.append(packet.pts)
        for frame in packet.decode():
            assert isinstance(frame, VideoFrame)
            is_reordered = frame.pict_type == PictureType.B and stream.codec_context.has_b_frames
            is_stored_order |= bool(has_risen and is_reordered)
            start = frame.time
            if is_stored_order and unused:
                start = unused.popleft() * tick
            elif frame.pts is not None:
                while unused and unused[0] <= frame.pts:
                    unused.popleft()
            clock.note(start, (frame.duration or 0) * tick)
            yield frame


def note_packets(container: "InputContainer", stream: "VideoStream", clock: FrameClock) -> None:
    """Note the times without decoding. A packet need not be exactly one frame."""
    tick, last_decoded = float(stream.time_base or 0), None
    recordings: list[list[tuple[int | None, int]]] = [[]]
    for packet in container.demux(stream):
        if packet.size and not packet.is_discard:
            if packet.dts is not None:
                if last_decoded is not None and clock.is_join((packet.dts - last_decoded) * tick):
                    recordings.append([])
                last_decoded = packet.dts
            recordings[-1].append((packet.pts, packet.duration or 0))
    for packets in recordings:
        if any(start is None for start, _ in packets):
            packets[:] = [(None, 0)] * len(packets)
        for start, duration in sorted(packets, key=lambda each: each[0] or 0):
            clock.note(None if start is None else start * tick, duration * tick)
