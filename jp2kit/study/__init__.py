"""Tests with viewers, on pages that need no server. See docs/comparing.md.

`create` writes a test of whether a difference can be seen, and `analyze` weighs its answers against
chance. `create_staircases` and `fit_thresholds` measure the thresholds of the visual model.
`create_grades`, `create_preferences` and `analyze_grades` are the tests of the scaling paper.
"""

from jp2kit.study._analysis import CONFIDENCE as CONFIDENCE
from jp2kit.study._analysis import Analysis, Score, Spread, analyze
from jp2kit.study._creation import LONGEST_SIDE as LONGEST_SIDE
from jp2kit.study._creation import Page, ShownPicture, create
from jp2kit.study._fitting import fit_thresholds
from jp2kit.study._grading import GradingPage, create_grades, create_preferences
from jp2kit.study._staircases import create_staircases
from jp2kit.study._weighing import GradeAnalysis, analyze_grades

__all__ = [
    "Analysis",
    "GradeAnalysis",
    "GradingPage",
    "Page",
    "Score",
    "ShownPicture",
    "Spread",
    "analyze",
    "analyze_grades",
    "create",
    "create_grades",
    "create_preferences",
    "create_staircases",
    "fit_thresholds",
]
