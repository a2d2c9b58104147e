"""Reads and writes the XMP, Exif, IPTC and georeferencing of a TIFF directory."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import BinaryIO

from tifffile import PHOTOMETRIC, TiffPage

from jp2kit._metadata import Kind, Metadata, exif, for_other_samples, geotiff, photoshop, xml_text
from jp2kit._metadata import directories as ifd
from jp2kit.errors import FormatError, UnsupportedError, warn

HELD = frozenset(Kind) - {Kind.XML, Kind.BOXES}
_XMP, _IPTC, _PHOTOSHOP = 700, 33723, 34377
# Their samples are converted as they are read.
_CONVERTED = (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE, PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)


def metadata_of_page(page: TiffPage) -> Metadata:
    """Return all but the ICC profile and the DPI. What is damaged is left out, with a warning."""
    found, first = _own_metadata(page), page.parent.pages.first
    if page.offset != first.offset and not (found.exif or found.xmp):
        # TIFF/EP and DNG describe the picture in the directory of its thumbnail.
        shared = _own_metadata(first)
        return replace(found, exif=shared.exif, xmp=shared.xmp, boxes=found.boxes or shared.boxes)
    return found


def _own_metadata(page: TiffPage) -> Metadata:
    handle, found = page.parent.filehandle, Metadata()

    def read(start: int, size: int) -> bytes:
        handle.seek(start)
        return handle.read(size)

    def structure() -> ifd.Structure:
        """Each part has a limit of its own, so that a huge one does not cost the others."""
        return ifd.Structure(read, handle.size)

    def raw(tag: int, name: str) -> bytes | None:
        with _leaving_out(name):
            file = structure()
            for entry in (each for each in file.entries(page.offset) if each.tag == tag):
                return file.value(entry).in_order(file.form.order)  # Photoshop calls bytes LONG
        return None

    if page.parent.tiff.is_ndpi or read(0, 4) not in ifd.SIGNATURES:  # TIFF only in outline
        return found
    with _leaving_out("Exif"):
        found = _with_exif(found, exif.descriptive_tags(structure(), page.offset))
    with _leaving_out("the georeferencing"):
        found = replace(found, georeference=geotiff.read_georeference(structure(), page.offset))
    boxes = photoshop.as_boxes(raw(_IPTC, "IPTC"), raw(_PHOTOSHOP, "Photoshop's data"))
    return replace(found, xmp=raw(_XMP, "XMP"), boxes=boxes)


def metadata_of_samples(page: TiffPage) -> Metadata:
    """Do as `metadata_of_page`, for the samples as `interpret` gives them."""
    found = metadata_of_page(page)
    return for_other_samples(found) if page.photometric in _CONVERTED else found


@contextmanager
def _leaving_out(name: str) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        warn(f"{name} is left out, because {error}", UserWarning)


def _with_exif(metadata: Metadata, tags: dict[int, "ifd.Value | ifd.Directory"]) -> Metadata:
    description = tags.get(exif.DESCRIPTION)
    text = description.data.rstrip(b"\0 \r\n") if isinstance(description, ifd.Value) else b""
    # These describe how a stack is stored, and would mislead the reader of another TIFF.
    if text.endswith(b"OME>"):
        metadata = replace(metadata, xml=(xml_text(text),))
    if not text or metadata.xml or text.startswith((b'{"shape":', b"shape=(", b"ImageJ=")):
        tags.pop(exif.DESCRIPTION, None)
    # Nearly every writer names itself, and some number their one page. That says nothing.
    if tags.keys() <= {exif.SOFTWARE, exif.ORIENTATION, exif.PAGE_NUMBER}:
        return metadata
    return replace(metadata, exif=ifd.pack_structure(tags))


def add_metadata(file: BinaryIO, metadata: Metadata) -> None:
    """Give a finished TIFF of one directory all of `HELD` but the ICC profile and the DPI.

    tifffile cannot write the directories of Exif. So a new first directory is put at the end of
    the file, which must be open for reading too, and takes over the entries of the old one.
    """
    if not (tags := _tags_of(metadata)):
        return

    def read(start: int, size: int) -> bytes:
        file.seek(start)
        return file.read(size)

    end = file.seek(0, os.SEEK_END)
    structure = ifd.Structure(read, end)
    kept, form, offset = list(structure.entries(structure.first)), structure.form, end + end % 2
    if not form.is_big and offset + len(ifd.pack_directory(tags, 0, form, kept)) >> 32:
        raise UnsupportedError("the metadata does not fit within the 4 GB of this TIFF file")
    file.seek(end)
    file.write(bytes(end % 2) + ifd.pack_directory(tags, offset, form, kept))
    file.seek(form.word.size)
    file.write(form.word.pack(offset))


def _tags_of(metadata: Metadata) -> dict[int, "ifd.Value | ifd.Directory"]:
    tags: dict[int, ifd.Value | ifd.Directory] = {}
    if metadata.exif:
        with _leaving_out("Exif"):
            structure = ifd.Structure.of_bytes(metadata.exif)
            tags |= exif.descriptive_tags(structure, structure.first)
    if metadata.georeference:
        tags |= geotiff.geotiff_tags(metadata.georeference)
    blocks = {
        _XMP: (ifd.BYTE, metadata.xmp),
        _IPTC: (ifd.UNDEFINED, photoshop.iptc_of(metadata)),
        _PHOTOSHOP: (ifd.BYTE, photoshop.resources_of(metadata)),
    }
    return tags | {tag: ifd.Value(kind, data) for tag, (kind, data) in blocks.items() if data}
