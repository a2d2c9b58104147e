"""The outcome for one shot."""

from collections.abc import Sequence
from dataclasses import dataclass

from jp2kit.metrics import Artefacts
from jp2kit.scaling._shots import Shot
from jp2kit.scaling._weights import Weights


@dataclass(frozen=True)
class Choice:
    """The operator of least cost for the frames from `start` up to but without `stop`.

    Attributes:
        shot_type: The paper's type, from 1 to 4.
        costs: The cost of each operator that fits the rate.
        artefacts: The measures that each cost is made of.
    """

    start: int
    stop: int
    shot_type: int
    operator: str
    costs: dict[str, float]
    artefacts: dict[str, Artefacts]


def mean_cost(choices: Sequence[Choice], operator: str | None = None) -> float | None:
    """Over the frames, of the chosen operators or a fixed one. None if that does not always fit."""
    if operator and any(operator not in each.costs for each in choices):
        return None
    total = sum(
        each.costs[operator or each.operator] * (each.stop - each.start) for each in choices
    )
    return total / sum(each.stop - each.start for each in choices)


def weigh(shot: Shot, artefacts: dict[str, Artefacts], weights: Weights) -> Choice:
    """Of equal costs the first wins, which among the operators is the one that drops least."""
    costs = {name: weights.cost(shot.shot_type, each) for name, each in artefacts.items()}
    return Choice(*shot, min(costs, key=costs.__getitem__), costs, artefacts)
