"""The checked arguments that `plan` and `simulate` share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from jp2kit._util import check_choice, check_type, checked_number, parse_size
from jp2kit.allocate._channel import Channel, bytes_carried
from jp2kit.allocate._corridor import Corridor, Floats
from jp2kit.allocate._methods import METHODS
from jp2kit.allocate._problem import Indices, Problem
from jp2kit.allocate._table import Table
from jp2kit.errors import InfeasibleError

CRITERIA = ("mmse", "mmax")


@dataclass(frozen=True)
class PlanRequest:
    table: Table
    stop: Indices  # in the flat table, the end of each frame's points within max_frame_bytes
    fps: float
    buffer_bytes: int
    criterion: str
    method: str
    due_times: Floats  # when each frame leaves the buffer

    @classmethod
    def checked(
        cls,
        table: Table,
        *,
        fps: float,
        buffer_bytes: float | str,
        criterion: str,
        method: str,
        max_frame_bytes: float | str | None,
        times: ArrayLike | None = None,
    ) -> Self:
        check_type(table, Table, "table")
        check_choice(criterion, CRITERIA, "criterion")
        check_choice(method, METHODS, "method")
        fps, size = checked_number(fps, "fps"), parse_size(buffer_bytes, "buffer_bytes")
        if not fps or not size:
            raise ValueError(f"{'buffer_bytes' if fps else 'fps'} must be more than 0")
        due_times = _due_times(times, len(table), fps)
        return cls(table, _capped(table, max_frame_bytes), fps, size, criterion, method, due_times)

    @property
    def first(self) -> Indices:
        """The index of each frame's first point in the flat table."""
        return self.table._starts[:-1]

    @property
    def rates(self) -> Floats:
        return self.table._rates

    @property
    def buffer_limit(self) -> float:
        """The most that the buffer holds. Lagrange's method takes it to be endless."""
        return np.inf if self.method == "lagrange" else self.buffer_bytes

    def whole_problem(self, channel: Channel) -> Problem:
        return self.problem(bytes_carried(channel, self.due_times), self.buffer_bytes / 2)

    def problem(self, supply: Floats, level: float) -> Problem:
        """The problem of the last `len(supply)` frames, with `level` bytes in the buffer."""
        first, stop = self.first[-len(supply) :], self.stop[-len(supply) :]
        if self.method == "lagrange":
            corridor = Corridor.of_total(supply, level, self.buffer_bytes)
        else:
            corridor = Corridor.of_buffer(
                supply, level, self.buffer_bytes, self.rates[first], self.rates[stop - 1]
            )
        minimax = self.criterion == "mmax"
        return Problem(self.rates, self.table._distortions, first, stop, corridor, minimax)


def _due_times(times: ArrayLike | None, frames: int, fps: float) -> Floats:
    even = np.arange(1, frames + 1) / fps
    if times is None:
        return even
    try:
        starts = np.asarray(times, float)
    except (TypeError, ValueError):
        raise ValueError("times must be a list of seconds") from None
    if starts.shape != (frames,) or not np.isfinite(starts).all() or (np.diff(starts) <= 0).any():
        raise ValueError(f"times must have a number for each of the {frames} frames, and rise")
    due: Floats = starts - starts[0] + 1 / fps
    # Rounding must not make an even rate's plan depend on whether its times were given.
    return even if np.allclose(due, even, rtol=1e-12, atol=0) else due


def _capped(table: Table, max_frame_bytes: float | str | None) -> Indices:
    if max_frame_bytes is None:
        return table._starts[1:]
    cap, first = parse_size(max_frame_bytes, "max_frame_bytes"), table._starts[:-1]
    smallest = table._rates[first]
    for frame in np.flatnonzero(smallest > cap)[:1]:
        raise InfeasibleError(
            f"frame {frame} needs at least {smallest[frame]:.12g} bytes, but max_frame_bytes is "
            f"{cap}; a cap of {np.ceil(smallest.max()):.0f} bytes would do"
        )
    stop: Indices = first + np.add.reduceat(table._rates <= cap, first, dtype=np.intp)
    return stop
