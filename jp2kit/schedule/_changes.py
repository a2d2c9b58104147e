"""The paper's comparison of orders for viewers who switch display at one rate: its section 5."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jp2kit.schedule._greedy import fused_greedy
from jp2kit.schedule._packets import Order
from jp2kit.schedule._profile import Profile
from jp2kit.schedule._switching import changing_rate, integral_distortion


class Policy(NamedTuple):
    """An order that follows the small display's up to `change_at` bytes, and then full size's."""

    name: str
    change_at: int
    order: Order


class Changes:
    """Changing-rate orders for viewers who have the display `low` below `switch_at` bytes."""

    def __init__(self, profile: Profile, low: str, switch_at: int) -> None:
        self.profile, self.low, self.switch_at = profile, low, switch_at
        self.total_bytes = int(profile.sizes.sum())

    def order(self, change_at: float | None, switch_at: float = 0) -> Order:
        return changing_rate(
            self.profile, low=self.low, high="full", switch_at=switch_at, change_at=change_at
        )

    def policies(self, switch_at: int) -> list[Policy]:
        """Return the four that the paper compares."""
        small, best = fused_greedy(self.profile, self.low), self.order(None, switch_at)
        shared: NDArray[np.bool_] = np.logical_and.accumulate(best == small)
        return [
            Policy("full", 0, fused_greedy(self.profile, "full")),
            Policy("small", self.total_bytes, small),
            Policy("at_switch", switch_at, self.order(switch_at)),
            Policy("best_change", int(self.profile.sizes[small[shared]].sum()), best),
        ]

    def mean_error(self, order: Order, switch_at: float) -> float:
        """Return the integral distortion over the file's bytes, which is a mean squared error."""
        total = integral_distortion(
            self.profile, order, low=self.low, high="full", switch_at=switch_at
        )
        return total / max(self.total_bytes, 1)
