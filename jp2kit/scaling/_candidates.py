"""Scores versions of a shot that any coder made."""

import os
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from jp2kit._util import SYNTHESIS_LOW_PASS, in_eight_bits, local_path
from jp2kit.metrics import artefacts_for_cost, checked_samples, choose_peak
from jp2kit.scaling._choice import Choice, by_name, choose_cheapest
from jp2kit.scaling._shots import Shot, checked_type
from jp2kit.scaling._weights import GivenWeights, complete_weights
from jp2kit.video import Video, reader_of
from jp2kit.video.sources import LumaFrame, read_luma

Clip = ArrayLike | str | os.PathLike[str] | Video
_STEPS = (1, 2, 4)


def score_candidates(
    reference: Clip,
    candidates: Mapping[str, Clip],
    *,
    shot_type: int,
    viewer: str = "all",
    weights: GivenWeights = None,
    as_published: bool = False,
    peak: float | None = None,
    threads: int | None = None,
) -> Choice:
    """Choose among versions of one shot from any coder, by the cost that `select` uses.

    Parameters
    ----------
    reference
        The original shot: luma as `(frames, height, width)`, a `Video`, or a video's path.
    candidates
        The versions by name, each in one of those forms. One may have half the width and height,
        and every second or fourth frame, all rounded up. It is first restored, by the 9/7 synthesis
        filter and by repeating frames.
    shot_type
        The paper's type, from 1 to 4.
    viewer, weights, threads
        As for `select`.
    as_published
        Take flatness as the paper does, and not only from the blocks that lost variance.
    peak
        The distance from black to white in the arrays, as in `jp2kit.metrics`.

    Returns
    -------
    Choice
        Its `operator` is the name of the candidate of least cost.

    Raises
    ------
    ValueError
        There are no candidates, one has a shape that cannot be restored, or `shot_type`, `viewer`,
        `weights` or `peak` is not valid.
    TypeError
        An array does not hold real numbers, or `shot_type` is not an integer.
    FormatError, UnsupportedError, OSError
        A video cannot be read.

    References
    ----------
    E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable Video
    Coding".

    Examples
    --------
    >>> import numpy as np
    >>> from jp2kit.scaling import score_candidates
    >>> shot = np.random.default_rng(0).integers(0, 256, (4, 64, 64), np.uint8)
    >>> score_candidates(shot, {"small": shot[:, ::2, ::2], "same": shot}, shot_type=2).operator
    'same'
    """
    table, shot_type = complete_weights(viewer, weights), checked_type(shot_type)
    if not isinstance(candidates, Mapping) or not candidates:
        raise ValueError("candidates must map at least one name to a clip")
    names = ["the reference", *(f"candidate {name!r}" for name in candidates)]
    (original, white), *others = _read(names, [reference, *candidates.values()], peak, threads)
    restored = [
        map(partial(in_eight_bits, white=own_white), _restored(name, frames, original.shape))
        for name, (frames, own_white) in zip(candidates, others, strict=True)
    ]
    lumas = map(partial(in_eight_bits, white=white), original)
    found, clamped = by_name(candidates, artefacts_for_cost(lumas, restored, threads))
    shot = Shot(0, len(original), shot_type)
    return choose_cheapest(shot, found, table, None if as_published else clamped)


def _read(
    names: list[str], clips: list[Clip], peak: float | None, threads: int | None
) -> Iterator[tuple[NDArray[Any], float]]:
    """Each clip's frames and its white. Videos of limited range are expanded if any has full."""
    videos: dict[int, list[LumaFrame]] = {
        at: list(
            read_luma(reader_of(clip) if isinstance(clip, Video) else local_path(clip), threads)
        )
        for at, clip in enumerate(clips)
        if isinstance(clip, str | os.PathLike | Video)
    }
    if len({frames[0].orientation for frames in videos.values()}) > 1:
        videos = {at: [each.as_shown() for each in frames] for at, frames in videos.items()}
    expand = any(frames[0].full_range for frames in videos.values())
    for at, (name, clip) in enumerate(zip(names, clips, strict=True)):
        if video := videos.pop(at, None):
            lumas = [each.in_full_range() if expand else each.luma for each in video]
            yield np.stack(lumas), video[0].white
        else:
            frames = checked_samples(name, np.asarray(clip))
            peak = choose_peak(frames, peak)
            yield frames if frames.ndim == 3 else frames[np.newaxis], peak


def _restored(name: str, frames: NDArray[Any], shape: tuple[int, ...]) -> Iterator[NDArray[Any]]:
    """Bring a candidate back to the reference's size and number of frames."""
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
        frame = ndimage.convolve1d(frame, SYNTHESIS_LOW_PASS, axis, mode="mirror")
    if half.dtype.kind not in "ui":
        return frame
    limits = np.iinfo(half.dtype)
    return np.asarray(np.rint(frame).clip(limits.min, limits.max), half.dtype)
