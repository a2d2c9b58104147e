"""The statistics of the paper's sections 4B and 4C."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy  # whose parts are slow to load, and so wait until they are used
from numpy.typing import NDArray

from jp2kit.scaling._operators import OPERATORS
from jp2kit.scaling._ratings import Grades, Ratings, Version
from jp2kit.scaling._weights import GivenWeights, Weights, complete_weights

_FACTORS = ("operator", "shot_type", "bitrate")


class Agreement(NamedTuple):
    """An entry of the paper's Table 2."""

    viewer: str  # the group: "all", "picture-first" or "motion-first"
    shot_type: int
    clip: str
    bitrate: float
    spearman: float | None  # between the operators' costs and scores; None if either is constant
    rank: int  # that the group gave to the operator of least cost, from 1


@dataclass(frozen=True)
class RatingAnalysis:
    """What `analyze_ratings` finds.

    Attributes:
        friedman: For "operator", "shot_type" and "bitrate", the p-value of its having no effect,
            or None if the ratings cannot tell.
        picture_first, motion_first: The two clusters of viewers. Both are empty if all agree.
        rank_sums: For each (shot_type, clip, bitrate, operator), the p-value of the clusters'
            grading it alike.
        agreement: How well the costs follow the grades, where the ratings have measures.
    """

    friedman: dict[str, float | None]
    picture_first: list[str]
    motion_first: list[str]
    rank_sums: dict[Version, float]
    agreement: list[Agreement]


def analyze_ratings(ratings: Ratings, *, weights: GivenWeights = None) -> RatingAnalysis:
    """Test what the grades depend on, cluster the viewers, and compare the costs with the grades.

    Args:
        ratings: `Rating`s, or their CSV file.
        weights: Those to compare with the grades; by default each group's preset.
    """
    grades = Grades(ratings)
    picture, motion = _clusters(grades)
    groups = {"all": np.ones_like(picture), "picture-first": picture, "motion-first": motion}
    return RatingAnalysis(
        {factor: _friedman(grades, factor) for factor in _FACTORS},
        np.array(grades.viewers)[picture].tolist(),
        np.array(grades.viewers)[motion].tolist(),
        dict(_rank_sums(grades, picture, motion)),
        [
            each
            for name, members in groups.items()
            for each in _agreement(grades, name, members, complete_weights(name, weights))
        ],
    )


def _friedman(grades: Grades, factor: str) -> float | None:
    """A block is one viewer, with the other two factors fixed. Incomplete blocks are left out."""
    others = [each for each in _FACTORS if each != factor]
    cells: dict[tuple[Any, ...], dict[Any, list[float]]] = defaultdict(lambda: defaultdict(list))
    for viewer, number in np.argwhere(np.isfinite(grades.points)):
        version = grades.versions[number]
        block = (viewer, *(getattr(version, each) for each in others))
        cells[block][getattr(version, factor)].append(grades.points[viewer, number])
    levels = sorted({getattr(version, factor) for version in grades.versions})
    blocks = np.array(
        [
            [np.mean(block[level]) for level in levels]
            for block in cells.values()
            if len(block) == len(levels)
        ]
    )
    if len(levels) < 2 or len(blocks) < 2:
        return None
    differing = blocks[np.ptp(blocks, axis=1) > 0]
    if not len(differing):
        return 1.0
    if len(levels) == 2:  # which SciPy refuses; it is then the sign test
        higher = int(np.greater(*differing.T).sum())
        return float(scipy.stats.binomtest(higher, len(differing)).pvalue)
    return float(scipy.stats.friedmanchisquare(*blocks.T).pvalue)


def _clusters(grades: Grades) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """2-means, on what is left of the grades without each viewer's and each version's mean."""
    tastes = grades.points - np.nanmean(grades.points, axis=0)
    tastes = np.nan_to_num(tastes - np.nanmean(tastes, axis=1, keepdims=True))
    if np.allclose(tastes, tastes[0]):
        return np.zeros(len(tastes), bool), np.zeros(len(tastes), bool)
    # Starting from a split along the main axis of disagreement needs no random numbers.
    first = np.linalg.svd(tastes - tastes.mean(axis=0), full_matrices=False)[0][:, 0] > 0
    vq = scipy.cluster.vq
    with suppress(vq.ClusterError):
        centres = np.array([tastes[first].mean(axis=0), tastes[~first].mean(axis=0)])
        first = vq.kmeans2(tastes, centres, iter=50, minit="matrix", missing="raise")[1] == 0
    dropping = np.log2([OPERATORS[each.operator].step for each in grades.versions])
    tolerance = tastes @ (dropping - dropping.mean())
    return (
        (first, ~first) if tolerance[first].mean() >= tolerance[~first].mean() else (~first, first)
    )


def _rank_sums(
    grades: Grades, picture: NDArray[np.bool_], motion: NDArray[np.bool_]
) -> Iterator[tuple[Version, float]]:
    for version, points in zip(grades.versions, grades.points.T, strict=True):
        one, other = (points[group & np.isfinite(points)] for group in (picture, motion))
        if len(one) and len(other):
            # Unlike `ranksums`, this corrects for ties, and grades are mostly ties.
            alike = not np.ptp(np.append(one, other))
            yield version, 1.0 if alike else float(scipy.stats.mannwhitneyu(one, other).pvalue)


def _agreement(
    grades: Grades, group: str, members: NDArray[np.bool_], weights: Weights
) -> Iterator[Agreement]:
    trials: dict[tuple[int, str, float], list[tuple[float, float]]] = defaultdict(list)
    for version, score in grades.scores(members).items():
        if measured := grades.artefacts.get(version):
            trials[version[:3]].append((weights.cost(version.shot_type, measured), score))
    for trial, pairs in trials.items():
        costs, scores = np.array(pairs).T
        varies = np.ptp(costs) and np.ptp(scores)
        spearman = float(scipy.stats.spearmanr(costs, scores).statistic) if varies else None
        yield Agreement(group, *trial, spearman, 1 + int((scores < scores[costs.argmin()]).sum()))
