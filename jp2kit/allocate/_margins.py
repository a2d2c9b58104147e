"""What a real sender keeps in hand, because it learns of the channel and the client late."""

from dataclasses import dataclass, replace

import numpy as np

from jp2kit.allocate._corridor import Floats
from jp2kit.allocate._problem import Indices, Problem

_MOST_RESERVE, _MOST_HEADROOM = 1 / 4, 1 / 8  # of the buffer
_REFILLING_SHARE = 0.15  # of the channel
_LEAST_SHARE_FOR_ENDING = 0.75


@dataclass(frozen=True)
class Margins:
    """Seconds of the channel that plans leave in the buffer, and leave free in it."""

    reserve_seconds: float
    headroom_seconds: float

    def reserve(self, bytes_per_second: float, size: float) -> float:
        return min(self.reserve_seconds * bytes_per_second, _MOST_RESERVE * size)

    def narrow(
        self,
        problem: Problem,
        supply: Floats,
        level: float,
        *,
        bytes_per_second: float,
        size: float,
        taken: Indices,
        old_total: float,
    ) -> Problem:
        """Narrow the corridor. The frames begin with `taken`, and so far have `old_total` bytes.

        A margin that has been used is won back slowly. Doing so at once would ruin a few frames.
        """
        corridor, count = problem.corridor, len(taken)
        committed = problem.rates[taken].sum()
        supplied = supply[count - 1] if count else 0
        left = max(0, level + supplied - committed)
        refilled = left + _REFILLING_SHARE * np.maximum(supply - supplied, 0)
        upper = level + supply - np.minimum(self.reserve(bytes_per_second, size), refilled)
        # No stall depends on ending half full, so the last frames are not ruined for that either.
        ending = committed + _LEAST_SHARE_FOR_ENDING * (old_total - committed)
        upper[-1] = min(upper[-1], max(corridor.upper[-1], ending))
        headroom = min(self.headroom_seconds * bytes_per_second, _MOST_HEADROOM * size)
        budget = max(corridor.budget, min(ending, upper[-1]))
        narrowed = replace(corridor, lower=corridor.lower + headroom, upper=upper, budget=budget)
        return replace(problem, corridor=narrowed)
