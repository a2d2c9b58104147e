"""Chooses, shot by shot, whether a video gives up sharpness, frame rate or fidelity."""

from jp2kit.scaling._analysis import RatingAnalysis, analyze_ratings
from jp2kit.scaling._candidates import score_candidates
from jp2kit.scaling._choice import Choice
from jp2kit.scaling._fitting import fit_weights
from jp2kit.scaling._ratings import Rating, distortion_score, read_ratings
from jp2kit.scaling._selection import adapt, select
from jp2kit.scaling._shots import Shot, find_shots
from jp2kit.scaling._weights import Weights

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
