"""Writes an uncompressed TIFF of any depth, sign and number of bands."""

from typing import Any, BinaryIO

import tifffile
from numpy.typing import NDArray
from tifffile import EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from jp2kit._metadata import exif
from jp2kit.imagefiles.picture import COLOUR_CHANNELS, Picture
from jp2kit.imagefiles.rows import write_rows
from jp2kit.imagefiles.tiff.metadata import add_metadata

_MAX_SAMPLE_VALUE = 281
_PHOTOMETRICS = {
    "gray": PHOTOMETRIC.MINISBLACK,
    "rgb": PHOTOMETRIC.RGB,
    "cmyk": PHOTOMETRIC.SEPARATED,
}


def write(file: BinaryIO, picture: Picture) -> None:
    pixels: NDArray[Any] = picture.pixels
    extra_tags = []
    as_bits = picture.precision == 1 and picture.channels == 1 and not picture.signed
    if (
        not as_bits
        and picture.precision not in {8, 16}
        and picture.precision < 16
        and not picture.signed
    ):
        largest = [2**picture.precision - 1] * picture.channels
        extra_tags.append((_MAX_SAMPLE_VALUE, "H", picture.channels, largest, True))

    extra_samples = [EXTRASAMPLE.UNSPECIFIED] * (
        picture.channels - COLOUR_CHANNELS[picture.colour_model]
    )
    if picture.has_alpha:
        extra_samples[-1] = (
            EXTRASAMPLE.ASSOCALPHA if picture.premultiplied else EXTRASAMPLE.UNASSALPHA
        )
    # A TIFF's own resolution tags are also those of its Exif.
    dpi = picture.dpi or exif.stated_dpi(picture.metadata.exif or b"")
    # tifffile would write the samples through NumPy, which can overlook a full disk. So it only
    # leaves room for them. It chooses BigTIFF for 4 GB or more. For single bits it needs a
    # blank strip to make the room with.
    height, width = pixels.shape[:2]
    place = tifffile.imwrite(
        file,
        iter([bytes(height * -(-width // 8))]) if as_bits else None,
        rowsperstrip=height,
        shape=pixels.shape,
        dtype=bool if as_bits else pixels.dtype,
        returnoffset=True,
        photometric=_PHOTOMETRICS[picture.colour_model],
        planarconfig="contig" if picture.channels > 1 else None,
        extrasamples=extra_samples or None,
        iccprofile=picture.icc_profile,
        resolution=dpi,
        resolutionunit=RESUNIT.INCH if dpi else RESUNIT.NONE,
        extratags=extra_tags,
        metadata=None,
        software="jp2kit",
    )
    write_rows(file, place[0] if place else _start_of_samples(file), pixels, as_bits=as_bits)
    add_metadata(file, picture.metadata)


def _start_of_samples(file: BinaryIO) -> int:
    with tifffile.TiffFile(file, offset=0) as tiff:
        return int(tiff.pages.first.dataoffsets[0])
