"""FAST-TVC, with clocks that make every run the same."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import jp2kit
from jp2kit.allocate._controller import Controller
from jp2kit.allocate._request import PlanRequest
from support.allocation import SLACK, Case, Ticks, film, rough_case, score

BUDGETS = ["constant", "estimated", "weighted"]


def controller_for(case, *, budget="constant", time_limit=1, criterion="mmse", method="sweep"):
    request = PlanRequest.checked(
        case.table,
        fps=case.fps,
        buffer_bytes=case.size,
        criterion=criterion,
        method=method,
        max_frame_bytes=None,
    )
    return Controller(
        request, case.steps[0][1], budget=budget, time_limit=time_limit, clock=Ticks(2)
    )


def change_at_start(controller, case, rate):
    received = case.size / 2
    controller.take(controller.frames_begun(received))
    return controller.change(rate, seconds=0, received_bytes=received)


@pytest.mark.parametrize("method", ["sweep", "fast", "cbr", "lagrange"])
def test_a_steady_channel_gives_the_plan(method):
    case = film(300)
    simulated, planned = case.simulate(method=method), case.plan(method=method)
    assert simulated.points.tolist() == planned.points.tolist()
    assert simulated.bound == planned.bound


@pytest.mark.parametrize("budget", BUDGETS)
@pytest.mark.parametrize("criterion", ["mmse", "mmax"])
@pytest.mark.parametrize("method", ["sweep", "fast"])
def test_replanning_stays_near_the_plan_that_knows_the_channel(method, criterion, budget):
    case = film(2000, intervals=5)
    options = {"criterion": criterion, "budget": budget}
    result = case.simulate(method=method, clock=Ticks(0.01), **options)
    constant = case.simulate(method="cbr", clock=Ticks(0.01), **options)
    np.testing.assert_allclose(result.buffer, case.levels(result.bytes), atol=SLACK)
    assert result.stalls == 0
    assert result.bytes.sum() <= case.inflow[:-1].sum()
    assert result.bound <= score(result.distortion, criterion) < 1.15 * result.bound
    assert score(result.distortion, criterion) < 0.9 * score(constant.distortion, criterion)


@pytest.mark.parametrize("method", ["sweep", "fast", "viterbi", "cbr"])
def test_stalls_are_exactly_the_late_frames(method):
    stalled = 0
    for seed in range(40):
        case = rough_case(seed, frames=40, most_points=8)
        rng = np.random.default_rng(seed)
        first = case.steps[0][1]
        starts = np.sort(rng.choice(np.arange(1, 40), 6, replace=False))
        shares = rng.choice([0, 0.25, 1, 1, 3], 6)
        case.steps = [(0, first), *zip(starts / case.fps, first * shares, strict=True)]
        criterion = ["mmse", "mmax"][seed % 2]
        clock = Ticks(rng.choice([0, 0.01, 1]))
        result = case.simulate(
            method=method, criterion=criterion, budget=BUDGETS[seed % 3], clock=clock
        )
        levels = case.levels(result.bytes)
        np.testing.assert_allclose(result.buffer, levels, atol=SLACK)
        assert result.stalls == (levels < -SLACK).sum()
        assert result.bound <= score(result.distortion, criterion)
        stalled += result.stalls > 0
    assert 5 < stalled < 40


def test_frames_under_way_do_not_know_the_future():
    steady = film(600)
    rate = steady.steps[0][1]
    before = steady.simulate()
    after = replace(steady, steps=[(0, rate), (30, rate / 2)]).simulate(
        budget="constant", time_limit=0, clock=Ticks(0)
    )
    received = steady.size / 2 + 30 * rate / 8
    begun = np.argmax(np.cumsum(before.bytes) > received) + 1
    assert after.points[:begun].tolist() == before.points[:begun].tolist()
    assert after.bytes[begun : begun + 5].sum() < before.bytes[begun : begun + 5].sum()
    assert after.stalls == 0


def test_a_collapse_stalls_and_then_recovers():
    case = film(600)
    rate = case.steps[0][1]
    result = replace(case, steps=[(0, rate), (20, 0), (30, rate)]).simulate(clock=Ticks(0))
    late = np.flatnonzero(result.buffer < 0)
    assert result.stalls == len(late) > 30
    assert late[0] >= 200
    assert late[-1] < 320
    assert result.points[-100:].min() > 0


@pytest.mark.parametrize("steps", [[(0, 0)], [(0, 800), (5, 0)]])
def test_a_dead_channel_stalls_every_frame_that_it_leaves_out(steps):
    case = Case([[100]] * 20, [[1]] * 20, steps, 1, 400)
    assert case.simulate().stalls == 20 - 2 - steps[-1][0]


def test_a_frame_that_the_buffer_cannot_hold_is_an_error():
    with pytest.raises(jp2kit.InfeasibleError, match="frame 1 "):
        Case([[1], [500], [1]], [[1]] * 3, [(0, 8000)], 1, 400).simulate()


@pytest.mark.parametrize(
    ("budget", "criterion", "time_limit", "seconds"),
    [
        ("constant", "mmse", 7, 7),
        ("estimated", "mmse", 0.1, 1.5),
        ("weighted", "mmse", 7, 0.9),
        ("weighted", "mmax", 7, 1.2),
        ("weighted", "mmax", 0.1, 0.1),
    ],
)
def test_time_budgets(budget, criterion, time_limit, seconds):
    case = film(400)
    # The first plan takes one tick of 2 s, and three quarters of the frames are left.
    controller = controller_for(case, budget=budget, criterion=criterion, time_limit=time_limit)
    controller.take(100)
    received = controller.sizes[:100].sum() - 1
    replanning = controller.change(600_000, seconds=9, received_bytes=received)
    assert replanning.allowed_seconds == pytest.approx(seconds)
    by_then = received + 600_000 / 8 * seconds
    assert replanning.first_frame == np.argmax(np.cumsum(controller.sizes) > by_then) + 1


def test_the_old_plan_goes_on_while_it_is_safe():
    case = film(400, buffer_share=0.2)
    controller = controller_for(case)
    old = controller.sizes
    replanning = change_at_start(controller, case, 0.95 * case.steps[0][1])
    replanning.run()
    controller.adopt(replanning)
    switch = replanning.first_frame
    assert switch > controller.taken
    assert controller.sizes[:switch].tolist() == old[:switch].tolist()
    assert controller.sizes[switch:].sum() < old[switch:].sum()


@pytest.mark.parametrize("frames_late", [None, 0, 40, 1000])
def test_the_buffer_is_safe_however_late_the_new_plan_is(frames_late):
    case = film(400)
    slow = replace(case, steps=[(0, case.steps[0][1] / 2)])
    controller = controller_for(case, time_limit=15)
    old = controller.sizes
    replanning = change_at_start(controller, case, slow.steps[0][1])
    assert slow.levels(old)[: replanning.first_frame].min() < 0
    if frames_late is not None:
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(replanning.run)
            controller.take(replanning.first_frame - controller.taken + frames_late)
            running.result()
        sent = controller.sizes[: controller.taken]
        controller.adopt(replanning)
        assert controller.sizes[: controller.taken].tolist() == sent.tolist()
    assert slow.obeys_paper(controller.sizes)


def test_a_superseded_plan_is_ignored():
    case = film(200)
    controller = controller_for(case, method="fast")
    stale = change_at_start(controller, case, 900_000)
    fresh = change_at_start(controller, case, 400_000)
    fallback = controller.sizes
    stale.run()
    controller.adopt(stale)
    assert controller.sizes.tolist() == fallback.tolist()
    with pytest.raises(RuntimeError, match="must be run"):
        controller.adopt(fresh)


def test_a_clock_that_stands_still_lets_fast_finish():
    case = film(600, intervals=3)
    fast, sweep = (case.simulate(method=each, clock=lambda: 0) for each in ("fast", "sweep"))
    assert fast.distortion.mean() < 1.02 * sweep.distortion.mean()


def test_capacity_lost_to_a_full_buffer_is_not_charged_to_later_frames():
    """The black frames leave the sender idle. Those after them must still get their share."""
    rates = [[10]] * 30 + [[10, 50, 100, 110, 120, 130]] * 60
    errors = [[0]] * 30 + [[900, 90, 9, 8, 7, 6]] * 60
    case = Case(rates, errors, [(0, 8000)], fps=10, size=1000)
    result = case.plan(method="cbr")
    assert result.stalls == 0
    assert result.bytes[30:].min() >= 100


def test_lost_capacity_is_spread_when_the_buffer_is_no_longer_full():
    """The large frame that follows the black ones makes room in the buffer again."""
    rates = [[10]] * 30 + [[500]] + [[10, 50, 80, 90, 100, 110, 120, 130]] * 60
    errors = [[0]] * 31 + [[900, 90, 11, 10, 9, 8, 7, 6]] * 60
    result = Case(rates, errors, [(0, 8000)], fps=10, size=1000).plan(method="cbr")
    assert result.stalls == 0
    assert result.bytes[31:].min() >= 80


@pytest.mark.parametrize("criterion", ["mmse", "mmax"])
def test_little_time_keeps_most_of_the_gain(criterion):
    case = film(2000, intervals=5)
    options = {"criterion": criterion, "budget": "constant", "method": "fast"}
    brief, again = (case.simulate(time_limit=0.036, plan_seconds=1, **options) for _ in range(2))
    unlimited = case.simulate(time_limit=0, plan_seconds=0, **options)
    even = case.plan(method="cbr")
    even, short, best = (score(each.distortion, criterion) for each in (even, brief, unlimited))
    assert even - short > (even - best) / 2 > 0
    assert (brief.stalls, brief.points.tolist()) == (0, again.points.tolist())


def test_a_rise_does_not_deepen_the_buffers_swings():
    case = film(400)
    fast = replace(case, steps=[(0, 1.4 * case.steps[0][1])])
    controller = controller_for(case, time_limit=0)
    before = case.levels(controller.sizes)
    change_at_start(controller, case, fast.steps[0][1])
    drift = fast.levels(controller.sizes) - before
    # The frames that had begun cannot grow, so the buffer gains what the rise brings meanwhile.
    assert drift[controller.taken :].max() <= drift[: controller.taken].max()
    assert drift.min() > -0.05 * case.size
