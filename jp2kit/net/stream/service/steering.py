"""Decides when a stream is replanned, and tells the controller the state of the client's buffer."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from jp2kit.allocate import Controller, Margins, PlanRequest, Table
from jp2kit.net.stream._protocol import RESUME_SHARE, START_SHARE, Play
from jp2kit.net.stream.service.link import Link
from jp2kit.video.mj2 import Timing

# The buffer's reserve is this much more than the queue. That covers what is lost when the rate
# falls by a third, until the fall is noticed and the queue has drained.
_RESERVE_SECONDS = 0.1
_LEAST_RESERVE_GROWTH = 1.3
_HEADROOM_SECONDS = 0.05  # free room kept in the buffer, in addition to a round trip
_LEAST_RATE_CHANGE = 0.04
_MOST_FRAMES_AT_ONCE = 16
_SHARES_OF_RESERVE = (-0.25, 0.5)  # how far the buffer may deviate from its plan


class Steering:
    """Compares the stream with its plan. The constructor plans the whole video, which is slow."""

    def __init__(
        self,
        table: Table,
        fps: float,
        timing: Timing,
        play: Play,
        link: Link,
        clock: Callable[[], float],
    ) -> None:
        self._table, self._link, self._size = table, link, play.buffer_bytes
        self._padding = link.meter.bytes_sent
        self._unshown: deque[int] = deque()  # the sizes of the frames sent and not yet shown
        self._shown = self._played = 0  # the frames shown, and their bytes
        self._saved = 0.0  # the bytes by which frames came out smaller than the table says
        self._rate, self._position = link.bytes_per_second, 0.0
        self._expected = START_SHARE * self._size  # the bytes received by now, in the plan
        self._margins = self._margins_for_now()
        request = PlanRequest.checked(
            table,
            fps=fps,
            buffer_bytes=self._size,
            criterion=play.criterion,
            method=play.method,
            max_frame_bytes=self._size,
            times=timing.starts,
        )
        # While n frames have been shown, the position is between entries n and n + 1.
        self._edges = np.concatenate([[0], request.due_times, request.due_times[-1:]])
        self.controller = Controller(
            request,
            8 * self._rate,
            budget="estimated",
            time_limit=0,
            clock=clock,
            margins=self._margins,
        )

    @property
    def room(self) -> int:
        """The bytes that the client's buffer is sure to have room for."""
        return self._played + self._size - self._sent

    def take_frames(self) -> list[tuple[int, int]]:
        """Return (frame, point) for the next frame, and for any more that can be sent at once.

        They are cut together because, on a busy machine, handing one frame to a thread can take
        longer than showing it.
        """
        free = min(self.room, self._link.window - self._link.meter.in_flight)
        cuts: list[tuple[int, int]] = []
        for frame in range(self.controller.taken, len(self._table))[:_MOST_FRAMES_AT_ONCE]:
            point = int(self.controller.take()[0])
            cuts.append((frame, point))
            if (free := free - self._table[frame][0][point]) <= 0:
                break
        return cuts

    def begin_frame(self, frame: int, point: int, size: int) -> None:
        self._unshown.append(size)
        self._saved += self._table[frame][0][point] - size

    def follow_report(self) -> None:
        report = self._link.report
        while self._shown < report.shown:
            self._played += self._unshown.popleft()
            self._shown += 1
        position = float(np.clip(report.position, *self._edges[self._shown : self._shown + 2]))
        self._expected += self._rate * (position - self._position)
        self._expected = min(self._expected, self._played + self._size)
        self._position = position

    def needs_new_plan(self) -> bool:
        if abs(self._link.bytes_per_second / self._rate - 1) > _LEAST_RATE_CHANGE:
            return True
        reserve = self._margins.reserve(self._rate, self._size)
        if (
            self._margins_for_now().reserve(self._rate, self._size)
            > _LEAST_RESERVE_GROWTH * reserve
        ):
            return True
        deviation = (self._bytes_available() - self._expected) / reserve
        return not _SHARES_OF_RESERVE[0] <= deviation <= _SHARES_OF_RESERVE[1]

    def change_arguments(self) -> dict[str, Any]:
        """Return the arguments for `Controller.change`, and take them as the new baseline."""
        self._rate, self._expected = self._link.bytes_per_second, self._bytes_available()
        self.controller.margins = self._margins = self._margins_for_now()
        return {
            "bits_per_second": 8 * self._rate,
            "seconds": self._position,
            "received_bytes": self._expected + self._saved,
            "sent_bytes": self._sent + self._saved,
        }

    @property
    def _sent(self) -> int:
        return self._link.meter.bytes_sent - self._padding

    @property
    def _received(self) -> int:
        return self._link.meter.delivered - self._padding

    def _margins_for_now(self) -> Margins:
        meter = self._link.meter
        return Margins(meter.queue_seconds + _RESERVE_SECONDS, meter.round_trip + _HEADROOM_SECONDS)

    def _bytes_available(self) -> float:
        """Return the bytes the client has, or will have when it plays if it is now waiting."""
        if self._link.report.playing:
            return self._received
        share = RESUME_SHARE if self._shown else START_SHARE
        return max(self._received, self._played + share * self._size)
