"""Pairs the frames of two videos, by their order or by their times."""

import math
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from jp2kit.errors import UnsupportedError, warn
from jp2kit.video.mj2 import Timing
from jp2kit.video.sources import LumaFrame

Pair = tuple[LumaFrame, LumaFrame]
# Frames that start this close together, in seconds and as a share of a frame, start at one time.
_SAME_TIME, _SAME_SHARE = 0.005, 0.4


def paired(
    videos: tuple[Iterable[LumaFrame], Iterable[LumaFrame]],
    timings: tuple[Timing | None, Timing | None],
    names: tuple[str, str],
) -> Iterator[Pair]:
    """Pair by time, unless a video has no times or the two differ only in their speed."""
    first, second = timings
    if not first or not second or (len(first) == len(second) and first.is_even and second.is_even):
        return _by_order(*videos, names)
    if len(first) == len(second) and (lag := abs(first.starts - second.starts).max()) > _SAME_TIME:
        warn(
            f"the videos have as many frames, but show them up to {lag:.3f} s apart, so what is on "
            "show together is compared",
            UserWarning,
        )
    return _by_time(_Showing(videos[0], first), _Showing(videos[1], second), names)


def _by_order(
    ours: Iterable[LumaFrame], theirs: Iterable[LumaFrame], names: tuple[str, str]
) -> Iterator[Pair]:
    for number, (first, second) in enumerate(zip_longest(ours, theirs)):
        if first is None or second is None:
            raise _lengths_differ(names, first is None, number - 1)
        yield first, second


class _Showing:
    """A video as it plays: the frame that is on show, and when that changes."""

    def __init__(self, frames: Iterable[LumaFrame], timing: Timing) -> None:
        self._frames, self._durations = iter(frames), timing.durations
        self.frame = next(self._frames)
        self.number, self.start = 0, 0.0
        self._look_ahead()

    def advance(self) -> None:
        assert self.following
        self.frame, self.number, self.start = self.following, self.number + 1, self.end
        self._look_ahead()

    def _look_ahead(self) -> None:
        self.following = following = next(self._frames, None)
        step = math.nan if following is None else following.time - self.frame.time
        if not step >= 0:  # the last frame, or the clock was set back
            step = self._duration(self.number)
        self.end = self.start + step
        self.slack = _SAME_SHARE * min(step, self._duration(self.number + 1))

    def _duration(self, number: int) -> float:
        return float(self._durations[min(number, len(self._durations) - 1)])


def _by_time(ours: _Showing, theirs: _Showing, names: tuple[str, str]) -> Iterator[Pair]:
    """Yield what is on show each time that either video changes its frame."""
    both = ours, theirs
    yield ours.frame, theirs.frame
    while going := [each for each in both if each.following]:
        change = min(each.end for each in going)
        slack = min(_SAME_TIME, *(each.slack for each in both))
        for each in both:
            if each.end > change + slack:
                continue
            if each not in going:
                raise _lengths_differ(names, each is ours, each.number)
            each.advance()
        yield ours.frame, theirs.frame


def _lengths_differ(names: tuple[str, str], first_is_short: bool, last: int) -> UnsupportedError:
    short, long = names if first_is_short else reversed(names)
    return UnsupportedError(
        f"the lengths differ: {short} ends after frame {last}, and {long} goes on"
    )
