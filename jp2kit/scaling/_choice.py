"""`Choice`: the operator that is chosen for one shot, and the costs behind it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from jp2kit.metrics import Artefacts
from jp2kit.scaling._shots import Shot
from jp2kit.scaling._weights import Weights


@dataclass(frozen=True)
class Choice:
    """The operator that is chosen for one shot.

    Attributes
    ----------
    start, stop
        The shot has the frames from `start` up to but without `stop`.
    shot_type
        The paper's type, from 1 to 4, as in `Shot`.
    operator
        The name of the chosen operator.
    costs
        The cost of each operator that fits the rate.
    artefacts
        The four metrics of each of those operators, as `jp2kit.metrics.artefacts` gives them.
    measures
        What each cost is made of. It is the same, but flatness counts only the blocks that lost
        variance, unless the choice was made `as_published`.
    reason
        "cost" if the operator has the least cost. "good" if "snr" was taken since it reaches 40 dB.
        "unspent" if cheaper operators could not use the rate.
    """

    start: int
    stop: int
    shot_type: int
    operator: str
    costs: dict[str, float]
    artefacts: dict[str, Artefacts]
    measures: dict[str, Artefacts] = field(default_factory=dict)
    reason: str = "cost"


def mean_cost(choices: Sequence[Choice], operator: str | None = None) -> float | None:
    """Return the mean cost over all frames, of the chosen operators or of one fixed operator.

    It is None if the fixed operator does not fit every shot.
    """
    if operator and any(operator not in each.costs for each in choices):
        return None
    total = sum(
        each.costs[operator or each.operator] * (each.stop - each.start) for each in choices
    )
    return total / sum(each.stop - each.start for each in choices)


def choose_cheapest(
    shot: Shot,
    artefacts: dict[str, Artefacts],
    weights: Weights,
    clamped: dict[str, Artefacts] | None = None,
) -> Choice:
    """Of equal costs the first wins. Among the operators, that is the one that drops least."""
    measures = clamped or artefacts
    costs = {name: weights.cost(shot.shot_type, each) for name, each in measures.items()}
    return Choice(*shot, min(costs, key=costs.__getitem__), costs, artefacts, measures)


def reweighed(choice: Choice, weights: Weights) -> Choice:
    shot = Shot(choice.start, choice.stop, choice.shot_type)
    return choose_cheapest(shot, choice.artefacts, weights, choice.measures)


def by_name(
    names: Iterable[str], found: Sequence[tuple[Artefacts, Artefacts]]
) -> tuple[dict[str, Artefacts], dict[str, Artefacts]]:
    """Split what `artefacts_for_cost` gives into the published and the clamped measures."""
    pairs = dict(zip(names, found, strict=True))
    return {name: it[0] for name, it in pairs.items()}, {name: it[1] for name, it in pairs.items()}
