"""`analyze_grades`: the scaling paper's statistics and weights, from the pages' answers."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from jp2kit._util import check_choice, local_path
from jp2kit.errors import UnsupportedError
from jp2kit.imagefiles import refuse_to_replace, refuse_to_replace_source
from jp2kit.scaling import (
    OPERATORS,
    VIEWERS,
    Rating,
    RatingAnalysis,
    Weights,
    analyze_ratings,
    fit_weights,
)
from jp2kit.study._grades import ADAPTIVE, Favourite, read_gradings

_SIGNIFICANCE = 0.05


class Preference(NamedTuple):
    """A column of the paper's Table 3."""

    bitrate: float
    answers: int
    adaptive: int  # who preferred a version adapted by shot to every fixed one
    own_group: int  # of those, who preferred a group's version to that for all viewers
    tied: int  # who preferred an adapted version that is the same as a fixed one


@dataclass(frozen=True)
class GradeAnalysis:
    """What `analyze_grades` finds.

    Attributes
    ----------
    viewers
        Their names.
    synthetic
        Whether a script, and not a person, gave any of the answers.
    ratings
        Every grade, as `jp2kit.scaling` takes them.
    statistics
        The paper's tests, with its Table 2 for the fitted weights. None if there are no grades.
    weights
        Its Table 1: the fit for "all" viewers, and for "picture-first" and "motion-first" ones if
        they differ.
    preferences
        Its Table 3. For each `bitrate`, the number of `answers`; how many preferred an `adaptive`
        version to every fixed one; how many of those took their `own_group`'s; and how many took
        one that `tied` with a fixed one by being the same video.
    """

    viewers: list[str]
    synthetic: bool
    ratings: list[Rating]
    statistics: RatingAnalysis | None
    weights: dict[str, Weights]
    preferences: list[Preference]

    def to_dict(self) -> dict[str, Any]:
        """Return the results as JSON's types, as `jp2kit study weights --json` prints them."""
        found = self.statistics
        return {
            "viewers": self.viewers,
            "synthetic": self.synthetic,
            "grades": len(self.ratings),
            "statistics": found
            and {
                "friedman": found.friedman,
                "picture_first": found.picture_first,
                "motion_first": found.motion_first,
                "versions": len(found.rank_sums),
                "dividing_versions": sum(it < _SIGNIFICANCE for it in found.rank_sums.values()),
                "agreement": [each._asdict() for each in found.agreement],
            },
            "weights": {
                group: {str(shot_type): dict(row) for shot_type, row in weights.items()}
                for group, weights in self.weights.items()
            },
            "preferences": [each._asdict() for each in self.preferences],
        }


def analyze_grades(
    answers: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    out: str | os.PathLike[str] | None = None,
    *,
    viewer: str = "all",
    overwrite: bool = False,
) -> GradeAnalysis:
    """Turn viewers' grades and preferences into the scaling paper's statistics, and fit weights.

    Parameters
    ----------
    answers
        Files that pages of `create_grades` or `create_preferences` saved, of any videos.
    out
        Write the weights to this file, for `jp2kit.scaling.adapt`.
    viewer
        Whose weights to write: those of "all", "picture-first" or "motion-first" viewers.
    overwrite
        Replace `out` if it exists.

    Returns
    -------
    GradeAnalysis

    Raises
    ------
    FormatError
        A file does not hold such answers.
    UnsupportedError
        A file is of a later version, or `out` is given and that group has given no grades.
    OSError
        A file cannot be read, or `out` exists or cannot be written.
    ValueError
        There are no files, `viewer` is unknown, or two videos have one name.

    Warns
    -----
    UserWarning
        A sitting is unfinished or given twice, or the grades are too few to settle every weight.
    """
    check_choice(viewer, VIEWERS, "viewer")
    given = [answers] if isinstance(answers, str | os.PathLike) else answers
    if not (paths := [local_path(each) for each in given]):
        raise ValueError("answers must name at least one file")
    if out is not None:
        refuse_to_replace_source(local_path(out), paths)
        refuse_to_replace(local_path(out), overwrite=overwrite)
    gradings = read_gradings(paths)
    ratings = [rating for each in gradings for rating in each.ratings]
    statistics, weights = _fit(ratings, viewer) if ratings else (None, {})
    result = GradeAnalysis(
        sorted({each.viewer for each in gradings}),
        any(each.is_synthetic for each in gradings),
        ratings,
        statistics,
        weights,
        _preferences([favourite for each in gradings for favourite in each.favourites]),
    )
    if out is not None:
        if viewer not in weights:
            raise UnsupportedError(f"there are no grades of {viewer} viewers to fit weights to")
        kind = "synthetic grades, which no person gave" if result.synthetic else "viewers' grades"
        weights[viewer].save(out, origin=f"Fitted to {kind}, for {viewer}", overwrite=overwrite)
    return result


def _fit(ratings: list[Rating], wanted: str) -> tuple[RatingAnalysis, dict[str, Weights]]:
    found = analyze_ratings(ratings)
    everyone = [each.viewer for each in ratings]
    groups = zip(VIEWERS, (everyone, found.picture_first, found.motion_first), strict=True)
    weights, agreement = {}, []
    for group, members in groups:
        if members:
            with warnings.catch_warnings(action=None if group == wanted else "ignore"):
                weights[group] = fit_weights([it for it in ratings if it.viewer in members])
            table = analyze_ratings(ratings, weights=weights[group]).agreement
            agreement += [each for each in table if each.viewer == group]
    return replace(found, agreement=agreement), weights


def _preferences(favourites: list[Favourite]) -> list[Preference]:
    table = []
    for rate in sorted({each.bitrate for each in favourites}):
        chosen = [each.names for each in favourites if each.bitrate == rate]
        adapted = [each for each in chosen if each & set(ADAPTIVE.values())]
        better = [each for each in adapted if not each & set(OPERATORS)]
        own = sum(ADAPTIVE["all"] not in each for each in better)
        table.append(Preference(rate, len(chosen), len(better), own, len(adapted) - len(better)))
    return table
