"""Models the client's play-out buffer. The caller passes in the time and the received bytes."""

import math
from array import array
from collections import deque

import numpy as np

from jp2kit.codec.sources import CODESTREAM_SIGNATURE
from jp2kit.errors import FormatError
from jp2kit.net.stream._playback import Playback
from jp2kit.net.stream._protocol import FRAME_HEADER, RESUME_SHARE, START_SHARE, Offer

_LEAST_CODESTREAM = 64  # the marker segments that every codestream has are longer


class Playout:
    """Playing starts with the buffer half full, and the first frame is due 1 / fps later.

    A frame that has not arrived by then stops the clock, until the buffer is a quarter full.
    """

    def __init__(self, offer: Offer, size: int, first_frame: int = 0) -> None:
        self._offer, self._size = offer, size
        self._fps = float(offer.track().fps)
        self.frames, timing = offer.frames - first_frame, offer.timing()
        self.timing = timing and timing[first_frame:]  # None for an even rate
        self._partial = bytearray()  # the start of the next frame
        self._whole: deque[tuple[bytes, float]] = deque()  # codestreams and their MSEs
        self._level = self._arrived = 0  # the bytes in the buffer, and the frames so far
        self._is_cut_off = False
        # The time at which the position was 0, moved on by each stall. None while waiting.
        self._origin: float | None = None
        self._startup = 0.0
        self._stalled_since: float | None = None
        self._stalls: list[tuple[int, float]] = []
        self._sizes, self._errors, self._levels = array("q"), array("d"), array("q")

    @property
    def shown(self) -> int:
        return len(self._sizes)

    @property
    def has_every_frame(self) -> bool:
        return self._arrived == self.frames

    @property
    def is_playing(self) -> bool:
        return self._origin is not None

    @property
    def _next_position(self) -> float:
        """The playing time at which the next frame is due."""
        if self.timing is None:
            return (self.shown + 1) / self._fps
        return float(self.timing.starts[min(self.shown, len(self.timing) - 1)]) + 1 / self._fps

    @property
    def due(self) -> float | None:
        """When to `show` the next frame, or None if more must arrive first."""
        if self._origin is None or not self._whole:
            return None
        return self._origin + self._next_position

    def position(self, now: float) -> float:
        """Return the playing time in seconds, which stands still during a stall."""
        if self._origin is None:
            return self._next_position if self.shown else 0
        return max(0, min(now - self._origin, self._next_position))

    def receive(self, data: bytes, now: float) -> None:
        if self._level + len(data) > self._size:
            raise FormatError(f"the server overfilled the buffer of {self._size} bytes")
        if self._origin is not None and not self._whole:
            due = self._origin + self._next_position
            if now > due:
                self._origin, self._stalled_since = None, due
        self._level += len(data)
        self._partial += data
        while self._split_off_frame():
            self._arrived += 1
        self._start_if_ready(now)

    def cut_off(self, now: float) -> None:
        """Note that nothing more will arrive, so that the frames in the buffer are played."""
        self._is_cut_off = True
        self._start_if_ready(now)

    def show(self) -> bytes:
        codestream, error = self._whole.popleft()
        size = FRAME_HEADER.size + len(codestream)
        self._level -= size
        self._sizes.append(size)
        self._errors.append(error)
        self._levels.append(self._level)
        return codestream

    def playback(self) -> Playback:
        return Playback(
            fps=self._fps,
            buffer_bytes=self._size,
            bytes=np.array(self._sizes),
            distortion=np.array(self._errors),
            buffer=np.array(self._levels),
            relative=self._offer.mse_is_relative,
            startup_seconds=self._startup,
            stalls=tuple(self._stalls),
            complete=self.shown == self.frames,
            durations=(
                self.timing[: self.shown].durations
                if self.timing
                else np.full(self.shown, 1 / self._fps)
            ),
        )

    def _split_off_frame(self) -> bool:
        if self._partial and self.has_every_frame:
            raise FormatError(f"the server sent more than the {self._arrived} frames it offered")
        if len(self._partial) < FRAME_HEADER.size:
            return False
        length, error = FRAME_HEADER.unpack_from(self._partial)
        end = FRAME_HEADER.size + length
        if length < _LEAST_CODESTREAM or end > self._size:
            raise FormatError(
                f"frame {self._arrived} claims {length} bytes, in a buffer of {self._size}"
            )
        if not 0 <= error < math.inf:
            raise FormatError(f"frame {self._arrived} claims an MSE of {error}")
        if len(self._partial) < end:
            return False
        if not self._partial.startswith(CODESTREAM_SIGNATURE, FRAME_HEADER.size):
            raise FormatError(f"frame {self._arrived} is not a JPEG 2000 codestream")
        self._whole.append((bytes(self._partial[FRAME_HEADER.size : end]), error))
        del self._partial[:end]
        return True

    def _start_if_ready(self, now: float) -> None:
        if self._origin is not None or not self._whole:
            return
        wanted = self._size * (RESUME_SHARE if self.shown else START_SHARE)
        if self._level < wanted and not self.has_every_frame and not self._is_cut_off:
            return
        self._origin = now - self.position(now)
        if self._stalled_since is None:
            self._startup = now
        else:
            self._stalls.append((self.shown, now - self._stalled_since))
