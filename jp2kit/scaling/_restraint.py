"""jp2kit's two rules that overrule the least cost, so that nothing is given up without need.

The paper's weights were fitted where every version was poor. Where one is good, their small
differences in blurriness outweigh dropped frames that any viewer sees.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jp2kit._util import WHITE, mse_from_psnr
from jp2kit.scaling._choice import Choice

GOOD_PSNR = 40
_LEAST_SHARE_SPENT = 0.92  # of what the operator that spends the most does


class Trial(NamedTuple):
    """What the operators that fit did with one shot."""

    choice: Choice  # by cost alone
    spent: dict[str, int]  # bytes
    plain_errors: tuple[float, float] | None  # the MSE of "snr": of luma, and of all components


def restrained(trials: Sequence[Trial]) -> list[Choice]:
    errors = [each.plain_errors for each in trials if each.plain_errors]
    frames = [each.choice.stop - each.choice.start for each in trials]
    all_is_good = len(errors) == len(trials) and _is_good(np.average(errors, 0, frames).tolist())
    return [_restrained(each, all_is_good=all_is_good) for each in trials]


def _is_good(errors: Sequence[float]) -> bool:
    return min(errors) <= mse_from_psnr(GOOD_PSNR, WHITE)


def _restrained(trial: Trial, *, all_is_good: bool) -> Choice:
    choice, enough = trial.choice, _LEAST_SHARE_SPENT * max(trial.spent.values())
    if trial.plain_errors and (all_is_good or _is_good(trial.plain_errors)):
        operator, reason = "snr", "good"
    else:
        # One that cannot use its bytes has given up more than the rate demands. "snr" gives up
        # nothing, and falls short only by rounding.
        thrifty = [name for name, size in trial.spent.items() if size >= enough or name == "snr"]
        operator, reason = min(thrifty, key=choice.costs.__getitem__), "unspent"
    if operator == choice.operator:
        return choice
    return replace(choice, operator=operator, reason=reason)
