"""Allocation for a channel whose changes are learnt as they happen."""

import itertools
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jp2kit._util import check_type, checked_number
from jp2kit.allocate._channel import Channel, bytes_carried
from jp2kit.allocate._controller import Controller
from jp2kit.allocate._feasibility import infeasible
from jp2kit.allocate._methods import lower_bound
from jp2kit.allocate._plan import Plan, play
from jp2kit.allocate._problem import Indices
from jp2kit.allocate._request import PlanRequest
from jp2kit.allocate._table import Table


def simulate(
    table: Table,
    channel: Channel,
    *,
    fps: float,
    buffer_bytes: float | str,
    times: ArrayLike | None = None,
    criterion: str = "mmse",
    method: str = "sweep",
    budget: str = "weighted",
    time_limit: float = 0.5,
    max_frame_bytes: float | str | None = None,
    clock: Callable[[], float] = time.perf_counter,
    plan_seconds: float | None = None,
) -> Plan:
    """Send the video as FAST-TVC does: plan for the present capacity, and again at each change.

    Frames go on being sent while a plan is redone. A channel that is too slow is no error: the
    frames that come late are counted in `Plan.stalls`.

    Parameters
    ----------
    table, channel, fps, buffer_bytes, times, criterion, method, max_frame_bytes
        As for `plan`, except that each change of the channel is learnt only when it happens.
    budget
        The time set aside for each new plan. "constant" is `time_limit` seconds. "estimated" is the
        first plan's time, scaled to the frames that are left. "weighted" is 0.6 (MMSE) or 0.8
        (MMAX) of that estimate, and at most `time_limit`.
    time_limit
        In seconds, for `budget`.
    clock
        Gives the time in seconds, to time the planning. `lambda: 0` makes planning instant, and the
        result the same on every run.
    plan_seconds
        In place of `clock`, count the work of planning, at a pace that gives the first plan this
        many seconds. The result is then the same on every run and machine.

    Returns
    -------
    Plan
        What was sent. Its `bound` holds for every plan whose frames are no later than these.

    Raises
    ------
    InfeasibleError
        A frame is larger than the buffer or `max_frame_bytes` even at its smallest.
    LimitError, ValueError, TypeError
        As for `plan`.

    References
    ----------
    L. Jiménez-Rodríguez, F. Aulí-Llinàs and M. W. Marcellin, "FAST Rate Allocation for JPEG2000
    Video Transmission Over Time-Varying Channels".

    Examples
    --------
    >>> from jp2kit.allocate import Channel, Table, simulate
    >>> table = Table([[500, 1000, 2000]] * 8, [[40, 20, 10]] * 8)
    >>> falling = Channel.from_steps([(0, "16k"), (2.5, "8k")])
    >>> sent = simulate(table, falling, fps=1, buffer_bytes=4000, clock=lambda: 0)
    >>> sent.bytes[:4].tolist(), int(sent.bytes[4:].sum()), sent.stalls
    ([2000, 2000, 2000, 2000], 2500, 0)
    """
    check_type(channel, Channel, "channel")
    request = PlanRequest.checked(
        table,
        fps=fps,
        buffer_bytes=buffer_bytes,
        criterion=criterion,
        method=method,
        max_frame_bytes=max_frame_bytes,
        times=times,
    )
    problem = request.whole_problem(channel)
    for frame in np.flatnonzero(problem.smallest > request.buffer_limit)[:1]:
        raise infeasible(request, channel, frame)
    if plan_seconds is not None:
        clock = _work_clock(request, channel, checked_number(plan_seconds, "plan_seconds"))
    controller = Controller(
        request, channel.steps[0][1], budget=budget, time_limit=time_limit, clock=clock
    )
    points = request.first + _Sender(request, channel, controller).send_all()
    bound = lower_bound(problem.admitting(request.rates[points]))
    return play(request, channel, points, bound)


def _work_clock(request: PlanRequest, channel: Channel, plan_seconds: float) -> Callable[[], float]:
    """Return a clock that ticks at each reading. A method reads it after equal amounts of work."""
    readings, ticks = itertools.count(), itertools.count()
    Controller(
        request, channel.steps[0][1], budget="constant", time_limit=0, clock=readings.__next__
    )
    tick = plan_seconds / (next(readings) - 1)
    return lambda: tick * next(ticks)


class _Sender:
    """Drives a controller as a server would, in simulated time."""

    def __init__(self, request: PlanRequest, channel: Channel, controller: Controller) -> None:
        self._request, self._channel, self._controller = request, channel, controller
        self._due_times = request.due_times
        self._supply = bytes_carried(channel, self._due_times)
        self._sent = [controller.take(0)]

    def send_all(self) -> Indices:
        changes = [*self._channel.steps[1:], (np.inf, 0)]
        for (seconds, rate), (next_change, _) in itertools.pairwise(changes):
            received = self._send_until(seconds)
            replanning = self._controller.change(rate, seconds=seconds, received_bytes=received)
            if replanning is None:
                break
            replanning.run()
            if (ready := seconds + replanning.spent_seconds) < next_change:
                self._send_until(ready)
                self._controller.adopt(replanning)
        return np.concatenate([*self._sent, self._controller.take(len(self._due_times))])

    def _send_until(self, seconds: float) -> float:
        """Take every frame that begins by then, and return the bytes that the client has."""
        shown = np.searchsorted(self._due_times, seconds)
        carried = np.append(self._supply[:shown], bytes_carried(self._channel, np.array([seconds])))
        offered = self._request.buffer_bytes / 2 + carried
        played = np.append(0, np.cumsum(self._controller.sizes[:shown]))
        idled = max(0, (offered - played).max() - self._request.buffer_limit)
        received = float(offered[-1] - idled)
        begun = self._controller.frames_begun(received)
        self._sent.append(self._controller.take(begun - self._controller.taken))
        return received
