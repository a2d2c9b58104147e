"""Flatness, blockiness, blurriness and jerkiness: the artefacts that scaling a video causes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import Luma
from jp2kit.metrics._lockstep import Clip, in_lockstep
from jp2kit.metrics._measures import MEASURES, Measure, Reference
from jp2kit.metrics._pooling import measure_frames

_PAIR = ("reference", "test")


@dataclass(frozen=True)
class Artefacts:
    """The four metrics of one candidate, as the functions of the same names give them.

    Flatness and blurriness have signs. Repeated frames of a moving scene make flatness negative, by
    putting edges where the reference has none; that is no gain in quality.

    Attributes
    ----------
    flatness
        The variance lost away from edges, from -75 to 75.
    blockiness
        The strength of new straight edges, from 0.
    blurriness
        The relative growth in the width of edges, from -1.
    jerkiness
        The error in block motion, in pixels, from 0.
    """

    flatness: float
    blockiness: float
    blurriness: float
    jerkiness: float


@dataclass(frozen=True, eq=False)
class ArtefactMaps:
    """Where in the frame each metric arises. `artefact_maps` returns one.

    Attributes
    ----------
    flatness, blockiness, blurriness, jerkiness
        Arrays of `(height, width)`. The mean of each is its metric.
    """

    flatness: NDArray[np.float32]
    blockiness: NDArray[np.float32]
    blurriness: NDArray[np.float32]
    jerkiness: NDArray[np.float32]


def artefacts(
    reference: Clip,
    candidates: Iterable[Clip],
    *,
    peak: float | None = None,
    threads: int | None = None,
) -> list[Artefacts]:
    """Return the four metrics of each candidate, finding the reference's edges and motion once.

    Parameters
    ----------
    reference, candidates
        The reference and each candidate are luma of one shape: `(height, width)`, `(frames, height,
        width)`, or any iterable of frames. Iterables are read side by side, so memory does not grow
        with their length.
    peak
        The distance from black to white, as for `psnr`. All samples are scaled by it to 8 bits.
    threads
        By default, as many as the process has cores. The results do not depend on it.

    Returns
    -------
    list of Artefacts
        One for each candidate, in order.

    Raises
    ------
    ValueError
        The clips differ in shape or length, are empty, look like colour pictures, or hold NaN or
        infinity. Also if `peak` is needed but missing, or `peak` or `threads` is not positive.
    TypeError
        The samples are not real numbers, or `threads` is not an integer.

    References
    ----------
    E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable Video
    Coding".

    Examples
    --------
    >>> import numpy as np
    >>> from jp2kit.metrics import artefacts
    >>> sharp = np.tile([50] * 16 + [200] * 16, (32, 1))
    >>> soft = np.tile([50] * 15 + [100, 150] + [200] * 15, (32, 1))
    >>> [found.blurriness for found in artefacts(sharp, [sharp, soft])]
    [0.0, 2.0]
    """
    if isinstance(candidates, np.ndarray) and candidates.shape == getattr(reference, "shape", None):
        raise ValueError("candidates has the reference's shape: for one candidate, pass [test]")
    clips = [reference, *candidates]
    names = ["reference", *(f"candidate {number}" for number in range(len(clips) - 1))]
    if len(clips) == 1:
        return []
    totals = measure_frames(in_lockstep(clips, names, peak), MEASURES, threads)
    return [Artefacts(*(total.value() for total in own)) for own in totals]


def artefact_maps(
    reference: Clip, test: Clip, *, peak: float | None = None, threads: int | None = None
) -> ArtefactMaps:
    """Return a map of where each of the four metrics arises, over all the frames.

    Parameters
    ----------
    reference, test, peak, threads
        As for `artefacts`, with `test` as the one candidate.

    Returns
    -------
    ArtefactMaps
        Four arrays of the size of a frame.

    Raises
    ------
    ValueError, TypeError
        As for `artefacts`.
    """
    _, maps = measure_pairs(in_lockstep([reference, test], _PAIR, peak), threads, with_maps=True)
    return ArtefactMaps(*maps)


def flatness(
    reference: Clip, test: Clip, *, peak: float | None = None, threads: int | None = None
) -> float:
    """Measure the variance that 4 x 4 blocks away from the reference's edges have lost.

    Parameters
    ----------
    reference, test, peak, threads
        As for `artefacts`, with `test` as the one candidate.

    Returns
    -------
    float
        The mean over those blocks, from -75 to 75. It is negative where `test` is the noisier.

    Raises
    ------
    ValueError, TypeError
        As for `artefacts`.

    References
    ----------
    E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable Video
    Coding".
    """
    return _one_metric(Reference.flatness, reference, test, peak, threads)


def blockiness(
    reference: Clip, test: Clip, *, peak: float | None = None, threads: int | None = None
) -> float:
    """Measure the strength of the straight edges that only `test` has. No grid is assumed.

    Parameters
    ----------
    reference, test, peak, threads
        As for `artefacts`, with `test` as the one candidate.

    Returns
    -------
    float
        The sum of the strengths, per 352 x 288 pixels.

    Raises
    ------
    ValueError, TypeError
        As for `artefacts`.

    References
    ----------
    E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable Video
    Coding".
    """
    return _one_metric(Reference.blockiness, reference, test, peak, threads)


def blurriness(
    reference: Clip, test: Clip, *, peak: float | None = None, threads: int | None = None
) -> float:
    """Measure how much wider the reference's edges have become, where the picture is still.

    Parameters
    ----------
    reference, test, peak, threads
        As for `artefacts`, with `test` as the one candidate.

    Returns
    -------
    float
        The relative growth: 1 is twice as wide. It is negative where the edges are narrower.

    Raises
    ------
    ValueError, TypeError
        As for `artefacts`.

    References
    ----------
    E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable Video
    Coding".
    """
    return _one_metric(Reference.blurriness, reference, test, peak, threads)


def jerkiness(
    reference: Clip, test: Clip, *, peak: float | None = None, threads: int | None = None
) -> float:
    """Measure how far the motion in `test` is from that in the reference.

    Parameters
    ----------
    reference, test, peak, threads
        As for `artefacts`, with `test` as the one candidate.

    Returns
    -------
    float
        The mean distance in pixels between their vectors from `block_motion`; 0 for one frame.

    Raises
    ------
    ValueError, TypeError
        As for `artefacts`.

    References
    ----------
    E. Akyol, A. M. Tekalp and M. R. Civanlar, "Optimum Scaling Operator Selection in Scalable Video
    Coding".
    """
    return _one_metric(Reference.jerkiness, reference, test, peak, threads)


def artefacts_for_cost(
    reference: Clip, candidates: Iterable[Clip], threads: int | None
) -> list[tuple[Artefacts, Artefacts]]:
    """Return each candidate's metrics twice: as published, and with flatness clamped by block."""
    clips = [reference, *candidates]
    names = ["reference", *(f"candidate {number}" for number in range(len(clips) - 1))]
    measures = (*MEASURES, Reference.lost_texture)
    totals = measure_frames(in_lockstep(clips, names, None), measures, threads)
    values = ([total.value() for total in own] for own in totals)
    return [
        (Artefacts(flat, *others), Artefacts(clamped, *others)) for flat, *others, clamped in values
    ]


def measure_pairs(
    pairs: Iterator[list[Luma]], threads: int | None, *, with_maps: bool
) -> tuple[Artefacts, Iterator[NDArray[np.float32]]]:
    """Return the four metrics of [reference, test] frames, and their maps, from one pass.

    Each map is made only when it is taken, and is blank without `with_maps`.
    """
    [totals] = measure_frames(pairs, MEASURES, threads, with_maps=with_maps)
    return Artefacts(*(total.value() for total in totals)), (total.map() for total in totals)


def _one_metric(
    measure: Measure, reference: Clip, test: Clip, peak: float | None, threads: int | None
) -> float:
    [[total]] = measure_frames(in_lockstep([reference, test], _PAIR, peak), [measure], threads)
    return total.value()
