"""Reads the picture in a TIFF file, with its metadata and orientation."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from tifffile import RESUNIT, TiffFile, TiffPage

from jp2kit._metadata import Metadata
from jp2kit.imagefiles import losses
from jp2kit.imagefiles.orientation import is_transposing, turn_upright
from jp2kit.imagefiles.picture import Picture
from jp2kit.imagefiles.tiff.directories import find_picture
from jp2kit.imagefiles.tiff.metadata import metadata_of_page, metadata_of_samples
from jp2kit.imagefiles.tiff.photometrics import interpret
from jp2kit.imagefiles.tiff.samples import read_samples
from jp2kit.imagefiles.tiff.tags import numbers
from jp2kit.imagefiles.tiff.windows import interpret_by_windows, suits_windows

_UNITS_PER_INCH: dict[int, float] = {
    RESUNIT.INCH: 1,
    RESUNIT.CENTIMETER: 2.54,
    RESUNIT.MILLIMETER: 25.4,
    RESUNIT.MICROMETER: 25400,
}


def read(path: Path) -> Picture:
    with TiffFile(path) as tiff:
        page, orientation = find_picture(tiff)
        return _completed(interpret(page, read_samples(page)), page, orientation)


@contextmanager
def open_picture(path: Path) -> Iterator[Picture]:
    """Do as `read`, but give the pixels of a large picture as `Windows`, where that is possible."""
    with TiffFile(path) as tiff:
        page, orientation = find_picture(tiff)
        if suits_windows(page, by_columns=is_transposing(orientation)):
            yield _completed(interpret_by_windows(page), page, orientation)
        else:
            yield _completed(interpret(page, read_samples(page)), page, orientation)


def _completed(picture: Picture, page: TiffPage, orientation: int) -> Picture:
    if picture.colorspace == "rgb" and not picture.icc_profile:
        _check_chromaticities(page)
    metadata = replace(metadata_of_samples(page), dpi=_dpi(page))
    return turn_upright(picture.with_metadata(metadata), orientation)


def read_metadata(path: Path) -> Metadata:
    with TiffFile(path) as tiff:
        page, _ = find_picture(tiff)
        profile = losses.checked_profile(page.iccprofile)
        return replace(metadata_of_page(page), icc_profile=profile, dpi=_dpi(page))


def _check_chromaticities(page: TiffPage) -> None:
    if primaries := numbers(page, "PrimaryChromaticities"):
        white = numbers(page, "WhitePoint") or losses.SRGB_CHROMATICITIES[:2]
        if not losses.are_srgb([*white, *primaries]):
            losses.warn_of_colorimetry("the choice of white and primaries (PrimaryChromaticities)")


def _dpi(page: TiffPage) -> tuple[float, float] | None:
    x, y = ((numbers(page, name) or [0])[0] for name in ("XResolution", "YResolution"))
    scale = _UNITS_PER_INCH.get(page.resolutionunit)
    if scale and 1e-9 < min(x, y) <= max(x, y) < 1e20:
        return scale * x, scale * y
    losses.warn_if_not_square(x, y)
    return None
