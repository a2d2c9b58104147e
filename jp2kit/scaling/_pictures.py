"""Frames as the 8-bit luma that the metrics take, and as small colour pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from jp2kit.codec import job
from jp2kit.codec.codestream import Codestream
from jp2kit.codec.decoding import decode_components
from jp2kit.codec.header import Component
from jp2kit.codec.request import make_request
from jp2kit.codec.samples import NOWHERE, Rect
from jp2kit.codec.source import in_memory
from jp2kit.codec.targets import ComponentTarget
from jp2kit.video._frames import names_ycc
from jp2kit.video._scalable import ScalableVideo

Luma = NDArray[np.uint8]
_LUMA_SHARES = np.array([0.299, 0.587, 0.114], np.float32)  # BT.601


def luma_of(
    planes: Sequence[NDArray[Any]], components: Sequence[Component], *, is_rgb: bool
) -> Luma:
    if not is_rgb:
        return _in_8_bits(planes[0], components[0])
    colours = zip(_LUMA_SHARES, planes, components, strict=False)
    luma: Luma = np.rint(
        sum(share * _in_8_bits(plane, each) for share, plane, each in colours)
    ).astype(np.uint8)
    return luma


def _in_8_bits(plane: NDArray[Any], component: Component) -> Luma:
    low, high = component._format.limits
    if (low, high) == (0, 255):
        return plane.astype(np.uint8, copy=False)
    scaled: Luma = np.rint((plane - np.float32(low)) * (255 / (high - low))).astype(np.uint8)
    return scaled


class _FirstComponent(ComponentTarget):
    def windows(self, reduce: int) -> list[Rect]:
        first, *others = super().windows(reduce)
        return [first, *[NOWHERE] * len(others)]


class Renderer:
    """Decodes the frames of one video. Its container knows their colours, which they may not."""

    def __init__(self, video: ScalableVideo) -> None:
        self._header = header = video.first.header
        has_colour = len(header.components) >= 3
        is_ycc = names_ycc(video.track.header) and not header.component_transform
        is_ycc |= len({each.subsampling for each in header.components[:3]}) > 1
        self._mode = "L" if not has_colour else "YCbCr" if is_ycc else "RGB"

    def lumas(self, frames: Sequence[bytes], threads: int) -> list[Luma]:
        """Decoded together, so that they share the lanes."""
        request, is_rgb = make_request(threads=threads), self._mode == "RGB"
        codestreams = [Codestream(in_memory(each)) for each in frames]
        targets = [
            (ComponentTarget if is_rgb else _FirstComponent)(each, request) for each in codestreams
        ]
        jobs = [
            job.Job(each, request, target)
            for each, target in zip(codestreams, targets, strict=True)
        ]
        job.run(jobs, threads)
        for each in jobs:
            each.finish()
        return [
            luma_of(each.components, self._header.components, is_rgb=is_rgb) for each in targets
        ]

    def thumbnail(self, codestream: bytes, side: int, threads: int) -> Image.Image:
        """In RGB, and with no side longer than `side`."""
        height, width = self._header.area.shape
        shrinking = max(1, max(height, width) / side)
        size = max(1, round(width / shrinking)), max(1, round(height / shrinking))
        reduce = min(int(np.log2(shrinking)), self._header.levels)
        planes = decode_components(codestream, reduce=reduce, threads=threads)
        bands = [
            Image.fromarray(_in_8_bits(*each)).resize(size, Image.Resampling.LANCZOS)
            for each in zip(
                planes[: Image.getmodebands(self._mode)], self._header.components, strict=False
            )
        ]
        return Image.merge(self._mode, bands).convert("RGB")
