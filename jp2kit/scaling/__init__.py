"""Chooses, shot by shot, whether a video gives up sharpness, frame rate or fidelity."""

from jp2kit.scaling._adaptation import Adaptation as Adaptation
from jp2kit.scaling._adaptation import AdaptRequest as AdaptRequest
from jp2kit.scaling._analysis import RatingAnalysis, analyze_ratings
from jp2kit.scaling._candidates import score_candidates
from jp2kit.scaling._choice import Choice
from jp2kit.scaling._fitting import fit_weights
from jp2kit.scaling._operators import OPERATORS as OPERATORS
from jp2kit.scaling._pictures import thumbnails as thumbnails
from jp2kit.scaling._ratings import GRADES as GRADES
from jp2kit.scaling._ratings import Rating, distortion_score, read_ratings
from jp2kit.scaling._selection import adapt, select
from jp2kit.scaling._shot_lists import ShotList as ShotList
from jp2kit.scaling._shot_lists import save_shots as save_shots
from jp2kit.scaling._shots import SHOT_TYPES as SHOT_TYPES
from jp2kit.scaling._shots import Shot, find_shots
from jp2kit.scaling._shots import complete_shots as complete_shots
from jp2kit.scaling._versions import write_version as write_version
from jp2kit.scaling._weights import MEASURES as MEASURES
from jp2kit.scaling._weights import VIEWERS as VIEWERS
from jp2kit.scaling._weights import GivenWeights as GivenWeights
from jp2kit.scaling._weights import Weights
from jp2kit.scaling._weights import cost_terms as cost_terms

__all__ = [
    "Choice",
    "Rating",
    "RatingAnalysis",
    "Shot",
    "Weights",
    "adapt",
    "analyze_ratings",
    "distortion_score",
    "find_shots",
    "fit_weights",
    "read_ratings",
    "score_candidates",
    "select",
]
