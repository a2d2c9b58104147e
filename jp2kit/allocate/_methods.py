"""The methods of allocation. Each gives a valid point for every frame of a feasible problem."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from jp2kit.allocate import _kernels
from jp2kit.allocate._corridor import Floats
from jp2kit.allocate._problem import Indices, Problem
from jp2kit.allocate._viterbi import viterbi

METHODS = ("sweep", "fast", "viterbi", "lagrange", "cbr")
_MOVES_BETWEEN_CLOCK_READINGS = 256
_FAR_ABOVE_BOUND = 1.05


def solve(
    problem: Problem, method: str, out_of_time: Callable[[], bool], start: Indices | None = None
) -> Indices:
    """Return a point for each frame.

    Only "fast" can stop when it is `out_of_time`, and begin at a valid plan, `start`.
    """
    if method == "cbr":
        return constant_rate(problem)
    if method == "fast":
        return _steepest_descent(problem, out_of_time, start)
    if method == "viterbi":
        return viterbi(problem)
    # Lagrange's method is the sweep in a corridor that limits only the total.
    sweep = _kernels.Sweep(problem)
    ceiling = sweep.ideal_distortions().max() if problem.minimax else np.inf
    return _finish(problem, sweep.whole_sizes(), ceiling)


def improve_sweep(problem: Problem, points: Indices, bound: float) -> Indices:
    """If the sweep's points are far above the bound, return the better of them and FAST's.

    The sweep discards every flatter segment before it finds that a steep one cannot fit. Where
    segments are large beside the buffer, that can leave it worse than constant rate.
    """
    if problem.score(problem.distortions[points]) <= _FAR_ABOVE_BOUND * bound:
        return points
    other = _steepest_descent(problem, lambda: False)
    return min(points, other, key=lambda each: problem.score(problem.distortions[each]))


def lower_bound(problem: Problem) -> float:
    """Return the optimum when hull segments may be split, which no real plan can beat."""
    ideal = problem.score(_kernels.Sweep(problem).ideal_distortions())
    # Allow for rounding in the mean, so that a plan that reaches the bound does not beat it.
    return ideal if problem.minimax else ideal * (1 - 1e-12)


def constant_rate(problem: Problem) -> Indices:
    """Give each frame one period of the channel, and pass on what it cannot use."""
    free = problem.stop - problem.first > 1
    wanted_sizes = np.where(free, problem.corridor.inflow, problem.smallest)
    # What frames without a choice save or overspend is shared by all the others.
    wanted_sizes[free] += (problem.corridor.budget - wanted_sizes.sum()) / max(1, free.sum())
    return nearest_valid(problem, wanted_sizes, carry=True)


def carried_over(problem: Problem, old: Indices) -> Indices:
    """Fit the plan in force to a new capacity, by changing its frames alike.

    Which frames need many bytes hardly depends on the capacity, so this keeps most of the plan's
    gain. Constant rate is taken if it is better, as after a plan that an outage has flattened.
    """
    free = problem.stop - problem.first > 1
    if not free.any():
        return problem.first
    wanted_sizes = np.where(free, problem.rates[old], problem.smallest)
    room = max(problem.corridor.budget - wanted_sizes[~free].sum(), 0)
    if (spare := room - wanted_sizes[free].sum()) >= 0:
        # Scaling up would widen the buffer's swings, and leave it empty when the rate next falls.
        inflow = problem.corridor.inflow[free] + 1e-9
        wanted_sizes[free] += spare * inflow / inflow.sum()
    else:
        wanted_sizes[free] *= room / (room - spare)
    plans = nearest_valid(problem, wanted_sizes, carry=True), constant_rate(problem)
    return min(plans, key=lambda each: problem.score(problem.distortions[each[free]]))


def nearest_valid(
    problem: Problem, wanted_sizes: Floats, ceiling: float = np.inf, *, carry: bool = False
) -> Indices:
    """Return valid points near the wanted sizes. The sender idles only as a last resort.

    `ceiling` is a distortion that some valid plan stays within. It is raised if that avoids idling.
    With `carry`, the bytes that a frame does not use go to the next.
    """

    def attempt(ceiling: float, *, may_idle: bool = False) -> Indices | None:
        return _kernels.round_to_points(
            problem, wanted_sizes, ceiling, carry=carry, may_idle=may_idle
        )

    points = attempt(ceiling)
    if points is None and ceiling < np.inf and attempt(np.inf) is not None:
        higher = np.unique(problem.distortions[problem.distortions > ceiling])
        points = attempt(higher[bisect_left(higher, True, key=lambda to: attempt(to) is not None)])
    if points is None:
        points = attempt(ceiling, may_idle=True)
    assert points is not None
    return points


def _steepest_descent(
    problem: Problem, out_of_time: Callable[[], bool], start: Indices | None = None
) -> Indices:
    """FAST, from a valid plan or else from constant rate."""
    start = constant_rate(problem) if start is None else start
    descent = _kernels.Descent(problem, start)
    while not out_of_time() and descent.run(_MOVES_BETWEEN_CLOCK_READINGS):
        pass
    reached = descent.points()
    ceiling = problem.distortions[reached].max() if problem.minimax else np.inf
    points = _finish(problem, problem.rates[reached], ceiling)
    # The descent first rounds each frame down to its hull, so if it is stopped early it can be
    # worse than its start.
    return min(points, start, key=lambda each: problem.score(problem.distortions[each]))


def _finish(problem: Problem, sizes: Floats, ceiling: float) -> Indices:
    points = nearest_valid(problem, sizes, ceiling)
    _kernels.spend_leftover(problem, points)
    return points
