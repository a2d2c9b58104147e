"""What a caller asks a decode for, checked."""

from collections.abc import Sequence
from dataclasses import dataclass

from jp2kit._util import optional_count, thread_count, whole_number
from jp2kit.codec.core import ALL_LAYERS, Rect
from jp2kit.visual import Model, visual_model

_MOST_HALVINGS = 32  # which leave one pixel of the largest canvas


@dataclass(frozen=True)
class Request:
    region: Rect | None
    reduce: int
    layers: int
    model: Model | None
    threads: int
    strict: bool
    # A picture whose smaller resolutions mislead is reduced by averaging, from this many at most.
    most_samples_to_average: int = 1 << 28
    most_samples: int | None = None  # a bound below that of `limits`, as a server needs
    warns_of_damage: bool = True  # a caller that decodes many windows warns once for them all

    @property
    def needs_every_byte(self) -> bool:
        return self.region is None and self.reduce == 0 and self.layers == ALL_LAYERS

    def area_within(self, picture: Rect) -> Rect:
        """Return the region in the coordinates that `picture` has on the canvas."""
        if self.region is None:
            return picture
        x0, y0, x1, y1 = self.region
        height, width = picture.shape
        if x1 > width or y1 > height:
            raise ValueError(
                f"region {tuple(self.region)} reaches outside the {width}x{height} image"
            )
        return Rect(picture.x0 + x0, picture.y0 + y0, picture.x0 + x1, picture.y0 + y1)


def make_request(
    region: Sequence[int] | None = None,
    reduce: int = 0,
    layers: int | None = None,
    visually_lossless: bool | Model = False,
    threads: int | None = None,
    strict: bool = False,
) -> Request:
    return Request(
        region=None if region is None else check_region(region),
        reduce=min(whole_number("reduce", reduce, 0), _MOST_HALVINGS),
        layers=min(optional_count("layers", layers) or ALL_LAYERS, ALL_LAYERS),
        model=visual_model(visually_lossless),
        threads=thread_count(threads),
        strict=bool(strict),
    )


def check_region(region: Sequence[int]) -> Rect:
    if isinstance(region, str | bytes) or not hasattr(region, "__len__"):
        raise TypeError(f"region must be (x0, y0, x1, y1), not {region!r}")
    if len(region) != 4:
        raise ValueError(f"region must be (x0, y0, x1, y1), not {len(region)} numbers")
    rect = Rect(*(whole_number("each coordinate of region", each, 0) for each in region))
    if rect.x0 >= rect.x1 or rect.y0 >= rect.y1:
        raise ValueError(f"region {tuple(rect)} is empty: it is (x0, y0, x1, y1), not a size")
    return rect
