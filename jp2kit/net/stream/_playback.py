"""The record of a played stream, `Playback`."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Playback:
    """How a stream played. The arrays have an entry for each frame that was shown.

    Attributes
    ----------
    fps
        Frames a second: their mean, if the rate varies.
    buffer_bytes
        The size of the play-out buffer.
    bytes
        Each frame's size, with its 8-byte header.
    distortion
        Each frame's MSE in 8-bit units, from the server's table.
    buffer
        The bytes in the buffer just after each frame was shown.
    relative
        Whether the MSE is measured against a lossy source's full decode, and not the original.
    startup_seconds
        The time from connecting until playing began.
    stalls
        For each stall, the frame that was late and the seconds that playing stood still.
    complete
        Whether every frame was shown.
    durations
        The seconds for which each frame is meant to stay on show.
    """

    fps: float
    buffer_bytes: int
    bytes: NDArray[np.int64]
    distortion: NDArray[np.float64]
    buffer: NDArray[np.int64]
    relative: bool
    startup_seconds: float
    stalls: tuple[tuple[int, float], ...]
    complete: bool
    durations: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
