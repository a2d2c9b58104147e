"""Makes the picture that a request asks for: region, size, rotation, quality and format."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from jp2kit.codec.core import Rect
from jp2kit.codec.decode import Request, make_request
from jp2kit.imagefiles import Renderer, compress, on_white
from jp2kit.net.iiif.parameters import FORMATS, ImageRequest, Size
from jp2kit.net.site import Settings
from jp2kit.visual import Model

_LANCZOS_REACH = 3
_Box = tuple[float, float, float, float]
_TURNS = {  # Pillow turns anticlockwise
    90.0: Image.Transpose.ROTATE_270,
    180.0: Image.Transpose.ROTATE_180,
    270.0: Image.Transpose.ROTATE_90,
}


class Cutout(NamedTuple):
    """The pixels of one resolution from which a request's region is made."""

    reduce: int
    area: Rect  # on that resolution's canvas; it may reach a little beyond the picture
    box: _Box | None  # the region within `area`, or None if `area` is the result as it is

    def inside(self, renderer: Renderer) -> Rect:
        """Return the pixels of the picture that are nearest to the area."""
        whole, area = renderer.area.reduce(self.reduce), self.area
        x0, x1 = (min(max(x, whole.x0), whole.x1 - 1) for x in (area.x0, area.x1 - 1))
        y0, y1 = (min(max(y, whole.y0), whole.y1 - 1) for y in (area.y0, area.y1 - 1))
        return Rect(x0, y0, x1 + 1, y1 + 1)

    def samples(self, renderer: Renderer) -> int:
        return renderer.count_samples(self.inside(renderer), self.reduce)


def plan_cutout(renderer: Renderer, request: ImageRequest) -> Cutout:
    """Choose the smallest resolution that has at least the pixels that are asked for."""
    most = renderer.reduction_for(1) + 1
    while most and not renderer.area.reduce(most).samples:
        most -= 1
    for reduce in range(most + 1):
        if cutout := _as_tile(renderer.area, request, reduce):
            return cutout
    ratios = [whole / part for whole, part in zip(request.region_size, request.size, strict=True)]
    reduce = min(max(int(min(ratios)).bit_length() - 1, 0), most)
    step, centre, whole = 1 << reduce, renderer.centre(reduce), renderer.area.reduce(reduce)
    starts, stops, edges = [], [], []
    for axis in (0, 1):
        low, high = (
            (renderer.area[axis] + request.region[axis + side] - centre) / step + 0.5
            for side in (0, 2)
        )
        # The filter sees the region's surroundings, so that neighbouring regions join.
        reach = _LANCZOS_REACH * max(ratios[axis] / step, 1)
        starts.append(min(max(math.floor(low - reach), whole[axis]), math.floor(low)))
        stops.append(max(min(math.ceil(high + reach), whole[axis + 2]), math.ceil(high)))
        edges.append((low - starts[axis], high - starts[axis]))
    (left, right), (top, bottom) = edges
    return Cutout(reduce, Rect(*starts, *stops), (left, top, right, bottom))


def _as_tile(picture: Rect, request: ImageRequest, reduce: int) -> Cutout | None:
    """Return whole pixels of a resolution, if that is what the request means.

    Viewers round the size of a tile at the picture's edge either way, or state only its width.
    """
    region, step = request.region, 1 << reduce
    height, width = picture.shape
    edges = (region.x0, region.y0, region.x1 % width, region.y1 % height)
    if any(each % step for each in edges):
        return None
    exact = [each / step for each in request.region_size]
    fits = [abs(asked - each) < 1 for asked, each in zip(request.size, exact, strict=True)]
    keeps_shape = abs(request.size[1] - request.size[0] * exact[1] / exact[0]) <= 1
    fits_by_width = keeps_shape and request.size[0] == math.ceil(exact[0])
    if not (all(fits) or (fits_by_width and region.samples < picture.samples)):
        return None
    across, down = map(math.ceil, exact)
    whole = picture.reduce(reduce)
    x0, y0 = whole.x0 + region.x0 // step, whole.y0 + region.y0 // step
    box = None if request.size == (across, down) else (0, 0, exact[0], exact[1])
    return Cutout(reduce, Rect(x0, y0, x0 + across, y0 + down), box)


def make_picture(
    renderer: Renderer, request: ImageRequest, cutout: Cutout, settings: Settings, threads: int
) -> tuple[bytes, bool]:
    """Return the file, and whether none of its data was missing or damaged."""
    # The thresholds hold for pixels that are neither enlarged nor made black or white.
    is_lossy = request.format != "png" and not request.is_enlarged and request.quality != "bitonal"
    model = renderer.fit_model(settings.model or Model()) if is_lossy else None
    decoding = replace(make_request(reduce=cutout.reduce, threads=threads), model=model)
    image, is_complete = _cut_out(renderer, cutout, decoding)
    if cutout.box:
        image = _resized(image, cutout.box, request.size)
    image = _in_quality(_turned(image, request), request.quality)
    return compress(image, FORMATS[request.format], settings.quality), is_complete


def _cut_out(renderer: Renderer, cutout: Cutout, decoding: Request) -> tuple[Image.Image, bool]:
    area, inside = cutout.area, cutout.inside(renderer)
    pixels, report = renderer.render(inside, decoding)
    if inside != area:  # as when an offset on the canvas makes a resolution one pixel short
        for axis, start, stop in ((0, area.y0, area.y1), (1, area.x0, area.x1)):
            first = inside[1 - axis]
            pixels = pixels.take(np.arange(start, stop) - first, axis, mode="clip")
    return Image.fromarray(pixels), report.complete


def _resized(image: Image.Image, box: _Box, size: Size) -> Image.Image:
    left, top, right, bottom = box
    # Pillow does the width first, and a tall strip that is widened would then fill the memory.
    if size[0] > image.width and size[1] < image.height:
        columns = (0, top, image.width, bottom)
        image = image.resize((image.width, size[1]), Image.Resampling.LANCZOS, columns)
        top, bottom = 0, size[1]
    return image.resize(size, Image.Resampling.LANCZOS, (left, top, right, bottom))


def _turned(image: Image.Image, request: ImageRequest) -> Image.Image:
    if request.mirror:
        image = image.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    if request.degrees in _TURNS:
        return image.transpose(_TURNS[request.degrees])
    if not request.degrees:
        return image
    image = image.convert(image.mode.removesuffix("A") + "A")  # the corners are transparent
    return image.rotate(-request.degrees, Image.Resampling.BICUBIC, expand=True)


def _in_quality(image: Image.Image, quality: str) -> Image.Image:
    if quality == "gray":
        return image.convert("LA" if image.mode.endswith("A") else "L")
    if quality == "bitonal":
        return on_white(image).convert("L").convert("1", dither=Image.Dither.NONE)
    return image
