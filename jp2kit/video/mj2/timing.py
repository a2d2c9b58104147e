"""When each frame of a video is shown."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jp2kit._util import DEFAULT_FPS, LOWEST_FPS, checked_fps

# Containers round the times of an even rate: Matroska to 1 ms, and QuickTime to 1/600 s.
_MOST_ROUNDING_SECONDS, _MOST_ROUNDING_PERIODS = 0.002, 0.25
_TICKS_PER_SECOND = 90_000
_MOST_TICKS = (1 << 31) - 1  # of one frame. Readers take a larger duration for a negative one


@dataclass(frozen=True, eq=False)
class Timing:
    """Frame i lasts `periods[i] / rate` seconds, and each starts as the one before it ends."""

    rate: Fraction
    periods: NDArray[np.int64]  # each at least 1

    @classmethod
    def even(cls, fps: Fraction, frames: int) -> Self:
        return cls(fps, np.ones(frames, np.int64))

    @classmethod
    def of_ticks(cls, durations: NDArray[np.int64], timescale: int) -> Self:
        """Take the durations of a sample table. Those that only round an even rate are evened."""
        if not (durations > 0).any():
            return cls.even(DEFAULT_FPS, len(durations))
        if not (durations[:-1] > 0).all():
            starts = (np.cumsum(durations) - durations) / timescale
            return cls.of_starts(starts, DEFAULT_FPS, durations[-1] / timescale)
        ticks = durations.copy()
        if ticks[-1] <= 0:  # some writers give the last frame no duration
            ticks[-1] = round(ticks[:-1].mean())
        timed = durations[durations > 0]
        fps = checked_fps(Fraction(len(timed) * timescale, int(timed.sum())))
        if _follow(np.append(0, np.cumsum(timed)) / timescale, fps):
            return cls.even(fps, len(ticks))
        unit = int(np.gcd.reduce(ticks))
        return cls(Fraction(timescale, unit), ticks // unit)

    @classmethod
    def of_starts(cls, starts: ArrayLike, stated: Fraction, last: float = 0) -> Self:
        """Take the times at which frames start, and how long the `last` lasts if that is known.

        The `stated` rate is used only if they follow it, since Matroska and others state a nominal
        rate however long the frames last. Where the clock is set back, the video plays on.
        """
        times = np.asarray(starts, float)
        steps = np.diff(times)
        if not (steps > 0).any():
            return cls.even(stated, len(times))
        usual = np.median(steps[steps > 0])
        steps = np.append(np.where(steps < 0, usual, steps), last if last > 0 else usual)
        edges = np.append(0, np.cumsum(np.minimum(steps, float(1 / LOWEST_FPS))))
        if _follow(edges[:-1], stated):
            return cls.even(stated, len(times))
        # Frames that share a time are set one tick apart.
        order = np.arange(len(edges))
        ticks = np.maximum.accumulate(np.rint(edges * _TICKS_PER_SECOND) - order) + order
        return cls.of_ticks(np.diff(ticks).astype(np.int64), _TICKS_PER_SECOND)

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, frames: slice) -> "Timing":
        return Timing(self.rate, self.periods[frames])

    @property
    def is_even(self) -> bool:
        return bool((self.periods == self.periods[:1]).all())

    @property
    def seconds(self) -> Fraction:
        return int(self.periods.sum()) / self.rate

    @property
    def fps(self) -> Fraction:
        """The mean rate."""
        return checked_fps(max(len(self) / self.seconds, LOWEST_FPS)) if len(self) else self.rate

    @property
    def durations(self) -> NDArray[np.float64]:
        return self.periods / float(self.rate)

    @cached_property
    def starts(self) -> NDArray[np.float64]:
        starts = (np.cumsum(self.periods) - self.periods) / float(self.rate)
        starts.flags.writeable = False
        return starts

    @property
    def ticks(self) -> NDArray[np.int64]:
        """The durations as a sample table holds them, with `rate.numerator` to a second."""
        return np.minimum(self.periods * self.rate.denominator, _MOST_TICKS)

    def keeping(self, frames: Sequence[int]) -> "Timing":
        """Time these frames alone. Each stays on show until the next of them."""
        return Timing(self.rate, np.add.reduceat(self.periods, frames))


def _follow(times: NDArray[np.float64], fps: Fraction) -> bool:
    """Whether these are the times of an even rate, but for rounding."""
    lags = times - np.arange(len(times)) / float(fps)
    return bool(np.ptp(lags) <= min(_MOST_ROUNDING_SECONDS, _MOST_ROUNDING_PERIODS / fps))
