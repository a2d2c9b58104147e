"""Applies the orientation of TIFF and Exif to the pixels, because JP2 has no box for it."""

from dataclasses import replace
from typing import Any

import numpy as np

from jp2kit._metadata import for_upright
from jp2kit.codec.core import Rect, Windows
from jp2kit.errors import warn
from jp2kit.imagefiles.picture import Picture

# For each value of the tag: its name, whether rows become columns, and the axes then reversed.
_ORIENTATIONS: dict[object, tuple[str, bool, tuple[int, ...]]] = {
    2: ("mirrored left to right", False, (1,)),
    3: ("turned by 180 degrees", False, (0, 1)),
    4: ("mirrored top to bottom", False, (0,)),
    5: ("turned 90 degrees clockwise and mirrored", True, ()),
    6: ("turned 90 degrees clockwise", True, (1,)),
    7: ("turned 90 degrees anticlockwise and mirrored", True, (0, 1)),
    8: ("turned 90 degrees anticlockwise", True, (0,)),
}


def turn_upright(picture: Picture, orientation: object) -> Picture:
    """Viewers ignore a value that is not defined, and so does this."""
    if orientation not in _ORIENTATIONS:
        return picture
    name, transposed, reversed_axes = _ORIENTATIONS[orientation]
    warn(f"the picture is {name}, as its orientation tag asks", UserWarning)
    pixels = _turned(picture.pixels, transposed, reversed_axes)
    size = pixels.shape[1], pixels.shape[0]
    metadata = for_upright(picture.metadata, transposed, reversed_axes, size)
    return replace(picture, pixels=pixels).with_metadata(metadata)


def is_transposing(orientation: object) -> bool:
    return orientation in _ORIENTATIONS and _ORIENTATIONS[orientation][1]


def _turned(pixels: Any, transposed: bool, reversed_axes: tuple[int, ...]) -> Any:
    if not isinstance(pixels, Windows):
        swapped = pixels.swapaxes(0, 1) if transposed else pixels
        return np.ascontiguousarray(np.flip(swapped, reversed_axes))
    height, width = pixels.shape[1::-1] if transposed else pixels.shape[:2]

    def read(box: Rect) -> Any:
        y0, y1 = (height - box.y1, height - box.y0) if 0 in reversed_axes else (box.y0, box.y1)
        x0, x1 = (width - box.x1, width - box.x0) if 1 in reversed_axes else (box.x0, box.x1)
        stored = Rect(y0, x0, y1, x1) if transposed else Rect(x0, y0, x1, y1)
        return _turned(pixels.read(stored), transposed, reversed_axes)

    return Windows((height, width, *pixels.shape[2:]), pixels.dtype, read)
