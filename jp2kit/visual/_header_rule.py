"""The server's rule: how much of a block to keep, from its top plane and length alone.

Section II-C of "Visually Lossless Strategies to Decode and Transmit JPEG2000 Imagery" gives a
number of bytes. Its client stops where they run out, but a standard decoder decodes every pass
that is announced, and makes noise of any that is incomplete. So only whole planes that the bytes
should hold are announced, and the bytes are raised until they hold the visible planes. The
variants are not visually lossless, so they announce the passes that the bytes probably hold.
"""

import numpy as np
from numpy.typing import NDArray

from jp2kit._util import band_norms
from jp2kit.visual._bit_planes import passes_in, planes_in
from jp2kit.visual._thresholds import LL, BlockThresholds, Floats

# Table I: s1, s2, n1, n2, m1 and m2, by level from the finest. The last two give phi_min.
_HL_LH = [
    (-0.000140, 0.00120, 80, 260, 0.055, 0),
    (-0.000191, 0.00172, 80, 260, 0.067, 0),
    (-0.000120, 0.00120, 80, 260, 0.060, 0),
    (-0.000130, 0.00135, 80, 260, 0.060, 0),
    (-0.000130, 0.00140, 80, 260, 0.060, 0),
]
_HH = [
    (-0.000105, 0.00102, 90, 260, 0.045, 0.08),
    (-0.000172, 0.00155, 90, 260, 0.072, 0),
    (-0.000155, 0.00155, 90, 260, 0.048, 0),
    (-0.000165, 0.00180, 90, 260, 0.048, 0),
    (-0.000165, 0.00180, 90, 260, 0.048, 0),
]
_TABLE = np.array([_HL_LH, _HL_LH, _HL_LH, _HH])
_TABLE_SAMPLES = 32 * 32

# The rest is not from the paper. In a photograph no plane takes fewer bytes than the one above it,
# so the first k of n planes take at most k / n of the bytes. These margins allow for chance.
_MARGIN, _REVERSIBLE_MARGIN, _EXTRA_BYTES = 1.04, 1.12, 4
# The low bits of 5/3 coefficients can be predictable, as in an image that was scaled up in depth.
# So the bound counts the block as having this much of a plane fewer.
_FREE_PLANE_SHARE = 0.75
# A block of noise takes about a bit a sample for each plane, and at most this many bits fewer.
_NOISE_SHORTFALL = 1.5
# In graphics the top planes can take nearly all the bytes. So a block with large coefficients but
# few bytes is left whole.
_STRONG_PLANE, _FEW_BITS_A_PLANE = 4.5, 0.35

# The entropy of Laplacian coefficients in a dead-zone quantiser, by log2 of their mean magnitude in
# steps. It tells how a block's bytes fall as passes are left out.
_OCTAVES = np.linspace(-5, 32, 741)
_NONZERO = np.exp(-(2.0**-_OCTAVES))
_CHOICE = -_NONZERO * np.log2(_NONZERO) - (1 - _NONZERO) * np.log2(1 - _NONZERO)
_LAPLACIAN_BITS = _CHOICE + _NONZERO * (1 + _CHOICE / (1 - _NONZERO))
# A block with more planes than this over its bits a sample has a few large values, as at the edges
# of graphics, and its top planes take more bytes than that. The finer variant can bear less noise.
_MOST_LAPLACIAN_SHORTFALL = {"-40%": 4.5, "-2 bit-planes": 3.0}


def published_bytes(blocks: NDArray[np.void], thresholds: BlockThresholds) -> Floats:
    """Equation 2, with its corrections for missing passes and other step sizes."""
    samples = blocks["width"].astype(float) * blocks["height"]
    coarser = _planes_coarser(blocks, thresholds)
    missing = (passes_in(blocks["planes"]) - blocks["passes"]) / 3
    length = np.maximum(blocks["bytes"] + (missing + coarser) * samples / 8, 0)
    top = blocks["planes"] - 1 + coarser
    s1, s2, n1, n2, m1, m2 = _TABLE[blocks["orientation"], thresholds.level - 1].T
    share = (
        (s1 * top + s2) * np.minimum(length * _TABLE_SAMPLES / samples, n1 * top + n2)
        + m1 * top
        + m2
    )
    kept: Floats = np.where(blocks["orientation"] == LL, blocks["bytes"], share.clip(0, 1) * length)
    return kept


def _planes_coarser(blocks: NDArray[np.void], thresholds: BlockThresholds) -> Floats:
    """How many planes a block's step is above the paper's, which is 1 over the band's norm."""
    norms = band_norms()[0, blocks["orientation"], thresholds.level]
    coarser: Floats = np.log2(blocks["step"] * norms / thresholds.scale)
    return coarser


