"""Keeps metadata true when the picture is cropped, reduced, turned or converted."""

from dataclasses import replace

from jp2kit._metadata import exif, xmp
from jp2kit._metadata.georeference import Transform
from jp2kit._metadata.geotiff import on_new_grid, without_sample_values
from jp2kit._metadata.value import Metadata, changed


def for_window(
    metadata: Metadata, corner: tuple[int, int], scale: int, size: tuple[int, int]
) -> Metadata:
    """Describe `size` pixels from a `corner` of the picture, each `scale` times as wide."""
    if dpi := metadata.dpi:
        metadata = replace(metadata, dpi=(dpi[0] / scale, dpi[1] / scale))
    return _on_grid(metadata, Transform(scale, 0, corner[0], 0, scale, corner[1]), size, scale)


def for_upright(
    metadata: Metadata, transposed: bool, reversed_axes: tuple[int, ...], size: tuple[int, int]
) -> Metadata:
    """Describe the picture of this `size` that transposing, and then reversing axes, has made."""
    across = (-1, 0, size[0]) if 1 in reversed_axes else (1, 0, 0)
    down = (0, -1, size[1]) if 0 in reversed_axes else (0, 1, 0)
    to_old = Transform(*down, *across) if transposed else Transform(*across, *down)
    if transposed and metadata.dpi:
        metadata = changed(metadata, {"dpi": metadata.dpi[::-1]})
    metadata = replace(
        metadata,
        xmp=metadata.xmp and xmp.with_orientation_reset(metadata.xmp),
        exif=metadata.exif and exif.with_orientation_reset(metadata.exif),
    )
    return _on_grid(metadata, to_old, size, 1)


def for_other_samples(metadata: Metadata) -> Metadata:
    """Describe the same picture once its samples are converted, as by a palette or a window."""
    place = metadata.georeference
    return replace(metadata, georeference=place and without_sample_values(place))


def _on_grid(metadata: Metadata, to_old: Transform, size: tuple[int, int], scale: int) -> Metadata:
    return replace(
        metadata,
        xmp=metadata.xmp and xmp.with_size(metadata.xmp, *size, scale),
        exif=metadata.exif and exif.with_size(metadata.exif, *size, scale),
        georeference=metadata.georeference and on_new_grid(metadata.georeference, to_old),
    )
