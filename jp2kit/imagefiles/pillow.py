"""JPEG, BMP, GIF, WebP and whatever else Pillow opens."""

import io
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageFile, UnidentifiedImageError
from PIL.ExifTags import Base as Exif

from jp2kit._metadata import Metadata
from jp2kit.codec.jp2 import LONGEST_SEARCH, describe_unreadable
from jp2kit.errors import FormatError, LimitError, warn
from jp2kit.imagefiles import jpeg_metadata, losses
from jp2kit.imagefiles.colours import lab_to_srgb
from jp2kit.imagefiles.omissions import note_omission
from jp2kit.imagefiles.orientation import turn_upright
from jp2kit.imagefiles.picture import Picture, as_pixels

# Modes that Pillow converts for us.
_CONVERSIONS = {"P": "RGB", "PA": "RGBA", "RGBX": "RGB", "YCbCr": "RGB", "HSV": "RGB"}
_WITH_TRANSPARENCY = {"1": "LA", "L": "LA", "P": "RGBA", "RGB": "RGBA"}
_COLORSPACES = {
    **dict.fromkeys(["1", "L", "LA", "La", "I", "I;16", "I;16B", "I;16L", "I;16N"], "gray"),
    **dict.fromkeys(["RGB", "RGBA", "RGBa"], "rgb"),
    "CMYK": "cmyk",
}
_PREMULTIPLIED_MODES = {"La", "RGBa"}
_ALPHA_MODES = {"LA", "RGBA", *_PREMULTIPLIED_MODES}
_JPEG_FORMATS = {"JPEG", "MPO"}
_MP_ENTRIES = 0xB002
_EXIF_UNITS_PER_INCH = {2: 1, 3: 2.54}
_HEAD_BYTES = 4096
_BOXES = "jp2kit boxes"  # a key of `Image.info`


class _BoundedFile(io.BufferedReader):
    """Caps each read at the file's size, because Pillow asks for all that a header claims."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > io.DEFAULT_BUFFER_SIZE:
            size = min(size, os.fstat(self.fileno()).st_size)
        return super().read(size)


@contextmanager
def open_image(source: Path | bytes) -> Iterator[ImageFile.ImageFile]:
    file = io.BytesIO(source) if isinstance(source, bytes) else _BoundedFile(io.FileIO(source))
    with file, _identify(file) as image:
        yield image


def _identify(file: BinaryIO) -> ImageFile.ImageFile:
    try:
        return Image.open(file)
    except UnidentifiedImageError:
        file.seek(0)
        raise FormatError(describe_unreadable(file.read(LONGEST_SEARCH))) from None
    except Image.DecompressionBombError as error:
        raise LimitError(f"too large for Pillow; save it as TIFF or PNM ({error})") from None


@contextmanager
def open_with(source: Path | bytes, held: Metadata) -> Iterator[ImageFile.ImageFile]:
    """Open a file whose metadata was taken out as `held`, and give that to the image's `info`."""
    with open_image(source) as image:
        blocks = {"icc_profile": held.icc_profile, "exif": held.exif, "xmp": held.xmp}
        image.info.update({name: block for name, block in blocks.items() if block})
        image.info[_BOXES] = held.boxes
        yield image


def _split_metadata(path: Path) -> tuple[Path | bytes, Metadata]:
    with path.open("rb") as file:
        is_jpeg = file.read(len(jpeg_metadata.SIGNATURE)) == jpeg_metadata.SIGNATURE
    return jpeg_metadata.split_metadata(path.read_bytes()) if is_jpeg else (path, Metadata())


def read(path: Path) -> Picture:
    with open_with(*_split_metadata(path)) as image:
        picture = from_pillow(image)
        if image.format in _JPEG_FORMATS and image.mode == "CMYK" and "adobe" not in image.info:
            warn(
                "the CMYK JPEG does not say whether its inks are inverted; they are taken to be, "
                "as Adobe writes them, so check that the picture is not a negative",
                UserWarning,
            )
        _warn_of_what_pillow_drops(path, image.format, picture)
        warn_of_later_frames(image)
    return picture


def from_pillow(image: Image.Image) -> Picture:
    """Return the current frame, upright."""
    if image.has_transparency_data and image.mode in _WITH_TRANSPARENCY:
        return upright(as_stored(image.convert(_WITH_TRANSPARENCY[image.mode])), image)
    return upright(as_stored(image), image)


