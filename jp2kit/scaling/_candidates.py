"""Scores versions of a shot that any coder made."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from jp2kit.codec.reference import planes_of
from jp2kit.metrics import artefacts
from jp2kit.scaling._choice import Choice, weigh
from jp2kit.scaling._pictures import luma_of
from jp2kit.scaling._shots import Shot, checked_type
from jp2kit.scaling._weights import GivenWeights, complete_weights
from jp2kit.video._footage import open_footage

Clip = ArrayLike | str | os.PathLike[str]
_STEPS = (1, 2, 4)
# The low-pass synthesis filter of the 9/7 wavelet.
_SYNTHESIS = np.array([-0.091271763, -0.057543526, 0.591271763, 1.115087052])[[0, 1, 2, 3, 2, 1, 0]]


def score_candidates(
    reference: Clip,
    candidates: Mapping[str, Clip],
    *,
    shot_type: int,
    viewer: str = "all",
    weights: GivenWeights = None,
    threads: int | None = None,
) -> Choice:
    """Choose among versions of one shot, by the cost that `select` uses.

    Each clip is luma as `(frames, height, width)`, or a video's path. A candidate may have half
    the width and height, and every second or fourth frame, all rounded up; it is restored first.
    """
    table, shot_type = complete_weights(viewer, weights), checked_type(shot_type)
    if not isinstance(candidates, Mapping) or not candidates:
        raise ValueError("candidates must map at least one name to a clip")
    original = _frames("the reference", reference)
    restored = [
        _restored(name, _frames(f"candidate {name!r}", clip), original.shape)
        for name, clip in candidates.items()
    ]
    measured = dict(zip(candidates, artefacts(original, restored, threads=threads), strict=True))
    return weigh(Shot(0, len(original), shot_type), measured, table)


def _frames(name: str, clip: Clip) -> NDArray[Any]:
    if isinstance(clip, str | os.PathLike):
        with open_footage(Path(clip), None) as footage:
            clip = [
                luma_of(planes_of(each.arrays), each.components, is_rgb=each.colorspace == "rgb")
                for each in footage.frames
            ]
    frames = np.asarray(clip)
    if frames.ndim not in (2, 3) or not frames.size:
        raise ValueError(f"{name} has the shape {frames.shape}, not (frames, height, width)")
    return frames if frames.ndim == 3 else frames[np.newaxis]


def _restored(name: str, frames: NDArray[Any], shape: tuple[int, ...]) -> Iterator[NDArray[Any]]:
    count, size = shape[0], shape[1:]
    half = tuple(-(-side // 2) for side in size)
    steps = [step for step in _STEPS if -(-count // step) == len(frames)]
    if not steps or frames.shape[1:] not in (size, half):
        raise ValueError(
            f"candidate {name!r} has the shape {frames.shape}, but the reference has {shape}: it "
            f"needs all, half or a quarter of the frames, of {size} or {half}"
        )
    whole = (each if each.shape == size else _synthesised(each, size) for each in frames)
    return (
        frame for at, frame in enumerate(whole) for _ in range(count)[at * steps[0] :][: steps[0]]
    )


def _synthesised(half: NDArray[Any], size: tuple[int, ...]) -> NDArray[Any]:
    """The inverse wavelet transform with empty high-pass bands."""
    frame = np.zeros(size)
    frame[::2, ::2] = half
    for axis in np.flatnonzero(np.array(size) > 1):
        frame = ndimage.convolve1d(frame, _SYNTHESIS, axis, mode="mirror")
    if half.dtype.kind not in "ui":
        return frame
    limits = np.iinfo(half.dtype)
    return np.asarray(np.rint(frame).clip(limits.min, limits.max), half.dtype)