def _zeroed_planes(blocks: NDArray[np.void], shortfall: Floats) -> Floats:
    """Guess how many of the lowest planes an encoder zeroed instead of leaving them out.

    `shortfall` is each block's planes less its bits a sample. Zeroed planes cost nothing, so with
    them even a component's densest blocks have a large shortfall.
    """
    zeroed = np.zeros(len(blocks))
    is_reliable = (blocks["width"].astype(int) * blocks["height"] >= _TABLE_SAMPLES / 4) & (
        blocks["bytes"] > 0
    )
    for component in np.unique(blocks["component"][is_reliable]):
        own = blocks["component"] == component
        weights = blocks["bytes"][own & is_reliable]
        densest = np.quantile(
            shortfall[own & is_reliable], 0.1, weights=weights, method="inverted_cdf"
        )
        zeroed[own] = densest if densest > _NOISE_SHORTFALL else 0
    return zeroed


def _probable_cut(
    blocks: NDArray[np.void], thresholds: BlockThresholds, variant: str
) -> tuple[Floats, Floats]:
    """Return a variant's passes and bytes, as they match in Laplacian coefficients."""
    bytes_a_bit = blocks["width"].astype(float) * blocks["height"] / 8
    whole = np.interp(blocks["bytes"] / bytes_a_bit, _LAPLACIAN_BITS, _OCTAVES)
    if variant == "-40%":
        bits = 0.6 * published_bytes(blocks, thresholds) / bytes_a_bit
        dropped = np.rint(3 * (whole - np.interp(bits, _LAPLACIAN_BITS, _OCTAVES)))
    else:
        planes = blocks["planes"] - np.rint(2 - _planes_coarser(blocks, thresholds))
        dropped = blocks["passes"] - passes_in(planes)
    dropped = dropped.clip(0, blocks["passes"])
    kept = np.interp(whole - dropped / 3, _OCTAVES, _LAPLACIAN_BITS)
    return blocks["passes"] - dropped, kept * bytes_a_bit + _EXTRA_BYTES


def choose(
    blocks: NDArray[np.void],
    thresholds: BlockThresholds,
    visible: NDArray[np.uint8],
    variant: str | None,
) -> tuple[NDArray[np.uint8], NDArray[np.uint32]]:
    """Return the passes and the bytes to keep. `visible` is the cut of the "plane" rule."""
    length, whole_planes = blocks["bytes"].astype(float), np.floor(planes_in(blocks["passes"]))
    bits = 8 * length / (blocks["width"].astype(float) * blocks["height"])
    paid_planes = whole_planes - _FREE_PLANE_SHARE * blocks["reversible"]
    per_plane = (
        np.where(blocks["reversible"], _REVERSIBLE_MARGIN, _MARGIN)
        * np.maximum(length, 1)
        / paid_planes
    )
    coarser = _planes_coarser(blocks, thresholds)
    kept = np.where(thresholds.is_luma, published_bytes(blocks, thresholds), 0)
    needed = np.ceil(planes_in(visible)) * (visible > 0)
    planes = np.maximum(needed, np.floor((kept - _EXTRA_BYTES) / per_plane))
    if variant == "-40%":
        planes = needed
    elif variant == "-2 bit-planes":
        planes = np.minimum(planes, np.maximum(blocks["planes"] - np.rint(2 - coarser), 0))
    safe_bytes = planes * per_plane + _EXTRA_BYTES
    kept = safe_bytes if variant else np.maximum(kept, safe_bytes)

    like_graphics = (blocks["planes"] - 1 + coarser > _STRONG_PLANE) & (
        bits / whole_planes < _FEW_BITS_A_PLANE
    )
    exempt = (thresholds.base == 0) | (blocks["orientation"] == LL) | (blocks["roi_shift"] > 0)
    is_uncut = exempt | (planes > 0) & (like_graphics | (kept >= length) | (planes >= whole_planes))
    passes = np.where(is_uncut, blocks["passes"], np.maximum(passes_in(planes), 0))
    # Zeroed planes make the others cost more than their share. That guess looks at other blocks, so
    # it may raise the bytes but not the passes: decoding a region must give the crop of the whole.
    zeroed = _zeroed_planes(blocks, whole_planes - bits)
    kept = np.maximum(kept, safe_bytes * paid_planes / np.maximum(paid_planes - zeroed, 0.25))
    lengths = np.where(is_uncut, length, kept)
    if variant:
        # Some mode switches let a decoder notice bytes that run out, and it would report damage.
        may_guess = thresholds.is_luma & (blocks["modes"] == 0)
        may_guess &= ~exempt & (whole_planes - bits < _MOST_LAPLACIAN_SHORTFALL[variant])
        probable_passes, probable_bytes = _probable_cut(blocks, thresholds, variant)
        passes = np.where(may_guess, probable_passes, passes)
        lengths = np.where(may_guess, probable_bytes, lengths)
    return passes.astype(np.uint8), np.minimum(np.ceil(lengths), length).astype(np.uint32)
