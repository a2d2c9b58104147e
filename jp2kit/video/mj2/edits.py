"""Edit lists, which say what parts of a track are shown (ISO/IEC 14496-12, 8.6.6)."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit.errors import FormatError, LimitError

Integers = NDArray[np.int64]

EMPTY, _NORMAL_RATE = -1, 1 << 16
_MOST_REPEATED_FRAMES = 1 << 20  # a few bytes of edits could otherwise ask for billions


class Edit(NamedTuple):
    """A part of the presentation. Its times are in the media's ticks."""

    start: int  # in the media
    ticks: float  # for which it is shown; infinite if it lasts to the media's end
    rate: float  # 1 is normal speed, and 0 holds one frame

    @property
    def is_empty(self) -> bool:
        return self.start == EMPTY


class Showing(NamedTuple):
    """The frames that a player shows, in its order."""

    frames: Integers  # their numbers in the track
    durations: Integers  # in the media's ticks


def read_edits(body: bytes, scale: float, open_ended_within: float) -> tuple[Edit, ...]:
    """Read an 'elst' box. `scale` is the media's ticks in one of the movie's.

    The last edit lasts to the end of the media if it takes at most `open_ended_within` ticks.
    """
    entry = struct.Struct(">Qqi" if body[0] else ">Iii")
    count = int.from_bytes(body[4:8])
    edits = [
        Edit(start, (duration * scale + 0.5) // 1, rate / _NORMAL_RATE)
        for duration, start, rate in entry.iter_unpack(body[8 : 8 + count * entry.size])
    ]
    if len(edits) != count or any(each.start < EMPTY for each in edits):
        raise ValueError
    if edits and edits[-1].rate == 1 and not edits[-1].is_empty:
        is_only_part = not any(each.ticks and not each.is_empty for each in edits[:-1])
        if is_only_part and edits[-1].ticks <= open_ended_within:
            edits[-1] = edits[-1]._replace(ticks=math.inf)
    return tuple(each for each in edits if each.ticks)


def apply_edits(edits: Sequence[Edit], starts: Integers, durations: Integers) -> Showing:
    """Choose among frames that have these times. Empty edits are left out."""
    order = np.argsort(starts, kind="stable")
    if not edits or not len(order):
        return Showing(order, durations[order])
    starts, durations = starts[order], durations[order]
    period = max(1, int(np.median(durations)))
    parts, room = [], len(order) + _MOST_REPEATED_FRAMES
    for edit in edits:
        if edit.is_empty:
            continue
        if edit.rate == 1:
            parts.append(_at_normal_rate(edit, starts, durations, period))
        else:
            count = min(max(1, round(edit.ticks / period)), room + 1)
            parts.append(_resampled(edit, starts, durations, period, count))
        if (room := room - len(parts[-1].frames)) < 0:
            raise LimitError(f"the edit list repeats more than {_MOST_REPEATED_FRAMES:,} frames")
    if not any(len(each.frames) for each in parts):
        raise FormatError(f"the edit list shows none of the video's {len(order)} frames")
    frames, shown_for = map(np.concatenate, zip(*parts, strict=True))
    return Showing(order[frames], shown_for)


def _at_normal_rate(edit: Edit, starts: Integers, durations: Integers, period: int) -> Showing:
    """Take the frames that start within the edit, as FFmpeg does.

    The frame that is under way at its start is taken too, if it is the only one or has a whole
    period left.
    """
    begin, end = float(edit.start), edit.start + edit.ticks
    first, stop = np.searchsorted(starts, [begin, end])
    left = starts[first - 1] + durations[first - 1] - begin if first else 0
    if left >= period or (left > 0 and first == stop):
        first -= 1
    frames = np.arange(first, stop)
    own = durations[frames]
    within = np.minimum(starts[frames] + own, end) - np.maximum(starts[frames], begin)
    return Showing(frames, np.maximum(within, np.minimum(own, period)).astype(np.int64))


def _resampled(
    edit: Edit, starts: Integers, durations: Integers, period: int, count: int
) -> Showing:
    """Take the frame that is on show in each period, so that speed skips or repeats frames."""
    times = float(edit.start) + edit.rate * period * np.arange(count)
    times = times[(starts[0] <= times) & (times < starts[-1] + max(durations[-1], period))]
    return Showing(np.searchsorted(starts, times, side="right") - 1, np.full(len(times), period))
