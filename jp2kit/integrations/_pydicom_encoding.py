"""The encoding plug-in, which pydicom imports by the name of this module."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from traceback import walk_stack
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from pydicom.pixels.encoders.base import EncodeRunner
from pydicom.pixels.utils import compress, pixel_array
from pydicom.uid import (
    HTJ2K,
    JPEG2000,
    ExplicitVRBigEndian,
    HTJ2KLossless,
    HTJ2KLosslessRPCL,
    JPEG2000Lossless,
)

from jp2kit.codec.encode import encode
from jp2kit.integrations._pydicom_frames import TRANSFORMED
from jp2kit.integrations._targets import header_bytes, psnr_targets, ratio_targets

# Each transfer syntax of HTJ2K, and that of Part 1 which takes the same pixels.
PART_1_OF = {HTJ2KLossless: JPEG2000Lossless, HTJ2KLosslessRPCL: JPEG2000Lossless, HTJ2K: JPEG2000}
ENCODER_DEPENDENCIES = dict.fromkeys((JPEG2000Lossless, JPEG2000, *PART_1_OF), ("jp2kit",))

_LEAST_LAYER_BYTES = 32  # so that a small frame at a high ratio is not blank
_MOST_HEADER_BYTES = 512  # of a frame with one layer
_THUMBNAIL_SIDE, _USUAL_LEVELS = 64, 5

_frames_done: WeakKeyDictionary[EncodeRunner, int] = WeakKeyDictionary()


def is_available(uid: str) -> bool:
    return uid in ENCODER_DEPENDENCIES


def encode_frame(src: bytes, runner: EncodeRunner) -> bytes:
    """Encode a frame. Only YBR_RCT and YBR_ICT ask for the colour transform (PS3.5 8.2.4)."""
    planar = runner.samples_per_pixel > 1 and runner.planar_configuration == 1
    if (pixels := _big_endian_frame()) is None:
        pixels = _samples(src, runner)
        if planar and not runner.is_array:
            pixels = pixels.reshape(runner.samples_per_pixel, -1).T
    transformed = runner.photometric_interpretation in TRANSFORMED
    is_ht = runner.transfer_syntax in PART_1_OF
    encode_to = partial(
        encode,
        pixels.reshape(runner.rows, runner.columns, runner.samples_per_pixel),
        precision=runner.bits_stored,
        color_transform=transformed and runner.get_option("use_mct", True),
        format="jhc" if is_ht else "j2k",
        **_layout(runner),
    )
    targets = _targets(runner)
    if "bpp" in targets:
        sizes = [int(each * runner.rows * runner.columns / 8) for each in targets["bpp"]]
        sizes = _leave_room(sizes, encode_to, may_add_layer=not is_ht)
        # The half keeps rounding from taking a byte off.
        targets["bpp"] = [8 * (each + 0.5) / (runner.rows * runner.columns) for each in sizes]
    frame = encode_to(**targets)
    if planar:
        _frames_done[runner] = _frames_done.get(runner, 0) + 1
        if _frames_done[runner] == runner.number_of_frames:
            _clear_planar_configuration()
    return frame


def _big_endian_frame() -> NDArray[Any] | None:
    """Return the frame that is due, if it comes from the Pixel Data of a big-endian dataset.

    pydicom cuts those bytes into frames and cells as if they were little-endian, and does not say
    so. The frame is therefore read again from the dataset.
    """
    given = _arguments_of(compress)
    dataset = given.get("ds") if given.get("arr") is None else None
    if dataset is None or dataset.file_meta.TransferSyntaxUID != ExplicitVRBigEndian:
        return None
    frame = pixel_array(dataset, index=_arguments_of(EncodeRunner.encode)["index"], raw=True)
    return frame.astype(frame.dtype.newbyteorder("="))


def _samples(src: bytes, runner: EncodeRunner) -> NDArray[Any]:
    """Return the stored bits of each cell. The others may hold anything (PS3.5 8.1.1)."""
    count = runner.rows * runner.columns * runner.samples_per_pixel
    if len(src) < count:  # pydicom 3.1 packs cells of one bit
        return np.unpackbits(np.frombuffer(src, np.uint8), count=count, bitorder="little")
    cells = np.frombuffer(src, f"<{'ui'[runner.pixel_representation]}{len(src) // count}", count)
    unused = 8 * cells.itemsize - runner.bits_stored
    return cells << unused >> unused if unused else cells


def _layout(runner: EncodeRunner) -> dict[str, Any]:
    if runner.transfer_syntax != HTJ2KLosslessRPCL:
        return {"markers": [it for it in ("PLT", "TLM") if runner.get_option(f"add_{it.lower()}")]}
    # PS3.5 10.18 asks for RPCL, TLM and a thumbnail. PLT tells where each resolution ends.
    shortest, longest = sorted((runner.rows, runner.columns))
    for_thumbnail = ((longest - 1) // _THUMBNAIL_SIDE).bit_length()
    levels = max(for_thumbnail, min(_USUAL_LEVELS, shortest.bit_length() - 1))
    return {"progression": "RPCL", "markers": ["PLT", "TLM"], "levels": levels}


def _targets(runner: EncodeRunner) -> dict[str, Any]:
    syntax = runner.transfer_syntax
    # `compress` hands these two on for Part 1's syntax alone.
    given = _arguments_of(compress) if syntax == HTJ2K else {}
    ratios, psnrs = (
        runner.get_option(alias, runner.get_option(name, given.get(name)))
        for alias, name in (("compression_ratios", "j2k_cr"), ("signal_noise_ratios", "j2k_psnr"))
    )
    if syntax not in (JPEG2000, HTJ2K):
        if ratios or psnrs:
            lossy = "HTJ2K" if syntax in PART_1_OF else "JPEG 2000"
            raise ValueError(f"j2k_cr and j2k_psnr are lossy: use the transfer syntax '{lossy}'")
        return {}
    if bool(ratios) == bool(psnrs):
        name = "HTJ2K" if syntax == HTJ2K else "JPEG 2000"
        raise ValueError(f"the transfer syntax '{name}' needs one of j2k_cr and j2k_psnr")
    if syntax == HTJ2K and len(ratios or psnrs) > 1:
        raise ValueError("HTJ2K is written in one layer: give one value in j2k_cr or j2k_psnr")
    # The RCT goes with the 5/3 wavelet and the ICT with the 9/7, so the transform that the dataset
    # names picks the wavelet. As in pylibjpeg, one lossless layer overrules YBR_ICT.
    colours = runner.photometric_interpretation
    ends_lossless = psnrs[-1] == 0 if psnrs else ratios[-1] <= 1
    reversible = colours == "YBR_RCT" or (
        ends_lossless and (colours != "YBR_ICT" or len(psnrs or ratios) == 1)
    )
    if psnrs:
        return psnr_targets(psnrs, runner.bits_stored, reversible=reversible)
    bits = runner.bits_stored * runner.samples_per_pixel
    return ratio_targets(ratios, bits, runner.bits_stored, reversible=reversible)


def _leave_room(
    sizes: Sequence[int], encode_to: Callable[..., bytes], *, may_add_layer: bool
) -> list[int]:
    """Raise the size of each layer that would hold nothing, since a ratio is an aim and no cap."""
    least = 0
    if sizes[0] < _MOST_HEADER_BYTES + _LEAST_LAYER_BYTES * (len(sizes) + 1):
        least = header_bytes(encode_to, len(sizes) + may_add_layer)  # a lossless layer may follow
    raised = []
    for size in sizes:
        least = max(size, least + _LEAST_LAYER_BYTES)
        raised.append(least)
    return raised


def _clear_planar_configuration() -> None:
    """Set Planar Configuration to 0 in the dataset that is being compressed (PS3.5 8.2.4).

    pydicom leaves it at 1, and its other plug-ins then scramble the frames that they decode. It
    shows a plug-in no dataset, and a refusal would only pass the frames to pylibjpeg, which
    scrambles them as it encodes. So the dataset is taken from the call of `compress`, if any.
    """
    if (dataset := _arguments_of(compress).get("ds")) is not None:
        dataset.PlanarConfiguration = 0


def _arguments_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the arguments of the call of pydicom's `function` that is under way, if one is."""
    calls = (call for call, _ in walk_stack(inspect.currentframe()))
    return next((dict(each.f_locals) for each in calls if each.f_code is function.__code__), {})
