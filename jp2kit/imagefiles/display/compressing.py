"""Saves pixels that are ready to view, in the formats that browsers show."""

import io
from pathlib import Path
from typing import Any

from PIL import Image

from jp2kit._metadata import Kind, Metadata
from jp2kit.errors import UnsupportedError, warn
from jp2kit.imagefiles import jpeg_metadata
from jp2kit.imagefiles.atomic import atomic_write
from jp2kit.imagefiles.display.tones import Octets
from jp2kit.imagefiles.formats import write_picture
from jp2kit.imagefiles.losses import warn_of_lost_metadata
from jp2kit.imagefiles.picture import Picture

_DEFAULT_QUALITY = 85
LOSSY_FORMATS = {".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WebP"}
_LONGEST_SIDES = {"JPEG": 65500, "WebP": 16383}
# The default efforts of PNG and WebP take several times as long, to save a few bytes in a hundred.
_OPTIONS: dict[str, dict[str, Any]] = {"PNG": {"compress_level": 2}, "WebP": {"method": 2}}


def compress(image: Image.Image, name: str, quality: int, **options: Any) -> bytes:
    """Return a "JPEG", "PNG" or "WebP" file. JPEG has no alpha, so its picture is laid on white."""
    if max(image.size) > (longest := _LONGEST_SIDES.get(name, max(image.size))):
        raise UnsupportedError(
            f"{name} cannot hold {image.width}x{image.height} pixels, since its sides end at "
            f"{longest}: reduce the picture, or write .png"
        )
    file = io.BytesIO()
    image = on_white(image) if name == "JPEG" else image
    image.save(file, name, quality=quality, **_OPTIONS.get(name, {}), **options)
    return file.getvalue()


def on_white(image: Image.Image) -> Image.Image:
    if image.mode not in ("LA", "RGBA"):
        return image
    paper = Image.new(image.mode.removesuffix("A"), image.size, "white")
    paper.paste(image.convert(paper.mode), mask=image.getchannel("A"))
    return paper


def write_displayed(
    path: Path,
    pixels: Octets,
    metadata: Metadata,
    *,
    quality: int | None = None,
    overwrite: bool = False,
    accept_same: bool = False,
) -> Picture:
    """Write in the format that the suffix of `path` names, and return what was written."""
    channels = pixels.shape[2] if pixels.ndim == 3 else 1
    colorspace, has_alpha = "rgb" if channels > 2 else "gray", channels % 2 == 0
    picture = Picture(pixels, 8, None, None, colorspace, has_alpha).with_metadata(metadata)
    if (name := LOSSY_FORMATS.get(path.suffix.lower())) is None:
        write_picture(path, picture, overwrite=overwrite, accept_same=accept_same)
        return picture
    if name == "JPEG" and has_alpha and pixels[:, :, -1].min() < 255:
        warn("JPEG has no alpha, so the picture is laid on white; .webp keeps it", UserWarning)
    options = _metadata_options(name, picture.metadata)
    data = compress(Image.fromarray(pixels), name, quality or _DEFAULT_QUALITY, **options)
    with atomic_write(path, overwrite=overwrite, accept_same=accept_same) as file:
        file.write(data)
    if name == "JPEG" and has_alpha:
        return Picture(pixels[:, :, :-1], 8, colorspace=colorspace)
    return picture


def _metadata_options(name: str, metadata: Metadata) -> dict[str, Any]:
    """Return Pillow's options for what the format can hold, and warn of the rest."""
    if name == "WebP":
        warn_of_lost_metadata(metadata, name, (Kind.XMP, Kind.EXIF))
        return {"xmp": metadata.xmp or b"", "exif": metadata.exif or b""}
    fits = metadata.dpi and 0.5 < min(metadata.dpi) <= max(metadata.dpi) < 65535  # JFIF's 16 bits
    warn_of_lost_metadata(metadata, name, jpeg_metadata.HELD - (set() if fits else {Kind.DPI}))
    segments = jpeg_metadata.metadata_segments(metadata)
    return {"extra": segments} | ({"dpi": metadata.dpi} if fits else {})
