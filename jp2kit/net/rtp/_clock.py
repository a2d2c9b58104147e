"""Finds when the frames of a recording are shown, from their numbers and RTP timestamps."""

from array import array
from fractions import Fraction

import numpy as np

from jp2kit._util import DEFAULT_FPS, LOWEST_FPS, checked_fps
from jp2kit.net.rtp._session import Session
from jp2kit.video.mj2 import Timing

_MOST_ROUNDING_SECONDS = 0.002
_HIGHEST_FPS = 100_000


class StreamClock:
    """A frame stays on show until the next one that is saved, so a loss delays no other."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._numbers = array("q")
        self._stamped, self._ticks = array("q"), array("q")  # of the frames that have timestamps

    def note(self, number: int, ticks: int | None) -> None:
        self._numbers.append(number)
        if ticks is not None:
            self._stamped.append(number)
            self._ticks.append(ticks)

    def timing(self) -> Timing:
        numbers, stamped = np.array(self._numbers), np.array(self._stamped)
        seconds = np.array(self._ticks) / self._session.clock_rate
        measured = self._measured_fps()
        if measured and np.ptp(seconds - stamped / float(measured)) > _MOST_ROUNDING_SECONDS:
            starts = np.interp(numbers, stamped, seconds)
            starts += np.maximum(numbers - stamped[-1], 0) / float(measured)
            # RTP does not say how long the last frame lasts. The one before it is the best guess.
            return Timing.of_starts(starts, measured, starts[-1] - starts[-2])
        fps = self._session.fps or measured or DEFAULT_FPS
        return Timing(fps, np.append(np.diff(numbers), 1))

    def _measured_fps(self) -> Fraction | None:
        """Return the usual rate of the timestamps, or None if they give none."""
        steps, clock_rate = np.diff(self._ticks) / np.diff(self._stamped), self._session.clock_rate
        if not len(steps) or (step := float(np.median(steps))) < 1:
            return None
        if np.ptp(steps) <= 1:
            step = (self._ticks[-1] - self._ticks[0]) / (self._stamped[-1] - self._stamped[0])
        if not LOWEST_FPS <= (rate := clock_rate / step) <= _HIGHEST_FPS:
            return None
        # Timestamps are rounded to whole ticks, so prefer a usual rate that is within one tick.
        for usual in (Fraction(round(rate)), Fraction(round(rate) * 1000, 1001)):
            if usual and abs(clock_rate / usual - step) < 1:
                return usual
        return checked_fps(rate)
