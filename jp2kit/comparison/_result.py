"""`Comparison`."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.comparison._sheet import draw_sheet
from jp2kit.metrics import ArtefactMaps, Artefacts


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """How far a picture or a video is from its reference, as `compare` returns it.

    Attributes
    ----------
    psnr
        In dB, from the squared error over all channels or frames. Infinite if there is no error.
    ssim
        The mean over the channels or frames. None if a side is shorter than SSIM's 11 pixels.
    peak
        The distance from black to white that both were measured with.
    max_error
        The largest difference between two samples.
    max_error_at
        The (x, y) of the first pixel that has it, or None if there is no error.
    max_error_frame
        The first frame that has it, counted from 0. None for pictures, or if there is no error.
    frames
        The number of pairs of frames that were compared, or None for pictures.
    artefacts
        The luma's flatness, blockiness, blurriness and jerkiness.
    errors
        A `(height, width)` array of each pixel's largest error in any channel or frame.
    maps
        Where each artefact is, or None unless `compare` was called with `maps=True`.
    """

    psnr: float
    ssim: float | None
    peak: float
    max_error: int
    max_error_at: tuple[int, int] | None
    max_error_frame: int | None
    frames: int | None
    artefacts: Artefacts
    errors: NDArray[np.unsignedinteger] = field(repr=False)
    maps: ArtefactMaps | None = field(repr=False)
    # The reference's mean frame as 8-bit luma, over which the maps are drawn.
    _backdrop: NDArray[np.float64] | None = field(default=None, repr=False)

    @property
    def identical(self) -> bool:
        """Whether every sample that was compared is equal."""
        return self.max_error_at is None

    @property
    def luma_only(self) -> bool:
        """Whether the inputs were read as videos, of which colour is not compared."""
        return self.frames is not None

    def to_dict(self) -> dict[str, Any]:
        """Return the figures as JSON's types, as `jp2kit compare --json` prints them.

        Returns
        -------
        dict
            The attributes that are not arrays, `identical`, `luma_only`, and each artefact under
            its own name. An infinite PSNR is None.
        """
        return {
            "identical": self.identical,
            "psnr": self.psnr if math.isfinite(self.psnr) else None,
            "ssim": self.ssim,
            "max_error": self.max_error,
            "max_error_at": self.max_error_at and list(self.max_error_at),
            "max_error_frame": self.max_error_frame,
            "peak": self.peak,
            "frames": self.frames,
            "luma_only": self.luma_only,
            **asdict(self.artefacts),
        }

    def draw_difference(self) -> NDArray[np.uint8]:
        """Draw the errors in gray. The largest is white, and only equal pixels are black.

        Returns
        -------
        numpy.ndarray
            An 8-bit picture of `(height, width)`.
        """
        levels: NDArray[np.float64] = np.ceil(self.errors * 255.0 / max(1, self.max_error))
        return levels.astype(np.uint8)

    def draw_maps(self) -> NDArray[np.uint8]:
        """Draw the four artefacts' maps on one sheet, each over the dimmed reference.

        Returns
        -------
        numpy.ndarray
            An 8-bit RGB picture. Red adds to a metric, and blue takes from it.

        Raises
        ------
        ValueError
            If `compare` was not called with `maps=True`.
        """
        if self.maps is None or self._backdrop is None:
            raise ValueError("the maps were not made: call compare with maps=True")
        return draw_sheet(self._backdrop, self.artefacts, self.maps)
