"""FAST-TVC: plans a video again, while it is being sent, each time that the channel changes.

This is Algorithm 1 of Jiménez-Rodríguez, Aulí-Llinàs and Marcellin, "FAST Rate Allocation for
JPEG2000 Video Transmission Over Time-Varying Channels".
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jp2kit._util import check_choice, checked_number
from jp2kit.allocate._channel import Channel, bytes_carried
from jp2kit.allocate._corridor import Floats
from jp2kit.allocate._margins import Margins
from jp2kit.allocate._methods import carried_over, constant_rate, nearest_valid, solve
from jp2kit.allocate._problem import Indices, Problem
from jp2kit.allocate._request import PlanRequest

BUDGETS = ("constant", "estimated", "weighted")
_USEFUL_SHARE = {"mmse": 0.6, "mmax": 0.8}  # the paper's P, of the estimated time to plan


@dataclass(eq=False)
class Replanning:
    """The slow part of the answer to one change of capacity. Any thread may `run` it."""

    problem: Problem
    method: str
    clock: Callable[[], float]
    allowed_seconds: float  # the paper's t_c
    first_frame: int  # the paper's f'_c, counted from 0
    start: Indices  # the valid plan that is in force meanwhile
    superseded: bool = False  # set by a later change, to stop the run
    points: Indices | None = None  # the result
    spent_seconds: float = 0

    def run(self) -> None:
        started = self.clock()
        deadline = started + self.allowed_seconds

        def out_of_time() -> bool:
            # If the clock stands still, planning is instant and never runs out of time.
            return self.superseded or ((now := self.clock()) >= deadline and now > started)

        self.points = solve(self.problem, self.method, out_of_time, self.start)
        self.spent_seconds = self.clock() - started


class Controller:
    """Tells a sender where to cut each frame, while the channel changes.

    The sender calls `take` as it begins each frame. When the capacity changes it calls `change`,
    runs the result while it goes on sending, and then calls `adopt`. A valid schedule is in place
    throughout. No two of the three may run at once. A channel that is too slow raises no error:
    frames are cut to their smallest until they are on time again.
    """

    def __init__(
        self,
        request: PlanRequest,
        bits_per_second: float,
        *,
        budget: str,
        time_limit: float,
        clock: Callable[[], float],
        margins: Margins | None = None,
    ) -> None:
        check_choice(budget, BUDGETS, "budget")
        self._request, self._budget, self._clock = request, budget, clock
        self._time_limit = checked_number(time_limit, "time_limit")
        self._pending: Replanning | None = None
        self.margins = margins  # may be replaced before a change
        self.taken = 0  # how many frames the sender has begun, whose points can no longer change
        self._points = request.first
        problem = self._problem(bits_per_second, request.due_times, request.buffer_bytes / 2)
        started = clock()
        # This plan has no deadline, but it reads the clock as often as later ones do. A simulated
        # clock that advances at each reading then times them all alike.
        self._points = solve(problem, request.method, lambda: clock() >= np.inf)
        self._seconds_per_frame = (clock() - started) / len(self._points)

    @property
    def sizes(self) -> Floats:
        """The bytes of every frame, as taken or as now scheduled."""
        return self._request.rates[self._points]

    def take(self, count: int = 1) -> Indices:
        """Fix the next frames, and return the index of each one's point in its row."""
        frames = slice(self.taken, min(self.taken + count, len(self._points)))
        self.taken = frames.stop
        return self._points[frames] - self._request.first[frames]

    def change(
        self,
        bits_per_second: float,
        *,
        seconds: float,
        received_bytes: float,
        sent_bytes: float | None = None,
    ) -> Replanning | None:
        """React to a new capacity. Returns the work left to do, if any frame is still open.

        `seconds` is the client's playing time, and `received_bytes` all that has reached it.
        `sent_bytes` includes what is under way; by default nothing is.
        """
        if self._pending:
            self._pending.superseded = True
            self._pending = None
        if self.taken == len(self._points):
            return None
        waits = np.maximum(self._request.due_times - seconds, 0)
        # Frames that have been both sent and shown no longer matter.
        played = min(self.taken, int(np.searchsorted(waits, 1e-9)))
        level = received_bytes - self.sizes[:played].sum()
        problem = self._problem(bits_per_second, waits[played:], level)
        allowed = self._allowed_seconds()
        sent = received_bytes if sent_bytes is None else sent_bytes
        sent_by_then = sent + bits_per_second / 8 * allowed
        first_frame = self.frames_begun(sent_by_then)
        # Keep the old plan until `first_frame` if that is safe. The frames after it are fitted to
        # the new capacity at once. That is where FAST starts, and what is sent if it ends late.
        kept = first_frame if self._can_keep_schedule(problem, played, first_frame) else self.taken
        interim, old = problem.starting_with(self._points[played:kept]), self._points[played:]
        method = self._request.method
        old[:] = constant_rate(interim) if method == "cbr" else carried_over(interim, old)
        first_frame = self.frames_begun(sent_by_then)
        problem = problem.starting_with(self._points[played:first_frame])
        self._pending = Replanning(problem, method, self._clock, allowed, first_frame, old.copy())
        return self._pending

    def adopt(self, replanning: Replanning) -> None:
        """Switch to a finished plan, unless the capacity has changed again since."""
        if replanning is not self._pending:
            return
        if (points := replanning.points) is None:
            raise RuntimeError("a replanning must be run before it is adopted")
        played = len(self._points) - len(points)
        if self.taken > replanning.first_frame:
            # The sender has passed the plan's first frame, so fit the plan to what was sent.
            problem = replanning.problem.starting_with(self._points[played : self.taken])
            points = nearest_valid(problem, problem.rates[points])
        self._points[played:] = points
        self._pending = None

    def frames_begun(self, received_bytes: float) -> int:
        """How many frames are under way once the client has so many bytes: equations 10 and 11."""
        finished = int(np.searchsorted(np.cumsum(self.sizes), received_bytes, side="right"))
        return max(self.taken, min(finished + 1, len(self._points)))

    def _problem(self, bits_per_second: float, waits: Floats, level: float) -> Problem:
        """Pose the problem of the last `len(waits)` frames.

        Each is due after its entry of `waits`, in seconds, and the buffer holds `level` bytes.
        """
        supply = bytes_carried(Channel(bits_per_second), waits)
        problem = self._request.problem(supply, level)
        played = len(self._points) - len(waits)
        taken = self._points[played : self.taken]
        if self.margins:
            problem = self.margins.narrow(
                problem,
                supply,
                level,
                bytes_per_second=bits_per_second / 8,
                size=self._request.buffer_bytes,
                taken=taken,
                old_total=self.sizes[played:].sum(),
            )
        return problem.starting_with(taken)

    def _allowed_seconds(self) -> float:
        """Return the time to set aside for a new plan, by the paper's three strategies."""
        if self._budget == "constant":
            return self._time_limit
        estimate = self._seconds_per_frame * (len(self._points) - self.taken)
        if self._budget == "estimated":
            return estimate
        return min(self._time_limit, _USEFUL_SHARE[self._request.criterion] * estimate)

    def _can_keep_schedule(self, problem: Problem, played: int, until: int) -> bool:
        """Whether the frames before `until` neither empty nor overfill the buffer as they are."""
        kept = self.sizes[played:until]
        sizes = np.concatenate([kept, problem.smallest[len(kept) :]])
        overflows = np.cumsum(kept) < problem.corridor.lower[: len(kept)]
        return not (problem.corridor.late(sizes).any() or overflows[self.taken - played :].any())
