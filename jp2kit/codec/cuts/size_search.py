"""Finds the best cut within a cap, first by its predicted error and then by its true one."""

import math
from collections.abc import Callable
from typing import NamedTuple

from jp2kit.codec.core import Cut

_CORRECTIONS = 4  # of a budget by its miss, before the search turns to halving its bracket
_CLOSE_SHARE = 1 / 5000  # of a cap, that may be left unfilled
_EQUAL_QUALITY = 0.1  # dB. Among cuts that are this close to the best, the largest is taken
_WELL_FILLED, _MOST_TOP_UPS = 0.9, 100
_FINEST_STRIDE = 0.025  # dB of predicted error, between the cuts that are rendered
_TRIES_FOR_BYTEWISE, _BYTES_AROUND, _SHARE_OF_A_BYTE = 32, 6, 0.002
_FEW_BYTES = 2000
_WIDE_WINDOW = 3  # dB
_KNEE, _KNEE_HALVINGS = 2, 8  # a ratio of slopes, and how closely its place is found
_HALVINGS = 3  # of the stride around a smaller cut that proved better


class Proposal(NamedTuple):
    budget: float  # the estimated bytes that it was allowed to add
    cut: Cut
    slope: float
    predicted: float  # its error


Spend = Callable[[float], Proposal]


def fill(
    spend: Spend, size_of: Callable[[Cut], int], cap: int, least: int, most: float
) -> Proposal:
    """Return the proposal of the largest budget that fits.

    No budget at all gives the size `least`, which must fit. The budget `most` buys every pass.
    """
    best, too_much = spend(-1.0), most + 1  # the bracket, which each try narrows
    budget, tries = min(float(cap - least), most), 0
    while too_much - best.budget > 1:
        proposal = spend(budget)
        size = size_of(proposal.cut)
        if size > cap:
            too_much = budget
        else:
            best = proposal
            if proposal.slope == 0 or cap - size <= _CLOSE_SHARE * cap:
                break
        # Sizes jump with each pass, and corrections alone can step over the cap for ever.
        budget, tries = budget + cap - size, tries + 1
        if tries > _CORRECTIONS or not best.budget < budget < too_much:
            budget = (best.budget + too_much) / 2
    return best


def best_below(
    top: Proposal,
    spend: Spend,
    error_of: Callable[[Cut], float],
    allowed: Callable[[Cut], bool],
    *,
    window: float,
    tries: int,
) -> Proposal:
    """Return `top`, unless a smaller budget gives a clearly smaller true error.

    That happens where the decoder's rounding or clipping matters, or where a few large passes
    interact. This tries budgets down to those whose predicted error is `window` dB larger.
    """
    tried = {top.cut.tobytes(): (error_of(top.cut), top)}

    def measure(proposal: Proposal) -> float:
        key = proposal.cut.tobytes()
        if key not in tried:
            tried[key] = error_of(proposal.cut) if allowed(proposal.cut) else math.inf, proposal
        return tried[key][0]

    stride = _ratio(max(window / tries, _FINEST_STRIDE)) - 1
    # In a tiny image one byte can change the error by a decibel, and can even shorten the packet
    # headers. Every budget near the top is tried there.
    is_tiny = tries >= _TRIES_FOR_BYTEWISE and top.slope >= _SHARE_OF_A_BYTE * top.predicted
    bytewise = _bytewise_tries(top, window, tries) or 2 * _BYTES_AROUND * is_tiny
    most_drop = min(max(2 / tries, 1 / 12), 1 / 4)  # of a budget, in one stride
    above = (spend(top.budget + more) for more in range(1, _BYTES_AROUND + 1) if is_tiny)
    least, last, has_knee = min(map(measure, [top, *above])), top, False
    for number in range(bytewise + 2 * tries):
        is_near = number < bytewise
        if not (last.budget > 0 and least):
            break
        if not is_near and last.predicted > _ratio(window) * top.predicted:
            break
        drop = stride * last.predicted / last.slope if last.slope and not is_near else 0
        before, last = last, spend(last.budget - min(max(drop, 1), last.budget * most_drop + 1))
        error = measure(last)
        least = min(least, error)
        if last.slope > _KNEE * before.slope > 0:
            least, has_knee = min(least, *map(measure, _after_knee(last, before, spend))), True
        if not is_near and _ratio(window) * least < error < math.inf:
            break
    for _ in range(_HALVINGS if has_knee or least * _ratio(_EQUAL_QUALITY) < measure(top) else 0):
        ladder = sorted(tried.values(), key=lambda each: each[1].budget)
        at = min(range(len(ladder)), key=lambda number: ladder[number][0])
        for _, neighbour in ladder[max(at - 1, 0) : at + 2]:
            least = min(least, measure(spend((ladder[at][1].budget + neighbour.budget) / 2)))
    good = (each for error, each in tried.values() if error <= _ratio(_EQUAL_QUALITY) * least)
    return max(good, key=lambda each: each.budget)


def _bytewise_tries(top: Proposal, window: float, tries: int) -> int:
    """Return how many budgets to try a byte apart, where rounding or clipping decides."""
    if tries >= _TRIES_FOR_BYTEWISE:
        return tries if window >= _WIDE_WINDOW else 0
    return _TRIES_FOR_BYTEWISE if top.budget < _FEW_BYTES else 0


def _after_knee(steep: Proposal, flat: Proposal, spend: Spend) -> list[Proposal]:
    """Return proposals from the end of the steep steps between these two, and a little after.

    Pixels that came from a lossy file are nearly exact there, at the cut that matches its steps.
    """
    steepest, end = _KNEE * flat.slope, flat.budget
    for _ in range(_KNEE_HALVINGS):
        middle = spend((steep.budget + flat.budget) / 2)
        steep, flat = (middle, flat) if middle.slope > steepest else (steep, middle)
    return [spend(flat.budget + share * (end - flat.budget)) for share in (0, 0.1, 0.25, 0.5)]


def top_up(
    cut: Cut,
    passes: Cut,
    error_of: Callable[[Cut], float],
    size_of: Callable[[Cut], int],
    cap: int,
    ceiling: float,
) -> Cut:
    """Add passes, up to `passes`, that do the picture no harm, until the cap is well filled.

    The error stays under `ceiling`, which is that of the full cut that this one replaces.
    """
    allowed = min(error_of(cut) * _ratio(_EQUAL_QUALITY / 2), math.nextafter(ceiling, 0))
    for number in range(_MOST_TOP_UPS):
        if size_of(cut) >= _WELL_FILLED * cap:
            break
        block, more = number % len(cut), 1 + number // len(cut) % 3
        longer = cut.copy()
        longer[block] = min(cut[block] + more, passes[block])
        if size_of(longer) <= cap and error_of(longer) <= allowed:
            cut = longer
    return cut


def _ratio(decibels: float) -> float:
    return float(10 ** (decibels / 10))
