"""Allocation for a channel that is known in advance."""

import time
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jp2kit._util import check_type, checked_number
from jp2kit.allocate._channel import Channel
from jp2kit.allocate._feasibility import infeasible
from jp2kit.allocate._methods import improve_sweep, lower_bound, solve
from jp2kit.allocate._plan import Plan, play
from jp2kit.allocate._request import PlanRequest
from jp2kit.allocate._table import Table


def plan(
    table: Table,
    channel: Channel,
    *,
    fps: float,
    buffer_bytes: float | str,
    times: ArrayLike | None = None,
    criterion: str = "mmse",
    method: str = "sweep",
    time_limit: float | None = None,
    max_frame_bytes: float | str | None = None,
    clock: Callable[[], float] = time.perf_counter,
) -> Plan:
    """Choose a point for every frame, knowing the whole channel.

    At time 0 the buffer is half full, and frame i, counted from 0, leaves it at (i + 1) / fps. The
    buffer's model and FAST are the paper's; the sweep is jp2kit's own.

    Parameters
    ----------
    table
        The points at which each frame can be cut.
    channel
        The capacity over time.
    fps
        Frames a second.
    buffer_bytes
        The size of the client's buffer: a number, or text such as "2MB".
    times
        When each frame is shown, in seconds, if the rate varies: such as `Video.times`. The first
        frame then leaves the buffer at 1 / fps, and the others as long after it as these say.
    criterion
        "mmse" lowers the mean distortion, and "mmax" the worst frame's.
    method
        "sweep" comes near the optimum in one pass. "fast" is the paper's steepest descent.
        "viterbi" is exact, for small problems. "lagrange" ignores the buffer. "cbr" is constant
        rate.
    time_limit
        Seconds after which "fast" stops improving. The others cannot stop early.
    max_frame_bytes
        A cap on every frame: a number, or text.
    clock
        Gives the time in seconds, for `time_limit`.

    Returns
    -------
    Plan
        The points, with each frame's size and distortion and the buffer's level.

    Raises
    ------
    InfeasibleError
        Even the smallest frames cannot arrive in time, or one exceeds `max_frame_bytes`. The
        message says what rate, buffer or cap would do.
    LimitError
        The problem is too large for "viterbi".
    ValueError
        A name is unknown, or a number is out of range.
    TypeError
        An argument has the wrong type, such as a bit rate in place of a `Channel`.

    References
    ----------
    L. Jiménez-Rodríguez, F. Aulí-Llinàs and M. W. Marcellin, "FAST Rate Allocation for JPEG2000
    Video Transmission Over Time-Varying Channels".

    Examples
    --------
    The bytes go to the second frame, which gains the most from them.

    >>> from jp2kit.allocate import Channel, Table, plan
    >>> table = Table(rates=[[500, 1500]] * 2, distortions=[[12, 10], [90, 30]])
    >>> best = plan(table, Channel("8k"), fps=1, buffer_bytes=4000)
    >>> best.bytes.tolist(), best.distortion.tolist()
    ([500, 1500], [12.0, 30.0])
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
    seconds = np.inf if time_limit is None else checked_number(time_limit, "time_limit")
    deadline = clock() + seconds
    problem = request.whole_problem(channel)
    for frame in np.flatnonzero(problem.corridor.late(problem.smallest))[:1]:
        raise infeasible(request, channel, frame)
    points = solve(problem, method, lambda: clock() >= deadline)
    bound = lower_bound(problem)
    if method in ("sweep", "lagrange"):
        points = improve_sweep(problem, points, bound)
    problem.check(points)
    return play(request, channel, points, bound)