def as_stored(image: Image.Image) -> Picture:
    """Return the samples and the profile."""
    if image.mode == "LAB":
        # Unlike the array of the whole image, the bands hold a* and b* with an offset of 128.
        lab = np.dstack([np.asarray(band) for band in image.split()])
        return Picture(lab_to_srgb(lab, 8, (0, 128, 128), (100 / 255, 1, 1)), 8, colorspace="rgb")
    profile = losses.checked_profile(image.info.get("icc_profile"))
    if image.mode == "P" and image.has_transparency_data:
        image = image.convert("RGBA")
    elif image.mode in _CONVERSIONS:
        image = image.convert(_CONVERSIONS[image.mode])
    pixels, precision = as_pixels(np.array(image))
    if image.mode not in _COLORSPACES:
        losses.warn_of_unnamed_colours(f"in Pillow's mode {image.mode}")
    alpha = image.mode in _ALPHA_MODES, image.mode in _PREMULTIPLIED_MODES
    return Picture(pixels, precision, profile, None, _COLORSPACES.get(image.mode, "other"), *alpha)


def upright(picture: Picture, image: Image.Image) -> Picture:
    """Give `picture` the metadata and the orientation of `image`, which must have been loaded."""
    exif = _read_exif(image)
    return turn_upright(picture.with_metadata(_metadata(image, exif)), exif.get(Exif.Orientation))


def metadata_of(image: Image.Image) -> Metadata:
    """Return the metadata as it is stored, for the picture before it is turned upright."""
    profile = losses.checked_profile(image.info.get("icc_profile"))
    return replace(_metadata(image, _read_exif(image)), icc_profile=profile)


def read_metadata(path: Path) -> Metadata:
    with open_with(*_split_metadata(path)) as image:
        return metadata_of(image)


def _read_exif(image: Image.Image) -> Image.Exif:
    try:
        return image.getexif()
    except (SyntaxError, ValueError, TypeError, OverflowError, struct.error):
        warn("the Exif data is damaged, so any orientation in it is not applied", UserWarning)
        return Image.Exif()


def _metadata(image: Image.Image, exif: Image.Exif) -> Metadata:
    blocks = {name: image.info.get(name) for name in ("xmp", "exif")}
    held: dict[str, Any] = {name: it for name, it in blocks.items() if isinstance(it, bytes)}
    boxes = image.info.get(_BOXES, ())
    return Metadata(dpi=_dpi(image, exif), boxes=boxes, **held)


def _dpi(image: Image.Image, exif: Image.Exif) -> tuple[float, float] | None:
    if image.format in _JPEG_FORMATS and image.info.get("jfif_unit") not in {1, 2}:
        x, y = _exif_dpi(exif)
    else:
        x, y = map(float, image.info.get("dpi", (0, 0)))
    if 1e-9 < x < 1e20 and 1e-9 < y < 1e20:
        return x, y
    losses.warn_if_not_square(*image.info.get("aspect", image.info.get("jfif_density", (1, 1))))
    return None


def _exif_dpi(exif: Image.Exif) -> tuple[float, float]:
    """Pillow would take the horizontal resolution for both, and make up 72 if there is none."""
    try:
        scale = _EXIF_UNITS_PER_INCH[exif.get(Exif.ResolutionUnit, 2)]
        x = exif[Exif.XResolution]
        return scale * float(x), scale * float(exif.get(Exif.YResolution, x))
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return 0, 0


def warn_of_later_frames(image: Image.Image) -> None:
    if image.format == "PSD":
        return  # its frames are the layers of the one picture
    try:
        count = _count_frames(image)
    except (EOFError, IndexError, OSError, SyntaxError, ValueError, struct.error):
        count = None  # a later frame is damaged
    if count != 1:
        noun = "pictures" if image.format == "MPO" else "frames"
        losses.warn_of_other_pictures(count, f"{image.format} {noun}")


def _count_frames(image: Image.Image) -> int | None:
    if image.format != "MPO":
        return getattr(image, "n_frames", 1)
    # Many cameras put previews after an ordinary photograph.
    later = getattr(image, "mpinfo", {})[_MP_ENTRIES][1:]
    return 1 + sum("Thumbnail" not in entry["Attribute"]["MPType"] for entry in later)


def _warn_of_what_pillow_drops(path: Path, kind: str | None, picture: Picture) -> None:
    """Pillow cuts these formats to 8 bits, and ignores the colour code points of AVIF."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    is_deep = kind == "SGI" and head[3] > 1  # bytes a sample
    if kind == "AVIF":
        configuration = head.partition(b"av1C")[2]
        is_deep = int.from_bytes(configuration[2:3]) & 0x40 != 0  # high_bitdepth
        if len(points := head.partition(b"colrnclx")[2]) >= 4:
            primaries, transfer = struct.unpack_from(">HH", points)
            losses.check_code_points(primaries, transfer, has_profile=bool(picture.icc_profile))
    if is_deep and picture.precision == 8:
        note_omission("only 8 bits of its samples are read")
        warn(
            f"Pillow reads only 8 bits of this {kind} file's deeper samples; "
            "save it as a 16-bit PNG or TIFF to keep them",
            UserWarning,
        )
