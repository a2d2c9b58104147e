"""The account of a stream that was played."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Playback:
    """The arrays have an entry for each frame that was shown.

    Attributes:
        bytes: Each frame's size, with its 8-byte header.
        distortion: Each frame's MSE in 8-bit units, as the server's table has it.
        buffer: The bytes in the buffer just after each frame was shown.
        relative: The MSE is only against a lossy source's full decode.
        startup_seconds: From connecting until playing began.
        stalls: For each stall, the frame that was late and the seconds that playing stood still.
        complete: Every frame was shown.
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
