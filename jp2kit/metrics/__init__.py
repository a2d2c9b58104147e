"""Measures of how far a picture or a video is from its reference.

Each takes luma as `(height, width)` or `(frames, height, width)`, and returns one number.
`artefacts` gives flatness, blockiness, blurriness and jerkiness at once, for several candidates,
and `artefact_maps` shows where they arise.
"""

from jp2kit.metrics._artefacts import (
    ArtefactMaps,
    Artefacts,
    artefact_maps,
    artefacts,
    blockiness,
    blurriness,
    flatness,
    jerkiness,
)
from jp2kit.metrics._artefacts import artefacts_for_cost as artefacts_for_cost
from jp2kit.metrics._artefacts import measure_pairs as measure_pairs
from jp2kit.metrics._frames import checked_samples as checked_samples
from jp2kit.metrics._frames import choose_peak as choose_peak
from jp2kit.metrics._motion import block_motion
from jp2kit.metrics._psnr import psnr
from jp2kit.metrics._ssim import SSIM_WINDOW_SIDE as SSIM_WINDOW_SIDE
from jp2kit.metrics._ssim import ssim

__all__ = [
    "ArtefactMaps",
    "Artefacts",
    "artefact_maps",
    "artefacts",
    "block_motion",
    "blockiness",
    "blurriness",
    "flatness",
    "jerkiness",
    "psnr",
    "ssim",
]
